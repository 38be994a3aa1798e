import { describe, expect, it } from 'vitest';
import { failures, GRBL, GRBLHAL, runOn, t } from '../support/bench.js';
import { once } from '../support/faults.js';

describe.each([GRBL, GRBLHAL])('on $firmware,', (model) => {
  it('a lost reply is reported, and later replies still match their lines', async () => {
    const faults = { incoming: once(/^ok/, () => '', /^G0 X1/) };
    const { tests } = await runOn(model, [t('G0 X1', { fail: 'soft' }), t('G5.5', { r: { status: 20 } })], { faults });
    expect(tests.map(failures)).toMatchObject([[{ note: expect.stringMatching(/was lost/) }], []]);
  });

  it.each([
    ['a second reply to one line', once(/^ok/, (line) => line + line, /^G4/), /belongs to no line/],
    ['an unexpected restart', once(/^ok/, () => "Grbl 1.1h ['$' for help]\r\n", /^G4/), /reset itself/],
    [
      'a board that stops answering',
      (line, { sent }) => (sent.includes('G4 P0.1\n') ? '' : line),
      /is not answering: no status report for 5 s/,
    ],
    [
      'a machine that is stuck',
      (line, { sent }) => (sent.includes('G4 P0.1\n') ? line.replace('Idle', 'Run') : line),
      /is stuck/,
    ],
  ])('%s fails the test', async (_, incoming, why) => {
    const { tests, elapsedMs } = await runOn(model, [t('G4 P0.1')], { faults: { incoming } });
    expect(tests[0].reason ?? failures(tests[0])[0].note).toMatch(why);
    expect(elapsedMs).toBeLessThan(20_000);
  });
});
