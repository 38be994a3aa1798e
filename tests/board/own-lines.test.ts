import { describe, expect, it } from 'vitest';
import { OWN_LINES as GRBL_LINES } from '../../src/firmware/grbl/own-lines.js';
import { GREETINGS } from '../../src/firmware/greeting.js';
import { allows } from '../../src/firmware/own-lines.js';
import { OWN_LINES as SYNTHETOS_LINES } from '../../src/firmware/synthetos/own-lines.js';
import { Link } from '../../src/protocol/link.js';
import { LEFT_AS_FOUND } from '../../src/runner/found-stopped.js';
import { skippingClock } from '../../src/transport/clock.js';
import { FLUIDNC, G2, GRBL, GRBLHAL, leftAfter, runOn, TINYG, t } from '../support/bench.js';
import { changesNothing, expectHandsOff, FLUIDNC_WITH_MACROS } from '../support/hands-off.js';

const wireOf = ({ events }) => events.flatMap(({ dir, data }) => (dir === 'tx' ? data : []));

describe('the link', () => {
  async function openLink() {
    const written = [];
    const link = new Link(skippingClock(), async () => ({ write: (bytes) => written.push(`${bytes}`), close() {} }));
    await link.open();
    return { link, written };
  }

  it("sends nothing of our own until a list is in force, and always sends a test's line", async () => {
    const { link, written } = await openLink();
    expect(() => link.write('?', 'query')).toThrow(/"\?" was not sent, since it is not known to be harmless/);
    link.write('$Motor/Disable\n');
    expect(written).toEqual(['$Motor/Disable\n']);
  });

  it('refuses a line that is not on the list, or is there for another purpose', async () => {
    const { link, written } = await openLink();
    link.permit((data, purpose) => allows(GRBL_LINES.fluidnc, data, purpose, 'Idle'));
    expect(() => link.write('$Motor/Disable\n', 'query')).toThrow(/was not sent/);
    expect(() => link.write('M2\n', 'query')).toThrow(/was not sent/);
    link.write('M2\n', 'preamble');
    expect(written).toEqual(['M2\n']);
  });
});

describe('the lists of our own lines', () => {
  const LISTS = { ...GRBL_LINES, synthetos: SYNTHETOS_LINES, unknown: GREETINGS };

  it.each([
    ['grblhal', '\x87', 'query', 'Hold:0', true],
    ['fluidnc', '\x87', 'query', 'Hold:0', false],
    ['unnamed', '\x87', 'query', 'Hold:0', false],
    ['unnamed', '?\x87', 'stop', 'Hold:0', false],
    ['fluidnc', '$X\n', 'restore', 'Alarm', true],
    ['fluidnc', '$X\n', 'restore', 'Idle', false],
    ['fluidnc', '$X\n', 'stop', 'Alarm', false],
    ['fluidnc', '$LocalFS/Format\n', 'restore', 'Idle', false],
    ['grbl', '~', 'stop', 'Hold:0', false],
    ['grbl', '\xa0', 'stop', 'Hold:0', true],
    ['grbl', '\xa0', 'stop', 'Idle', false],
    ['grbl', '$G', 'query', 'Idle', false],
    ['grbl', '$G\nG0 X1\n', 'query', 'Idle', false],
    ['grbl', '$110=400\n', 'restore', 'Run', false],
    ['synthetos', '{qr:n,xvm:n}\n', 'query', '', true],
    ['synthetos', '{qr:n,clear:n}\n', 'query', '', false],
    ['synthetos', '{frob:n}\n', 'query', '', false],
    ['synthetos', '{defa:1}\n', 'restore', '', false],
    ['unknown', '?', 'connect', '', false],
    ['unknown', '\x18', 'stop', '', false],
  ])('%s: %j as a %s in state %j is allowed: %s', (list, data, purpose, state, isAllowed) => {
    expect(allows(LISTS[list], data, purpose, state)).toBe(isAllowed);
  });

  const questionsOf = (list) =>
    list
      .filter(({ purposes }) => purposes.includes('query'))
      .flatMap(({ lines = [], bytes = '' }) => [...lines.map((line) => `${line}\n`), ...bytes]);

  it.each([GRBL, GRBLHAL, FLUIDNC])('hold no question that changes anything on $firmware', async (model) => {
    const questions = [...questionsOf(GRBL_LINES[model.firmware]), ...questionsOf(GRBL_LINES.unnamed)];
    // With no name known, grblHAL's own hold is listed beside its questions.
    const asked = [...new Set(questions)].filter((data) => data !== '\x82');
    for (const data of [...asked, '{fb:n}\n', '{?:n}\n']) expect(await changesNothing(model, data), data).toBe(true);
  });

  it.each([
    [FLUIDNC, '\x87'],
    [FLUIDNC, '$X\n'],
    [GRBL, '$X\n'],
    [GRBLHAL, 'G20\n'],
    [G2, '{xvm:77}\n'],
    [TINYG, '%'],
  ])('are judged by a simulator that does notice harm: %j, %j', async (model, data) => {
    expect(await changesNothing(model, data)).toBe(false);
  });
});

