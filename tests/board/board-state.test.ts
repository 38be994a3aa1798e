import { describe, expect, it } from 'vitest';
import { explainCheck } from '../../src/analysis/explain.js';
import { FLUIDNC, failures, G2, GRBL, GRBLHAL, leftAfter, runOn, t } from '../support/bench.js';
import { once } from '../support/faults.js';

const fluidncWith = (settings, files) => ({ ...FLUIDNC, installed: { settings, files } });
const outcomesOf = async (model, objects, options) => (await runOn(model, objects, options)).outcomes;
const checkOf = ({ checks }, wanted) => checks.find(({ path }) => path === wanted);

describe('the units come from the board, and not from the text of a line', () => {
  it.each([
    ['an expression', 'G[15+5]'],
    ['a stored file', '$LocalFS/Run=inches.nc'],
    ['a macro', '$X'],
  ])('after %s', async (_, line) => {
    const model = fluidncWith({ '/macros/after_unlock': 'G20' }, { 'inches.nc': ['G20'] });
    const objects = [
      t([line, 'G1 F30 Y1'], { before: ['G0 Y12.7'], always: { posy: { $lte: 1 } }, sr: { posy: 1, unit: 0 } }),
      t(['G21', line, 'G1 F30 Y2'], { always: { posy: { $gte: 25 } } }),
    ];
    expect(await outcomesOf(model, objects)).toEqual(['passed', 'failed']);
  });

  it('on a firmware whose M2 goes back to millimetres', async () => {
    const outgoing = (data) => data.replace(/^M2\n/, 'G21 M2\n');
    const objects = [t(['G20', 'M2', 'G1 F400 Y6'], { sr: { posy: 6 }, always: { posy: { $lte: 6 } } })];
    expect(await outcomesOf(GRBL, objects, { faults: { outgoing }, strict: true })).toEqual(['passed']);
  });
});

describe('an input or output that the board may not report', () => {
  const touching = (simulator) => simulator.press('probe', true);
  const withoutPins = { incoming: (line) => line.replace(/\|Pn:\w+/, '') };
  const open = t('$G', { sr: { probe: 0 } });

  it('is not taken for inactive on a Grbl that has never shown a pin', async () => {
    const { tests } = await runOn(GRBL, [open], { prepare: touching, faults: withoutPins });
    expect(checkOf(tests[0], 'sr.probe')).toMatchObject({
      outcome: 'unchecked',
      note: expect.stringMatching(/has not yet reported any input/),
    });
  });

  it('is known once that Grbl has shown one', async () => {
    const objects = [t('G38.2 F300 Z-9', { sr: { probe: 1 } }), t('G0 Z0', { sr: { probe: 0 } })];
    expect(await outcomesOf(GRBL, objects, { strict: true })).toEqual(['passed', 'passed']);
  });

  it('is not taken for inactive on a grblHAL whose $10 leaves the pins out', async () => {
    const prepare = (simulator, clock) => touching(simulator) ?? leftAfter('$10=1\n')(simulator, clock);
    const { tests } = await runOn(GRBLHAL, [open], { prepare });
    expect(checkOf(tests[0], 'sr.probe').outcome).toMatch(/unchecked|failed/);
  });

  it('is not taken for off when M8 never shows in a report', async () => {
    const incoming = (line) => line.replace(/\|A:F/, '');
    const { tests } = await runOn(FLUIDNC, [t('M8', { sr: { cof: 0 } }), t('M9', { sr: { cof: 0 } })], {
      faults: { incoming },
    });
    expect(tests.map((test) => checkOf(test, 'sr.cof').outcome)).toEqual(['unchecked', 'passed']);
  });

  it.each([
    ['M8', ['M8']],
    ['a macro', ['$X']],
  ])('is not taken for off in a hold, which answers no $G, after %s', async (_, lines) => {
    const incoming = (line) => line.replace(/\|A:F/, '');
    const objects = [t([...lines, 'G1 F100 Y7', 'del 0.4', '!'], { sr: { cof: 0 } })];
    const { tests } = await runOn(fluidncWith({ '/macros/after_unlock': 'M8' }), objects, { faults: { incoming } });
    expect(checkOf(tests[0], 'sr.cof').outcome).toBe('unchecked');
  });

  it('is not taken for off after a toggle that never shows in a report', async () => {
    const model = { ...GRBL, fork: { reportsParserModes: true } };
    const { tests, board } = await runOn(model, [t('realtime flood-toggle', { sr: { cof: 0 } })]);
    expect([checkOf(tests[0], 'sr.cof').outcome, board.leftOn]).toEqual(['unchecked', ['flood']]);
  });
});

