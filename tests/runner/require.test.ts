import { describe, expect, it } from 'vitest';
import { G2, runOn, t } from '../support/bench.js';
import { HOOKS } from './hooks.js';

describe('require', () => {
  it('skips a test on another board, with the reason', async () => {
    const requirements = [
      { firmware: 'tinyg' },
      { fb: { $gte: 500 } },
      { xam: 0 },
      { nope: '*' },
      { firmware: 'g2core', xam: 1 },
      { fb: 440, firmware: 'tinyg' },
    ];
    const { tests } = await runOn(
      G2,
      requirements.map((require) => t('G21', { require })),
    );
    expect(tests.map(({ outcome, reason }) => reason ?? outcome)).toEqual([
      'requires firmware "tinyg"; this board has "g2core"',
      'requires fb >= 500; this board has 101.03',
      'requires xam 0; this board has 1',
      'requires nope any value; this board has no such key',
      'passed',
      'requires firmware "tinyg"; this board has "g2core"',
    ]);
  });

  it('sends nothing of a test file that is only for other boards, and a run with no test is an error', async () => {
    const { record, sent } = await runOn(G2, [
      ...HOOKS,
      t('G0 X1', { setup: true }),
      t('G21', { require: { firmware: 'tinyg' } }),
    ]);
    expect([record.outcome, sent()]).toEqual(['error', []]);
  });
});
