import { describe, expect, it } from 'vitest';
import { FLUIDNC, failures, GRBL, GRBLHAL, leftAfter, runOn, t } from '../support/bench.js';
import { fluidncWith, outcomesOf } from './scenarios.js';

const checkOf = ({ checks }, wanted) => checks.find(({ path }) => path === wanted);

describe('the units are read from the board, not guessed from the lines sent,', () => {
  it.each([
    ['an expression', 'G[15+5]'],
    ['a stored file', '$LocalFS/Run=inches.nc'],
    ['a macro', '$X'],
  ])('when %s switches to inches', async (_, line) => {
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

describe('an input or output that the board may leave out of its reports', () => {
  const touching = (simulator) => simulator.press('probe', true);
  const withoutPins = { incoming: (line) => line.replace(/\|Pn:\w+/, '') };
  const open = t('$G', { sr: { probe: 0 } });

  it('is unchecked on a Grbl that has never reported a pin', async () => {
    const { tests } = await runOn(GRBL, [open], { prepare: touching, faults: withoutPins });
    expect(checkOf(tests[0], 'sr.probe')).toMatchObject({
      outcome: 'unchecked',
      note: expect.stringMatching(/has not yet reported any input/),
    });
  });

  it('is checked once that Grbl has reported a pin', async () => {
    const objects = [t('G38.2 F300 Z-9', { sr: { probe: 1 } }), t('G0 Z0', { sr: { probe: 0 } })];
    expect(await outcomesOf(GRBL, objects, { strict: true })).toEqual(['passed', 'passed']);
  });

  it('is not taken as inactive on a grblHAL whose $10 leaves the pins out', async () => {
    const prepare = (simulator, clock) => touching(simulator) ?? leftAfter('$10=1\n')(simulator, clock);
    const { tests } = await runOn(GRBLHAL, [open], { prepare });
    expect(checkOf(tests[0], 'sr.probe').outcome).toMatch(/unchecked|failed/);
  });

  it('is unchecked when M8 never shows in a report', async () => {
    const incoming = (line) => line.replace(/\|A:F/, '');
    const { tests } = await runOn(FLUIDNC, [t('M8', { sr: { cof: 0 } }), t('M9', { sr: { cof: 0 } })], {
      faults: { incoming },
    });
    expect(tests.map((test) => checkOf(test, 'sr.cof').outcome)).toEqual(['unchecked', 'passed']);
  });

  it.each([
    ['M8', ['M8']],
    ['a macro', ['$X']],
  ])('is unchecked after %s in a feed hold, where $G gets no reply', async (_, lines) => {
    const incoming = (line) => line.replace(/\|A:F/, '');
    const objects = [t([...lines, 'G1 F100 Y7', 'del 0.4', '!'], { sr: { cof: 0 } })];
    const { tests } = await runOn(fluidncWith({ '/macros/after_unlock': 'M8' }), objects, { faults: { incoming } });
    expect(checkOf(tests[0], 'sr.cof').outcome).toBe('unchecked');
  });

  it('is unchecked after a coolant toggle that never shows in a report', async () => {
    const model = { ...GRBL, fork: { reportsParserModes: true } };
    const { tests, board } = await runOn(model, [t('realtime flood-toggle', { sr: { cof: 0 } })]);
    expect([checkOf(tests[0], 'sr.cof').outcome, board.leftOn]).toEqual(['unchecked', ['flood']]);
  });
});

describe('the fields of a status report are read from the answer to a plain ?, as a G-code sender reads them,', () => {
  const objects = [t('G92 X-4', { sr: { wcox: 4, field_ov: '100,100,100' } })];

  it.each([GRBL, GRBLHAL, FLUIDNC])('on $firmware', async (model) => {
    expect(await outcomesOf(model, objects, { strict: true })).toEqual(['passed']);
  });

  it('so a grblHAL that reports its offset only in answer to 0x87 fails', async () => {
    const incoming = (line) => (line.includes('FW:') ? line : line.replace(/\|WCO:[^|>]*/, ''));
    const { tests } = await runOn(GRBLHAL, objects, { faults: { incoming } });
    expect(failures(tests[0]).map(({ path }) => path)).toEqual(['sr.wcox']);
  });
});

describe('on FluidNC,', () => {
  it('true and false settings are booleans, in a reply and in require', async () => {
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

describe('on grblHAL,', () => {
  it('the axes have the names that $I lists', async () => {
    const incoming = (line) =>
      line
        .replace('AXS:3:XYZ', 'AXS:4:XYZV')
        .replace(/MPos:[^|]*/, '$&,12.700')
        .replace(/WCO:[^|>]*/, '$&,0.000');
    const objects = [t('G20', { sr: { posv: 0.5, mpov: 12.7 } }), t('G21', { sr: { posa: 12.7 } })];
    expect(await outcomesOf(GRBLHAL, objects, { faults: { incoming } })).toEqual(['passed', 'failed']);
  });

  it('mpox is the true position of the X axis, even when a lathe shows diameters', async () => {
    const prepare = leftAfter(['$32=2\n', 'G10 L2 P1 X3\n']);
    const { outcomes, left } = await runOn(GRBLHAL, [t(['G7', 'G0 X2'], { sr: { mpox: 4, posx: 2 } })], { prepare });
    expect([outcomes, left.position.x]).toEqual([['passed'], 4]);
  });
});