describe('FluidNC', () => {
  it.each(['Info', 'None'])('passes no move that it drops after a soft limit, with messages at %s', async (level) => {
    const model = fluidncWith({ '/axes/y/soft_limits': 'true', 'Message/Level': level });
    const objects = [t('G0 Y55', { er: { st: 2 } }), t('G1 F200 Y-2', { r: { status: 0 } })];
    const { outcomes, later } = await runOn(model, objects);
    expect([outcomes, later.movesBegun]).toEqual([['passed', 'failed'], 0]);
  });

  it('passes no move when it was found locked', async () => {
    const prepare = leftAfter('$Alarm/Send=2\n', 700);
    expect(await outcomesOf(FLUIDNC, [t('G0 Y-2', { r: { status: 0 } })], { prepare })).toEqual(['failed']);
  });

  it.each(['Router \\B ready', '[Workshop]'])('is seen to restart under its own banner %s', async (banner) => {
    const model = fluidncWith({ 'Start/Message': banner });
    const incoming = once(/^ok/, (line, tap) => tap.write('\x18') ?? line, /G17/);
    const objects = [t('reset', { sr: { stat: 3 } }), t(['G17', 'del 1']), t('$G')];
    const { outcomes, tests } = await runOn(model, objects, { faults: { incoming } });
    expect(outcomes).toEqual(['passed', 'failed', 'not-run']);
    expect(tests[1].reason).toMatch(/the board reset itself/);
  });

  it('is not taken to restart when $GS prints its banner', async () => {
    expect(await outcomesOf(FLUIDNC, [t('$GS', { r: { status: 0 } })], { strict: true })).toEqual(['passed']);
  });

  it('gives true and false as such, in a reply and to require', async () => {
    const key = '/axes/z/motor0/hard_limits';
    const objects = [
      t(`$${key}`, { r: { [key]: false } }),
      t(`$${key}`, { r: { [key]: { $not: false } } }),
      t('$G', { require: { [key]: false, arc_tolerance_mm: 0.002, 'Report/Status': 1 } }),
      t('$G', { require: { [key]: true } }),
      t(`$${key}=true`, { sr: { [key]: true } }),
    ];
    expect(await outcomesOf(FLUIDNC, objects)).toEqual(['passed', 'failed', 'passed', 'skipped', 'passed']);
  });
});

describe('grblHAL', () => {
  it('loses no reply when it prints its modes unasked during a long spin-up', async () => {
    const prepare = leftAfter(['$10=1023\n', '$394=4\n']);
    const objects = [t(['G0 Y0.2', 'M4 S300', 'M5'], { r: { status: 0 } })];
    const { outcomes, events } = await runOn(GRBLHAL, objects, { prepare, strict: true });
    expect(outcomes).toEqual(['passed']);
    // Only the pushed line has the new speed with the spindle still off.
    expect(events.map(({ data }) => data)).toContainEqual(expect.stringMatching(/^\[GC:.* M5 .* S300/));
  });

  it('has its emergency stop named at once', async () => {
    // The simulator has no such input. A hard limit locks grblHAL in the same way, in other words.
    const incoming = (line) =>
      line.replace('ALARM:1\r', 'ALARM:10\r').replace('Reset to', 'Emergency stop - clear, then reset to');
    const prepare = async (simulator, clock) => {
      await leftAfter('$21=1\n')(simulator, clock);
      clock.after(1000, () => simulator.press('xMax', true));
    };
    const { tests, elapsedMs } = await runOn(GRBLHAL, [t('G4 P20', { r: { status: 0 } })], {
      prepare,
      faults: { incoming },
    });
    expect(tests[0]).toMatchObject({ outcome: 'failed', exceptions: [{ st: 10, msg: 'emergency stop' }] });
    expect(elapsedMs).toBeLessThan(4000);
  });

  it('gives the axes the names that $I lists', async () => {
    const incoming = (line) =>
      line
        .replace('AXS:3:XYZ', 'AXS:4:XYZV')
        .replace(/MPos:[^|]*/, '$&,12.700')
        .replace(/WCO:[^|>]*/, '$&,0.000');
    const objects = [t('G20', { sr: { posv: 0.5, mpov: 12.7 } }), t('G21', { sr: { posa: 12.7 } })];
    expect(await outcomesOf(GRBLHAL, objects, { faults: { incoming } })).toEqual(['passed', 'failed']);
  });

  it('gives the place of the X axis as mpox, also when a lathe shows diameters', async () => {
    const prepare = leftAfter(['$32=2\n', 'G10 L2 P1 X3\n']);
    const { outcomes, left } = await runOn(GRBLHAL, [t(['G7', 'G0 X2'], { sr: { mpox: 4, posx: 2 } })], { prepare });
    expect([outcomes, left.position.x]).toEqual([['passed'], 4]);
  });
});

it.each([
  [GRBLHAL, 57, /a % where none may stand/],
  [GRBLHAL, 72, /division by zero/],
  [GRBLHAL, 92, /bad cutter compensation/],
  [FLUIDNC, 60, /the file system did not mount/],
  [FLUIDNC, 162, /read-only/],
  [FLUIDNC, 181, /\(\w[^)]+\)$/],
])('a failure on %j gives the meaning of error %i', async (model, code, meaning) => {
  const incoming = once(/^ok/, () => `error:${code}\r\n`, /G18/);
  const { tests } = await runOn(model, [t('G18', { r: { status: 0 } })], { faults: { incoming } });
  expect(explainCheck(failures(tests[0])[0])).toMatch(meaning);
});

describe("a report's fields are read as a sender sees them, in answer to a plain ?", () => {
  const objects = [t('G92 X-4', { sr: { wcox: 4, field_ov: '100,100,100' } })];

  it.each([GRBL, GRBLHAL, FLUIDNC])('on $firmware', async (model) => {
    expect(await outcomesOf(model, objects, { strict: true })).toEqual(['passed']);
  });

  it('so a grblHAL that gives its offset only to 0x87 fails', async () => {
    const incoming = (line) => (line.includes('FW:') ? line : line.replace(/\|WCO:[^|>]*/, ''));
    const { tests } = await runOn(GRBLHAL, objects, { faults: { incoming } });
    expect(failures(tests[0]).map(({ path }) => path)).toEqual(['sr.wcox']);
  });
});

it('a sequence on g2core sees the start of a move, though filtered reports never showed the stop before it', async () => {
  const send = ['G1 F240 Y6', 'del 0.5', '!', 'until {stat:6}', 'del 0.3', '~'];
  const objects = [t(send, { before: ['G0 Z4'], sequence: [{ stat: 5 }, { stat: 6 }, { stat: 5 }, { stat: 3 }] })];
  expect(await outcomesOf(G2, objects, { strict: true })).toEqual(['passed']);
});
