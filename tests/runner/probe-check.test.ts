import { describe, expect, it } from 'vitest';
import { G2, G2_100, G2_106, runOn, TINYG, TINYG_449, t } from '../support/bench.js';
import { notPassed, notPassedOn } from './not-passed.js';

const [GRBL, GRBLHAL] = [{ firmware: 'grbl' }, { firmware: 'grblhal' }];
const PROBE = 'G38.2 Z-8 F100';

describe.each([
  [G2, ['{di5fn:4}']],
  [G2_100, ['{di5fn:4}']],
  [G2_106, ['{prbin:5}']],
  [TINYG, []],
  [TINYG_449, []],
  [GRBL, []],
  [GRBLHAL, []],
])('the prb check on %j', (model, before) => {
  const near = (z) => ({ $near: z, $tol: 0.4 });

  it('uses the result of the last probing line, which can be captured', async () => {
    const { tests, left } = await runOn(model, [
      t(PROBE, { before, prb: { e: 1, z: near(-5) }, capture: { top: 'prb.z' }, after: ['G0 Z${top + 2 * 1.5}'] }),
      t('G21', { sr: { posz: '${top + 3}' }, precision: 0.002 }),
      t([PROBE, 'G0 Z-3', 'G38.2 Z-9 F50'], { prb: { z: near(-4) }, after: ['G0 Z0'] }),
    ]);
    expect(tests.map(notPassed)).toEqual([[], [], ['failed prb.z']]);
    expect(tests[0].probe).toMatchObject({ z: expect.closeTo(-5.1, 0) });
    expect(left.physical.z).toBeCloseTo(0);
  });

  it('never uses the result of an earlier probe', async () => {
    const prb = { z: near(-5) };
    const none = ['failed prb.e', 'failed prb.z'];
    const found = await notPassedOn(model, [
      t([model.firmware.startsWith('grbl') ? '$#' : '{prb:n}', 'G0 Z0 (G38.2)'], { before: [...before, PROBE], prb }),
      t([PROBE, 'G0 Z0', 'G38.2 F100'], { prb }),
    ]);
    expect(found).toEqual([none, none]);
  });

  it('does not take a miss as a measurement, unless the test expects a miss', async () => {
    const miss = 'G38.2 Z-2 F300';
    expect(await notPassedOn(model, t(miss, { before, prb: { z: '*' }, capture: { z: 'prb.z' } }))).toEqual([
      ['failed prb.e', 'unchecked prb.z', 'failed capture.z'],
    ]);
    expect(await notPassedOn(model, t(miss, { before, prb: { e: 0 } }))).toEqual([[]]);
  });
});