describe('on a FluidNC whose every macro moves and starts the spindle', () => {
  const READS = [t('$G', { r: { status: 0 } }), t('$#', { sr: { stat: '*' } })];
  const FOUND = {
    idle: undefined,
    held: leftAfter('!'),
    'in an alarm': leftAfter('$Alarm/Send=3\n', 700),
    'locked by a limit': leftAfter('$Alarm/Send=1\n', 700),
  };
  const cases = Object.keys(FOUND).flatMap((state) => [false, true].map((restores) => [state, restores]));

  it.each(cases)('tests that only read start nothing when it is found %s (restoring: %s)', async (state, restores) => {
    const run = await runOn(FLUIDNC_WITH_MACROS, READS, { prepare: FOUND[state], restores });
    expect(run.board.firmware).not.toBeNull();
    expect(run.later).toMatchObject({ movesBegun: 0, spindle: false, resets: 0 });
    // In a hold, a macro that 0x87 has started would wait for the owner's resume.
    expect(wireOf(run).join('')).not.toMatch(/\x87|\$X/);
    await expectHandsOff(FLUIDNC, run.events);
  });

  it('a failed run that only read leaves a hold as it found it, and says so', async () => {
    const objects = [t('$G', { sr: { stat: 3 }, fail: 'hard' })];
    const { outcomes, board, sent, later } = await runOn(FLUIDNC_WITH_MACROS, objects, { prepare: FOUND.held });
    expect([outcomes, board.stop, sent('stop')]).toEqual([['failed'], undefined, []]);
    expect(board.warnings).toContain(LEFT_AS_FOUND);
    expect(later).toMatchObject({ resets: 0, movesBegun: 0, spindle: false });
  });

  it('an offset is written back with no $X, which would run a macro', async () => {
    const run = await runOn(FLUIDNC_WITH_MACROS, [t('G10 L2 P3 Y-6')], { restores: true });
    expect(run.sent('restore')).toContain('G21 G10 L2 P3 Y0.000');
    expect(run.later).toMatchObject({ movesBegun: 0, spindle: false });
  });

  it('no line is built from the text of a test, whether that test runs or not', async () => {
    const objects = [
      t(['$Motor/Disable=1', '$LocalFS/Format=now'], { require: { firmware: 'tinyg' } }),
      t('$G', { require: { 'Motor/Disable': 1 } }),
      t('$G', { sr: { 'localfs/format': 0 } }),
    ];
    const run = await runOn(FLUIDNC_WITH_MACROS, objects, { restores: true });
    expect(run.outcomes).toEqual(['skipped', 'skipped', 'failed']);
    expect(wireOf(run).filter((data) => /motor|format/i.test(data))).toEqual([]);
  });
});

