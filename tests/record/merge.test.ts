import { expect, test } from 'vitest';
import { mergeRecords } from '../../src/record/merge.js';
import { readRecord } from '../../src/record/read.js';
import { render } from '../../src/reporters/json.js';
import { board, failed, passed, record, scratch, shard } from './records.js';

const tinyg = { boards: [board({ firmware: 'tinyg', build: 440.21 })] };
const noFiles = (index, count) => record([], { shard: { index, count }, boards: [] });
const saved = (merged) => readRecord(scratch().save('merged.json', render(merged)));

test('merging leaves one whole run as it is', () => {
  const run = record([passed('one')], { lab: 7 });
  expect(mergeRecords([run])).toEqual(run);
});

test('boards of one name are told apart, and keep their tests', () => {
  const third = record([passed('three', { board: 'a (2)' })], { boards: [board({ name: 'a (2)' })] });
  const merged = saved(mergeRecords([record([passed('one')]), record([failed('two')], tinyg), third]));
  expect(merged.boards.map(({ name, firmware }) => `${name} ${firmware}`)).toEqual([
    'a g2core',
    'a (2) tinyg',
    'a (2) (2) g2core',
  ]);
  expect(merged.tests.map((entry) => entry.board)).toEqual(['a', 'a (2)', 'a (2) (2)']);
  expect(merged).toMatchObject({ outcome: 'failed', summary: { passed: 2, failed: 1 } });
});

test.each([
  ['all shards', [shard(2, 2), shard(1, 2)], undefined],
  ['a shard alone', [shard(1, 2)], 'shard 2/2 is missing for g2core 101.03'],
  ['a shard twice', [shard(1, 2), shard(2, 2), shard(1, 2)], 'shard 1/2 is given more than once for g2core 101.03'],
  ['two counts', [shard(1, 2), shard(2, 3)], 'the shard counts differ (2, 3) for g2core 101.03'],
  ['a whole run in place of a shard', [shard(1, 2), record([passed('x')])], 'shard 2/2 is missing for g2core 101.03'],
  ['a matrix', [shard(1, 2), shard(2, 2), shard(1, 1, tinyg)], undefined],
  ['a matrix with a hole', [shard(1, 2), shard(2, 2), shard(1, 2, tinyg)], 'shard 2/2 is missing for tinyg 440.21'],
  [
    'shards of two builds',
    [shard(1, 2), shard(2, 2, { boards: [board({ build: 100.26 })] })],
    'shard 1/2 is missing for g2core 100.26; shard 2/2 is missing for g2core 101.03',
  ],
  ['shards with no files', [shard(1, 2), noFiles(2, 2), shard(1, 2, tinyg), noFiles(2, 2)], undefined],
  [
    'one such shard for two gaps',
    [shard(1, 2), noFiles(2, 2), shard(1, 2, tinyg)],
    'shard 2/2 is missing for tinyg 440.21',
  ],
  ['a huge count', [shard(1, 1e9)], '999999999 of 1000000000 shards are missing for g2core 101.03'],
])('merging says whether the shards are complete, also when merged again: %s', (_, records, reason) => {
  const merged = mergeRecords(records);
  for (const result of [merged, mergeRecords([saved(merged)])]) {
    expect([result.outcome, result.reason]).toEqual([reason ? 'error' : 'passed', reason]);
  }
});

test('a late shard completes a merged record', () => {
  const early = saved(mergeRecords([shard(1, 3), shard(2, 3)]));
  expect(mergeRecords([early, shard(3, 3)])).toMatchObject({ outcome: 'passed', reason: undefined });
});

test('merging keeps the worst outcome, its reason, and that a run was replayed or simulated', () => {
  const bad = { outcome: 'interrupted', reason: 'SIGTERM', replayed: true, boards: [board({ simulated: true })] };
  const merged = saved(mergeRecords([record([failed('one')]), record([passed('two')], bad)]));
  expect(mergeRecords([merged, record([passed('three')])])).toMatchObject({
    ...bad,
    boards: [{ simulated: false }, { simulated: true }, { simulated: false }],
  });
});

test("a merged record's own outcome counts, whatever its parts say", () => {
  const merged = { ...mergeRecords([shard(1, 2), shard(2, 2)]), outcome: 'failed' };
  expect(mergeRecords([merged]).outcome).toBe('failed');
});
