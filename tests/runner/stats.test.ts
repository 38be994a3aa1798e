import { expect, it } from 'vitest';
import { failures, G2, runOn, t } from '../support/bench.js';

const TIGHT = { answer: { range: { $lte: 0.01 } } };
const measuring = (more) => t('G21', { label: 'gauge', ask: 'How far?', repeat: 3, stats: TIGHT, ...more });
const run = (objects, answers, options) =>
  runOn(G2, [objects].flat(), { ask: async () => answers.shift(), ...options });
const retrying = { onFailure: (_, { attempts = [] }) => (attempts.length < 1 ? 'retry' : undefined) };

it('statistics are judged with the last repeat, and the samples are recorded', async () => {
  const answer = { range: 7, mean: 5, stddev: { $near: 2.13809, $tol: 1e-5 }, min: 2, max: 9 };
  const samples = [2, 4, 4, 4, 5, 5, 7, 9];
  const { tests, record } = await run(measuring({ repeat: 8, stats: { answer } }), [...samples]);
  expect(record.summary.passed).toBe(8);
  expect(tests.map(({ stats }) => stats)).toEqual([...Array(7), [{ path: 'answer', samples }]]);
  expect(tests[7].checks.filter(({ path }) => path.startsWith('stats.'))).toHaveLength(5);
});

it.each([
  [[10, 10.01, 10.005], 'passed'],
  [[10, 10.011, 10.005], 'failed'],
])('a check for a range of at most 0.01 over the samples %j has %s', async (answers, outcome) => {
  expect((await run(measuring(), answers)).outcomes).toEqual(['passed', 'passed', outcome]);
});

it('statistics are kept separately for each row of `each` and each round of --repeat', async () => {
  const answers = [1, 1, 2, 2, 3, 3, 4, 5];
  const { tests, outcomes } = await run(measuring({ each: { v: [1, 2] }, repeat: 2 }), [...answers], { repeat: 2 });
  expect(tests.flatMap(({ stats = [] }) => stats.map(({ samples }) => samples.join()))).toEqual([
    '1,1',
    '2,2',
    '3,3',
    '4,5',
  ]);
  expect(outcomes.indexOf('failed')).toBe(7);
});

const skipping = (repeat) => ({ beforeTest: async ({ series }) => (series.repeat === repeat ? 'skip' : 'run') });

it.each([
  ['one question is not answered', measuring(), [1, undefined, 1], {}],
  ['one repeat fails', measuring({ answer: { $lt: 1.001 } }), [1, 1.002, 1], {}],
  ['one repeat is skipped', measuring(), [1, 1], skipping(1)],
  ['the last repeat is skipped', measuring(), [1, 1], skipping(3)],
  ['the value is not a number', t('{id:n}', { repeat: 2, stats: { 'r.id': { range: '*' } } }), [], {}],
  [
    'the probe misses',
    t('G38.3 Z-1 F300', { before: ['{di5fn:4}', 'G0 Z0'], repeat: 2, stats: { 'prb.z': { range: 0 } } }),
    [],
    {},
  ],
])('a stats check fails with too few samples when %s', async (_, test, answers, options) => {
  const { tests } = await run(test, answers, options);
  expect(tests.at(-1).outcome).toBe('failed');
  expect(failures(tests.at(-1)).at(-1).note).toContain('too few samples');
});

it('a test with statistics is skipped with all of its repeats', async () => {
  const { outcomes } = await run(measuring({ require: { firmware: 'tinyg' } }), []);
  expect(outcomes).toEqual(['skipped', 'skipped', 'skipped']);
});

it('a retry does not remove an outlier, and a failed stats check is not retried', async () => {
  const answers = [1, 9, 1, 1, 1];
  const { tests, outcomes } = await run(measuring({ answer: { $lt: 2 } }), answers, retrying);
  expect(outcomes).toEqual(['passed', 'passed', 'failed']);
  expect([tests[2].stats[0].samples, tests[2].attempts, answers]).toEqual([[1, 9, 1, 1], undefined, [1]]);
});

it.each([
  ['one repeat', /2\/3/, 3],
  ['a test that needs its capture', /use/, 4],
])('every repeat of a test with statistics runs when the selection is %s', async (_, grep, count) => {
  const objects = [measuring({ capture: { far: 'answer' } }), t('G4 P${far}', { label: 'use', r: { status: 0 } })];
  const { outcomes } = await run(objects, [1, 1, 1], { load: { select: { grep } } });
  expect(outcomes).toEqual(Array(count).fill('passed'));
});
