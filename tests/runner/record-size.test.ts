import { expect, it } from 'vitest';
import { G2, runOn, t } from '../support/bench.js';

it('the record keeps the wire log and the trace of a long move within a size limit', async () => {
  const [test] = (await runOn(G2, [t('G1 F6 X30', { before: ['G28.3 X2'], sr: { posx: 30 }, timeout: 400 })])).tests;
  expect([test.wire.length, test.wireOmitted > 900, test.trace.length < 502]).toEqual([200, true, true]);
  expect([test.trace[0].posx, test.trace.at(-1).posx]).toEqual([2, 30]);
  expect(test.wire.map(({ t }) => t)).toEqual(test.wire.map(({ t }) => t).sort((a, b) => a - b));
});
