import { describe, expect, it } from 'vitest';
import { failures, G2, GRBL, interruptedAfter, leftAfter, runOn, t } from '../support/bench.js';
import { expectStopped } from './scenarios.js';

describe.each([
  ['a Grbl that shows Hold:0 for 5 s more', { ...GRBL, fork: { resumeDelayMs: 5000 } }],
  ['a g2core that shows a hold while its spindle starts', { ...G2, variant: { resumeSpinUpMs: 2200 } }],
])('a resume on %s', (_, model) => {
  const before = ['M3 S2000', 'G1 F240 Y8', 'del 0.7', '!'];

  it('is judged only after it has taken effect', async () => {
    const { tests, left, later } = await runOn(model, [t('~', { before, sr: { stat: 6, posy: 8 } })]);
    expect(failures(tests[0]).map(({ path }) => path)).toEqual(['sr.stat']);
    expect(later.movesBegun).toBe(left.movesBegun);
  });

  it('is cancelled by an interrupt that comes before it takes effect', async () => {
    const run = await runOn(model, [t('~', { before })], interruptedAfter(2200));
    expectStopped(run);
    expect(run.sent()).toContain('~');
    expect(run.later.position.y).toBeLessThan(5);
  });

  it('starts no move after the run when a new feed hold follows it', async () => {
    const { left, later } = await runOn(model, [t(['~', 'del 0.3', '!'], { before })]);
    expect(later).toMatchObject({ physical: left.physical, movesBegun: left.movesBegun });
  });
});

it('a g2core that is found resuming from a feed hold is waited for', async () => {
  const model = { ...G2, variant: { resumeSpinUpMs: 7000 } };
  const prepare = leftAfter(['M3 S2000\nG1 F240 Y8\n', '!', '~']);
  // FabMo's fork shows 11 during the spin-up.
  const incoming = (line) => (line.includes('"stat":6') ? line.replace('"hold":0', '"hold":11') : line);
  const { outcomes } = await runOn(model, [t('{fv:n}', { sr: { posy: 8 } })], { prepare, faults: { incoming } });
  expect(outcomes).toEqual(['passed']);
});

it('a resume that never takes effect is reported as stuck, and the machine is stopped', async () => {
  const model = { ...GRBL, fork: { resumeDelayMs: 50_000 } };
  const run = await runOn(model, [t('~', { before: ['G1 F240 Y8', 'del 0.7', '!'] })]);
  expect(run.tests[0].reason).toMatch(/the machine is stuck: its state is still Hold:0, \d s after a resume/);
  expectStopped(run);
});
