import { describe, expect, it } from 'vitest';
import { G2, runOn, t } from '../support/bench.js';
import { AROUND, HOOKS } from './hooks.js';

const OK = { status: 0 };

describe('the runner', () => {
  it('sends hooks, before, send and after in order', async () => {
    const { events, sent } = await runOn(G2, [...HOOKS, t('(send)', AROUND)]);
    expect(sent()).toEqual([
      '(before all)',
      '(before each)',
      '(before)',
      '(send)',
      '(after)',
      '(after each)',
      '(after all)',
    ]);
    expect(
      events.filter(({ dir, own }) => dir === 'tx' && own !== 'query' && own !== 'connect').slice(0, 2),
    ).toMatchObject([
      { data: 'M2\n', own: 'preamble' },
      { data: '{clear:null}\n', own: 'preamble' },
    ]);
  });

  it('runs no before_each or after_each for a setup test, and only warns when its checks fail', async () => {
    const { sent, record, tests } = await runOn(G2, [
      ...HOOKS,
      t('G7', { setup: true, r: OK, fail: 'hard' }),
      t('G21'),
    ]);
    expect(sent().slice(0, 3)).toEqual(['(before all)', 'G7', '(before each)']);
    expect(tests[0]).toMatchObject({
      kind: 'setup',
      checks: [],
      warnings: [expect.stringMatching(/^r.status expected 0.*got 131/)],
    });
    expect([record.outcome, record.summary.passed]).toEqual(['passed', 1]);
  });

  it('still sends the before lines of a test that has no send', async () => {
    const { sent, outcomes } = await runOn(G2, [HOOKS[1], HOOKS[2], { t: AROUND }, t('G21')]);
    expect([outcomes, sent().slice(0, 3)]).toEqual([
      ['skipped', 'passed'],
      ['(before each)', '(before)', '(before each)'],
    ]);
  });

  it('warns about a refused line in before', async () => {
    const { tests } = await runOn(G2, [t('G21', { before: ['G7'] })]);
    expect(tests[0].warnings).toEqual(['before: G7 was refused with status 131 (unsupported G code)']);
  });

  it('goes on after a soft failure, with no stop', async () => {
    const { outcomes, board, sent } = await runOn(G2, [t('G7', { r: OK, ...AROUND }), t('G21')]);
    expect([outcomes, board.stop, sent()]).toEqual([
      ['failed', 'passed'],
      undefined,
      ['(before)', 'G7', '(after)', 'G21'],
    ]);
  });

  it('waits for the delay between lines, and lets a del step replace that delay', async () => {
    const { events } = await runOn(G2, [
      t(['(a)', '(b)', 'del 0.05', '(c)', 'del 0.1', 'del 0.1', '(d)'], { delay: 0.3 }),
    ]);
    const times = events.filter(({ dir, own }) => dir === 'tx' && !own).map(({ t }) => t);
    expect(times.slice(1).map((time, index) => Math.round(time - times[index]))).toEqual([300, 50, 200]);
  });

  it('sends a string that holds several lines one line at a time', async () => {
    expect((await runOn(G2, [t('G21\nG7\n', { r: [OK, { status: 131 }] })])).outcomes).toEqual(['passed']);
  });
});
