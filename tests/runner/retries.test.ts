import { describe, expect, it } from 'vitest';
import { G2, runOn, t } from '../support/bench.js';
import { once } from '../support/faults.js';
import { AROUND } from './hooks.js';

const OK = { status: 0 };

describe('with retries and repeats,', () => {
  const retryOnce = (_, { attempts = [] }) => (attempts.length < 1 ? 'retry' : undefined);

  it('every attempt is recorded, and a test that passes on a retry is marked flaky', async () => {
    const faults = { incoming: once(/"xam":1/, (line) => line.replace('"xam":1', '"xam":0')) };
    const { tests, sent } = await runOn(
      G2,
      [t('{xam:n}', { r: { xam: 1 }, fail: 'hard', ...AROUND }), t('G7', { r: OK })],
      { faults, onFailure: retryOnce },
    );
    expect(tests).toMatchObject([
      { outcome: 'passed', flaky: true, attempts: [{ outcome: 'failed', checks: [{ actual: 0 }] }] },
      { outcome: 'failed', flaky: false, attempts: [{ outcome: 'failed' }] },
    ]);
    expect(sent()).toEqual(['(before)', '{xam:n}', '(after)', '(before)', '{xam:n}', '(after)', 'G7', 'G7']);
  });

  it('every round runs, and rounds cut off by a hard failure are listed as not run', async () => {
    const { tests } = await runOn(G2, [t('G91 G0 X1', { sr: { posx: { $lt: 2 } }, fail: 'hard' })], { repeat: 3 });
    expect(tests.map(({ round, outcome }) => `${round} ${outcome}`)).toEqual(['1 passed', '2 failed', '3 not-run']);
  });
});
