import { describe, expect, it } from 'vitest';
import { failures, GRBL, GRBLHAL, runOn, t } from '../support/bench.js';
import { once } from '../support/faults.js';

describe.each([GRBL, GRBLHAL])('on $firmware,', (model) => {
  it('a lost reply is reported, and later replies still match their lines', async () => {
    const faults = { incoming: once(/^ok/, () => '', /^G0 X1/) };
    const { tests } = await runOn(model, [t('G0 X1', { fail: 'soft' }), t('G5.5', { r: { status: 20 } })], { faults });
    expect(tests.map(failures)).toMatchObject([[{ note: expect.stringMatching(/was lost/) }], []]);
  });

  it('a board that reports but loses every reply ends the run, even between two tests', async () => {
    const hasAsked = (sent) => sent.includes('G0 X1\n') && sent.lastIndexOf('$#\n') > sent.indexOf('G0 X1\n');
    const incoming = (line, { sent }) => (hasAsked(sent) && !line.startsWith('<') ? '' : line);
    const objects = [t('G0 X1'), t('G0 X2', { require: { g59x: 0 } })];
    const { record, elapsedMs } = await runOn(model, objects, { faults: { incoming } });
    expect(JSON.stringify(record)).toContain('it sends status reports, but no reply to $#');
    expect([record.outcome, elapsedMs < 60_000]).toEqual(['failed', true]);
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
