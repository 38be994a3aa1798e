import { firmwareOf, type Part } from './parts.js';
import type { BoardRecord } from './schema.js';

type Shard = NonNullable<Part['shard']>;

const MOST_NAMED = 20;

/** What keeps the shards from being one whole run. Each firmware build of a CI matrix needs a full set. */
export function shardProblems(parts: Part[], boards: BoardRecord[]): string[] {
  const firmwares = new Map(boards.map((board) => [board.name, firmwareOf(board)]));
  const sets = new Map<string, Shard[]>();
  const unidentified: Shard[] = [];
  // Halves of two different suites are no whole.
  const plans = new Set(parts.flatMap(({ shard }) => (shard ? [shard.plan] : [])));
  for (const { shard, boards: names } of parts) {
    if (!shard) continue;
    const firmware = [...new Set(names.flatMap((name) => firmwares.get(name) ?? []))].sort().join(' and ');
    const name = plans.size > 1 ? `${firmware}, tests ${shard.plan ?? 'unknown'}` : firmware;
    if (firmware) sets.set(name, [...(sets.get(name) ?? []), shard]);
    else unidentified.push(shard);
  }
  // A shard with no files, or with a dead board, names no firmware: it fills one gap of its own number.
  const spare: Shard[] = [];
  for (const shard of unidentified) {
    const lacksIt = (set: Shard[]) =>
      set.every(({ index, count, plan }) => plan === shard.plan && count === shard.count && index !== shard.index);
    ([...sets.values()].find(lacksIt) ?? spare).push(shard);
  }
  if (spare.length > 0) sets.set('unidentified firmware', spare);
  return [...sets].flatMap(([firmware, set]) => problemsOf(set).map((problem) => `${problem} for ${firmware}`)).sort();
}

function problemsOf(set: Shard[]): string[] {
  const counts = [...new Set(set.map(({ count }) => count))].sort((a, b) => a - b);
  if (counts.length > 1) return [`the shard counts differ (${counts.join(', ')})`];
  const [count = 0] = counts;
  const problems = new Set<string>();
  const seen = new Set<number>();
  for (const { index } of set) {
    if (seen.has(index)) problems.add(`shard ${index}/${count} is given more than once`);
    seen.add(index);
  }
  if (count - seen.size > MOST_NAMED) return [...problems, `${count - seen.size} of ${count} shards are missing`];
  for (let index = 1; index <= count; index++) {
    if (!seen.has(index)) problems.add(`shard ${index}/${count} is missing`);
  }
  return [...problems];
}
