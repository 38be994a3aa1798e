import { type Part, partsOf } from './parts.js';
import { groupBy } from './results.js';
import { type BoardRecord, FORMAT_VERSION, type RunRecord, type TestRecord } from './schema.js';
import { shardProblems } from './shards.js';
import { summarize, worstOf } from './summary.js';

/** Joins shards and separate runs. The result is never better than the worst of them, nor passed with a shard missing. */
export function mergeRecords(records: RunRecord[]): RunRecord {
  const [only] = records;
  if (only && records.length === 1 && !only.shard && !only.parts) return only;
  const names = new Set<string>();
  const runs = records.map((record) => withUniqueNames(record, names));
  const boards = runs.flatMap((run) => run.boards);
  const parts = runs.flatMap((run) => run.parts);
  const tests = runs.flatMap((run) => run.tests);
  const durations = records.flatMap(({ durationMs }) => durationMs ?? []);
  return {
    formatVersion: FORMAT_VERSION,
    ...conclude(parts, boards),
    version: agreed(parts.map(({ version }) => version)),
    startedAt: parts.flatMap(({ startedAt }) => startedAt ?? []).sort()[0],
    durationMs: durations.length > 0 ? durations.reduce((a, b) => a + b) : undefined,
    replayed: [...records, ...parts].some(({ replayed }) => replayed) || undefined,
    meta: metaOf(parts),
    seed: agreed(parts.map(({ seed }) => seed)),
    parts,
    boards,
    summary: summarize(tests),
    tests,
  };
}

function conclude(parts: Part[], boards: BoardRecord[]): Pick<RunRecord, 'outcome' | 'reason'> {
  const problems = shardProblems(parts, boards);
  const outcomes = parts.map(({ outcome }) => outcome);
  if (problems.length > 0) outcomes.push('error');
  const reasons = new Set([...problems, ...parts.flatMap(({ reason }) => reason ?? [])]);
  return {
    outcome: worstOf(outcomes),
    reason: [...reasons].join('; ') || undefined,
  };
}

/** A merged record's outcome normally follows from its parts. If it does not, that outcome is kept as an extra part. */
function claimsOf(record: RunRecord): Part[] {
  const parts = partsOf(record);
  if (!record.parts) return parts;
  const { outcome, reason } = conclude(parts, record.boards);
  if (outcome === record.outcome && reason === record.reason) return parts;
  return [...parts, { outcome: record.outcome, reason: record.reason, boards: [] }];
}

function withUniqueNames(
  record: RunRecord,
  taken: Set<string>,
): { boards: BoardRecord[]; parts: Part[]; tests: TestRecord[] } {
  const renamed = new Map<string, string>();
  for (const { name } of record.boards) {
    let unique = name;
    for (let number = 2; taken.has(unique); number++) unique = `${name} (${number})`;
    taken.add(unique);
    renamed.set(name, unique);
  }
  const rename = (name: string) => renamed.get(name) ?? name;
  return {
    boards: record.boards.map((board) => ({ ...board, name: rename(board.name) })),
    parts: claimsOf(record).map((part) => ({ ...part, boards: part.boards.map(rename) })),
    tests: record.tests.map((test) => ({ ...test, board: rename(test.board) })),
  };
}

/** Where the runs differ, as those of two units do, every value is named. */
function metaOf(parts: Part[]): RunRecord['meta'] {
  const byName = groupBy(
    parts.flatMap(({ meta = {} }) => Object.entries(meta)),
    ([name]) => [name],
  );
  const joined = [...byName.values()].map((all) => [all[0][0], [...new Set(all.map(([, value]) => value))].join(', ')]);
  return joined.length > 0 ? Object.fromEntries(joined) : undefined;
}

function agreed<T>(values: T[]): T | undefined {
  const given = new Set(values.filter((value) => value !== undefined));
  return given.size === 1 ? [...given][0] : undefined;
}
