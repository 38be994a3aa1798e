import { describe, expect, test } from 'vitest';
import { decide } from '../../src/gate/decide.js';
import { policySchema } from '../../src/gate/policy.js';
import { mergeRecords } from '../../src/record/merge.js';
import { board, ended, passed, record } from '../record/records.js';

const ASKED = { paths: [], selection: {}, leftOut: [], overrides: {}, warnings: [] };
const BOTH = [passed('one'), passed('two')];
const SKIPS = [passed('one'), ended('skipped', 'two')];
const on = (more, tests = BOTH, run = {}) => record(tests, { boards: [board(more)], ...run });

function verdict(records, baseline, policy = {}) {
  const terms = {
    today: '2030-01-31',
    baseline: baseline && mergeRecords(baseline),
    policy: policySchema.parse(policy),
  };
  const { verdict, reasons } = decide(records, terms);
  return [verdict, ...new Set(reasons.map(({ rule }) => rule))].join(' ');
}

describe.for([
  ['builds', (tests) => on({ build: 100.26 }, tests), (tests) => on({ build: 101.03 }, tests)],
  ['products', ...['mill', 'lathe'].map((product) => (tests) => on({}, tests, { meta: { product } }))],
  ['boards', ...['A', 'B'].map((id) => (tests) => on({ id }, tests))],
  ['ports', ...['COM1', 'COM2'].map((port) => (tests) => on({ id: '', port }, tests))],
  ['values of any --meta', ...['a', 'b'].map((rig) => (tests) => on({}, tests, { meta: { rig } }))],
])('two benches of different %s', ([, first, second]) => {
  test.for([
    ['are allowed in any order', [first(), second(SKIPS)], [second(SKIPS), first()], 'allow'],
    ['are blocked if one is missing', [first(), second()], [first()], 'block gone'],
    ['are blocked if one is given twice in place of both', [first(), second()], [first(), first()], 'block gone'],
    [
      'are blocked if one skips a test that the other runs',
      [first(), second()],
      [first(), second(SKIPS)],
      'block skipped',
    ],
    [
      'are blocked if one lacks a test that the other runs',
      [first(), second()],
      [first(), second([passed('one')])],
      'block gone',
    ],
    [
      'are blocked if each now skips what the other skipped',
      [first(), second(SKIPS)],
      [first(SKIPS), second()],
      'block skipped',
    ],
    ['are allowed if one is new, and skips more', [first()], [second(SKIPS), first()], 'allow'],
  ])('%s', ([, baseline, records, expected]) => {
    expect(verdict(records, baseline)).toBe(expected);
  });
});

test('two runs are one bench only if the second is a rerun on the same board', () => {
  const at = (hour, more, run) =>
    on({ id: '', ...more }, run ? [passed('one')] : BOTH, { startedAt: `2030-01-01T0${hour}:00:00Z`, ...run });
  const some = { asked: { ...ASKED, selection: { tags: ['t'] }, leftOut: ['moves.json two'] } };
  const against = (...baseline) => verdict([at(9)], baseline, { selections: [{ tags: ['t'] }] });
  expect([against(at(1), at(2)), against(at(1), at(2, { port: 'COM1' }, some))]).toEqual(['block gone', 'block gone']);
  expect([against(at(1, { id: 'A' }), at(2, { id: 'A' })), against(at(1), at(2, {}, some))]).toEqual([
    'allow',
    'allow',
  ]);
});

test('each board is compared with its own baseline when all get newer builds', () => {
  const baseline = [on({ id: 'A', build: 101.03 }), on({ id: 'B', build: 101.06 }, SKIPS)];
  const next = (a, b) => [on({ id: 'B', build: b }, SKIPS), on({ id: 'A', build: a })];
  expect([verdict(next(101.06, 101.07), baseline), verdict(next(101.07, 101.07), baseline)]).toEqual([
    'allow',
    'allow',
  ]);
});

test('a run of one product does not replace a missing run of another', () => {
  const of = (product) => [on({}, BOTH, { meta: { product } })];
  expect([verdict(of('lathe'), of('mill')), verdict(of('mill'), [on({})])]).toEqual(['block gone', 'allow']);
});

test('tests that ran on one product do not make up for those left out on another', () => {
  const half = (product, label, leftOut) =>
    on({}, [passed(label)], {
      meta: { product },
      asked: { ...ASKED, selection: { grep: label }, leftOut: [`moves.json ${leftOut}`] },
    });
  expect(verdict([half('mill', 'one', 'two'), half('mill', 'two', 'one')])).toBe('allow');
  expect(verdict([half('mill', 'one', 'two'), half('lathe', 'two', 'one')])).toBe('review selection');
});

describe.for([
  ['--meta product', (name) => ({ meta: { product: name } })],
  ['--var', (name) => ({ asked: { ...ASKED, overrides: { vars: { spindle: name } } } })],
  ['masters', (name) => ({ asked: { ...ASKED, paths: [`/ci/${name}.cfg`] } })],
])('the shards of two products, named by %s,', ([, of]) => {
  const shard = (name, index) =>
    on({ id: `bench ${index}` }, [passed(`in ${index}`)], { shard: { index, count: 2, plan: 'p' }, ...of(name) });
  const all = [shard('mill', 1), shard('lathe', 1), shard('lathe', 2), shard('mill', 2)];

  test('are allowed when all four are there', () => {
    expect([verdict(all), verdict(all.toReversed(), all)]).toEqual(['allow', 'allow']);
  });

  test('are blocked with half of each product, or with one product of the baseline missing', () => {
    expect(verdict([shard('mill', 1), shard('lathe', 2)])).toBe('block shard');
    expect(verdict([shard('mill', 1), shard('mill', 2)], all)).toBe('block gone');
  });
});

test('shards may come from other machines than those of the baseline', () => {
  const shard = (index, runner) =>
    on({ id: runner }, [passed(`in ${index}`)], { shard: { index, count: 2 }, meta: { runner } });
  expect(verdict([shard(1, 'c'), shard(2, 'a')], [shard(1, 'a'), shard(2, 'b')])).toBe('allow');
});

test('the verdict depends on the causes in a record, not on the wording of its messages', () => {
  const skipped = (reason, cause) => [on({}, [passed('one'), ended('skipped', 'two', { reason, cause })])];
  const lacks = { kind: 'require', key: 'xma', missing: true };
  expect(verdict(skipped('new words', lacks))).toBe('review require');
  expect(verdict(skipped('new words', { kind: 'operator' }))).toBe('review selection');
  expect(verdict(skipped('skipped by the operator', { kind: 'marked' }))).toBe('allow');
  expect(verdict(skipped('new words', lacks), skipped('requires xma 1; this board has no such key'))).toBe('allow');

  const warned = (message, subject) => [
    on({}, BOTH, { asked: { ...ASKED, warnings: [{ code: 'no-checks', message, subject }] } }),
  ];
  expect(verdict(warned('new words', 'a'), warned('old words', 'a'))).toBe('allow');
  expect(verdict(warned('old words', 'b'), warned('old words', 'a'))).toBe('review warning');
});
