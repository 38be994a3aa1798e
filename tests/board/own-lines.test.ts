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

// test-master sends some lines by itself, such as queries. These lines must never change or move the machine.

const wireOf = ({ events }) => events.flatMap(({ dir, data }) => (dir === 'tx' ? data : []));

describe('the link to the board', () => {
  async function openLink() {
    const written = [];
    const link = new Link(skippingClock(), async () => ({ write: (bytes) => written.push(`${bytes}`), close() {} }));
    await link.open();
    return { link, written };
  }

  it("sends no line of test-master's own until a list of allowed lines is set, but always sends a test's line", async () => {
    const { link, written } = await openLink();
    expect(() => link.write('?', 'query')).toThrow(/"\?" was not sent, since it is not known to be harmless/);
    link.write('$Motor/Disable\n');
    expect(written).toEqual(['$Motor/Disable\n']);
  });

  it('refuses a line that is not on the list, or is listed for another purpose', async () => {
    const { link, written } = await openLink();
    link.permit((data, purpose) => allows(GRBL_LINES.fluidnc, data, purpose, 'Idle'));
    expect(() => link.write('$Motor/Disable\n', 'query')).toThrow(/was not sent/);
    expect(() => link.write('M2\n', 'query')).toThrow(/was not sent/);
    link.write('M2\n', 'preamble');
    expect(written).toEqual(['M2\n']);
  });
});

describe('the lists of lines that test-master may send by itself', () => {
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
  ])('decide for %s whether %j may be sent for a %s in state %j: %s', (list, data, purpose, state, isAllowed) => {
    expect(allows(LISTS[list], data, purpose, state)).toBe(isAllowed);
  });

  const questionsOf = (list) =>
    list
      .filter(({ purposes }) => purposes.includes('query'))
      .flatMap(({ lines = [], bytes = '' }) => [...lines.map((line) => `${line}\n`), ...bytes]);

  it.each([GRBL, GRBLHAL, FLUIDNC])('contain no query that changes anything on $firmware', async (model) => {
    const questions = [...questionsOf(GRBL_LINES[model.firmware]), ...questionsOf(GRBL_LINES.unnamed)];
    // The list for an unidentified board has grblHAL's feed hold byte beside its queries.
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
  ])('are checked with a simulator that does notice a harmful line: %j, %j', async (model, data) => {
    expect(await changesNothing(model, data)).toBe(false);
  });
});

describe('on a FluidNC whose macros all move the machine and start the spindle,', () => {
  const READS = [t('$G', { r: { status: 0 } }), t('$#', { sr: { stat: '*' } })];
  const FOUND = {
    idle: undefined,
    held: leftAfter('!'),
    'in an alarm': leftAfter('$Alarm/Send=3\n', 700),
    'locked by a limit': leftAfter('$Alarm/Send=1\n', 700),
  };
  const cases = Object.keys(FOUND).flatMap((state) => [false, true].map((restores) => [state, restores]));

  it.each(cases)(
    'read-only tests start nothing when the board is found %s (--restore-settings: %s)',
    async (state, restores) => {
      const run = await runOn(FLUIDNC_WITH_MACROS, READS, { prepare: FOUND[state], restores });
      expect(run.board.firmware).not.toBeNull();
      expect(run.later).toMatchObject({ movesBegun: 0, spindle: false, resets: 0 });
      // In a hold, a macro that 0x87 has started would wait for the owner's resume.
      expect(wireOf(run).join('')).not.toMatch(/\x87|\$X/);
      await expectHandsOff(FLUIDNC, run.events);
    },
  );

  it('a failed read-only run leaves a feed hold as it found it, with a warning', async () => {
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

  it('no query is built from the text of a test, whether that test runs or not', async () => {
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

it('a failed run stops a Grbl that was found held if the run has switched an output on', async () => {
  const objects = [t('realtime flood-toggle', { sr: { stat: 3 }, fail: 'hard' })];
  const { board, later } = await runOn(GRBL, objects, { prepare: leftAfter('!') });
  expect([board.stop?.confirmed, later.coolant]).toEqual([true, false]);
});

describe('on g2core,', () => {
  it('an unknown key is looked up in a listing, and is never sent as a query', async () => {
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
