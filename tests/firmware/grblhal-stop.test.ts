import { expect, it } from 'vitest';
import { failures, GRBLHAL, runOn, t } from '../support/bench.js';

it("knows that grblHAL's stop ends the move and selects millimetres, though no banner follows", async () => {
  const stopped = t(['G20', 'G1 X2 F5', 'del 1', 'realtime stop'], {
    sr: { stat: 3, unit: 1, posx: { $gt: 1, $lt: 3 } },
  });
  const { tests } = await runOn(GRBLHAL, [stopped], { strict: true });
  expect([tests[0].outcome, failures(tests[0])]).toEqual(['passed', []]);
});

it("gives the next line its own reply after grblHAL's stop has dropped a dwell", async () => {
  const after = t('G0 X1', { r: { status: 0 }, sr: { posx: 1 } });
  const { tests } = await runOn(GRBLHAL, [t(['G4 P30', 'del 0.3', 'realtime stop']), after], { strict: true });
  expect(tests.map(({ outcome }) => outcome)).toEqual(['passed', 'passed']);
});
