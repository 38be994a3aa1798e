import { firmwareOf, type Part, productOf, varsOf } from './parts.js';
import { groupBy } from './results.js';
import type { BoardRecord } from './schema.js';

type Shard = NonNullable<Part['shard']> & {
  /**
   * Its product, its variables, its files and its tests, each in words. The shards of one set agree in all of these.
   */
  suite: string[];
  /** Tells the same shard on another bench from one record that is given twice. */
  bench?: string;
};

const MOST_NAMED = 20;

/** Why the shards do not add up to whole runs. Each firmware build and each product of a CI matrix needs a full set. */
export function shardProblems(parts: Part[], boards: BoardRecord[]): string[] {
  const byName = new Map(boards.map((board) => [board.name, board]));
  const all = parts.flatMap((part) => {
    const own = part.boards.flatMap((name) => byName.get(name) ?? []);
    const firmware = [...new Set(own.flatMap((board) => firmwareOf(board) ?? []))].sort().join(' and ');
    const bench = JSON.stringify([own.map(({ id, port }) => [id, port]), part.meta]);
    return part.shard ? { firmware, shard: { ...part.shard, suite: suiteOf(part), bench } } : [];
  });
  const sets = new Map<string, Shard[]>();
  // Only what differs among the shards is named.
  const differs = (index: number) => new Set(all.map(({ shard }) => shard.suite[index])).size > 1;
  for (const { firmware, shard } of all.filter(({ firmware }) => firmware)) {
    const name = [firmware, ...shard.suite.filter((words, index) => words && differs(index))].join(', ');
    sets.set(name, [...(sets.get(name) ?? []), shard]);
  }
  // A shard with no files, or whose board never answered, has no firmware. It joins a set that lacks a shard of its
  // number.
  const spare: Shard[] = [];
  for (const { shard } of all.filter(({ firmware }) => !firmware)) {
    const copiesIn = (set: Shard[], index: number) => set.filter((other) => other.index === index).length;
    const lacksIt = (set: Shard[]) =>
      set.every(({ count, suite }) => count === shard.count && suite.join() === shard.suite.join()) &&
      set.some(({ index }) => copiesIn(set, index) > copiesIn(set, shard.index));
    ([...sets.values()].find(lacksIt) ?? spare).push({ ...shard, bench: undefined });
  }
  if (spare.length > 0) sets.set('unidentified firmware', spare);
  return [...sets].flatMap(([name, set]) => problemsOf(set).map((problem) => `${problem} for ${name}`)).sort();
}

function suiteOf(part: Part): string[] {
  const product = productOf(part);
  const vars = Object.entries(varsOf(part)).map(([name, value]) => `--var ${name}=${JSON.stringify(value)}`);
  // Each machine may have the files in another folder.
  const files = (part.asked?.paths ?? []).map((path) => path.replace(/[\\/]+$/, '').replace(/.*[\\/]/, ''));
  return [
    product ? `product ${product}` : '',
    vars.sort().join(' '),
    files.sort().join(' '),
    `tests ${part.shard?.plan ?? 'unknown'}`,
  ];
}

function problemsOf(set: Shard[]): string[] {
  const counts = [...new Set(set.map(({ count }) => count))].sort((a, b) => a - b);
  if (counts.length > 1) return [`the shard counts differ (${counts.join(', ')})`];
  const [count = 0] = counts;
  const copies = [...groupBy(set, ({ index }) => [index]).values()];
  // Several benches may each have run every shard.
  const fewest = copies.length < count ? 1 : Math.min(...copies.map(({ length }) => length));
  const isSurplus = (same: Shard[]) =>
    same.length > fewest || new Set(same.map(({ bench }, at) => bench ?? at)).size < same.length;
  const problems = copies.filter(isSurplus).map(([{ index }]) => `shard ${index}/${count} is given more than once`);
  if (count - copies.length > MOST_NAMED)
    return [...problems, `${count - copies.length} of ${count} shards are missing`];
  for (let index = 1; index <= count; index++) {
    if (!set.some((shard) => shard.index === index)) problems.push(`shard ${index}/${count} is missing`);
  }
  return problems;
}