it('a failed run that has switched something on in a Grbl that it found held does stop it', async () => {
  const objects = [t('realtime flood-toggle', { sr: { stat: 3 }, fail: 'hard' })];
  const { board, later } = await runOn(GRBL, objects, { prepare: leftAfter('!') });
  expect([board.stop?.confirmed, later.coolant]).toEqual([true, false]);
});

it.each([GRBL, GRBLHAL])('no question of ours goes out between a reset and the banner on $firmware', async (model) => {
  const { outcomes, events } = await runOn(model, [t(['!', 'reset', 'G0 Y1'], { r: { status: 0 } })], { strict: true });
  const restart = events.slice(
    events.findIndex(({ data }) => data === '\x18'),
    events.findIndex(({ message }) => message?.kind === 'banner'),
  );
  expect([outcomes, restart.filter(({ dir, data }) => dir === 'tx' && data.endsWith('\n'))]).toEqual([['passed'], []]);
});

describe('on grblHAL', () => {
  it("an error still sticks to the next line of the same test, and does not reach the next test's", async () => {
    const objects = [
      t(['G13', 'G0 Y2'], { r: [{ status: 20 }, { status: 20 }], sr: { posy: 0 } }),
      t('G0 Y1', { r: { status: 0 }, sr: { posy: 1 } }),
    ];
    expect((await runOn(GRBLHAL, objects, { strict: true })).outcomes).toEqual(['passed', 'passed']);
  });

  it('with $39=0, no question of ours lands in the line behind a $ command', async () => {
    const model = { ...GRBLHAL, switches: { xMax: 2, yMax: 2, zMax: 2 } };
    const objects = [t(['$H', 'G91 G0 Y-2'], { r: { status: 0 }, sr: { posy: -3 } })];
    const prepare = leftAfter(['$39=0\n', '$22=1\n']);
    expect((await runOn(model, objects, { prepare, strict: true })).outcomes).toEqual(['passed']);
  });
});

describe('on g2core', () => {
  it('a key that we do not know is looked up in a listing, and never sent', async () => {
    const incoming = (line) => line.replace('{"sys":{', '{"sys":{"frob":7,');
    const objects = [
      t('G0 X1', { sr: { frob: 7 } }),
      t('G0 X2', { require: { clear: 0 } }),
      t('G0 X3', { sr: { zork: 0 } }),
    ];
    const run = await runOn(G2, objects, { faults: { incoming } });
    expect(run.outcomes).toEqual(['passed', 'skipped', 'failed']);
    expect(wireOf(run).filter((data) => /frob|clear|zork/.test(data))).toEqual([]);
  });
});

describe('on TinyG', () => {
  it.each([
    [440.21, 'G10 L2 P3 X4 Y5 Z6'],
    [440.21, 'G10 L2 P4 X1 Y2 Z3 A4 B5 C6'],
    [440.2, 'G10 L2 P6 X7 Y8 Z9 A1'],
  ])('%s loses no byte of ours while it is still saving %s', async (build, line) => {
    const objects = [t([line, 'G0 X1'], { r: { status: 0 }, sr: { posx: 1 } })];
    const { outcomes, left } = await runOn({ ...TINYG, build }, objects, { strict: true });
    expect([outcomes, left.bytesLost]).toEqual([['passed'], 0]);
  });
});

describe('on a firmware that locks itself after M2', () => {
  const model = { ...GRBL, fork: { locksAtProgramEnd: true } };
  const move = t('G0 Y1', { r: { status: 0 } });

  it('the run names our M2, and says how to do without it', async () => {
    const { outcomes, board } = await runOn(model, [{ before_all: { before: ['G17'] } }, move]);
    expect(outcomes).toEqual(['not-run']);
    expect(board.fault).toMatch(/locked itself after M2, which test-master sends.*"setup": true.*with \$X/);
  });

  it.each([
    ['a setup test', t('G17', { setup: true })],
    ['$X', { before_all: { before: ['$X', 'G17'] } }],
  ])('that advice works: %s', async (_, first) => {
    expect((await runOn(model, [first, move])).record.outcome).toBe('passed');
  });
});
