import { firmwareOf, type Part, partsByBoard, productOf, varsOf } from './parts.js';
import { groupBy, ran } from './results.js';
import type { BoardRecord, RunRecord, TestRecord } from './schema.js';

/** The boards that ran the suite once between them, on one build and for one product. Shards and `--split` make it several. */
export interface Bench {
  /** Such as `g2core 101.03 (mill)`. */
  name: string;
  product?: string;
  boards: [BoardRecord, ...BoardRecord[]];
  /** The run of each board. */
  parts: (Part | undefined)[];
  tests: TestRecord[];
}

export interface BenchPair {
  old: Bench;
  now: Bench;
  /** The baseline has no bench for this one, so it is compared with the most similar bench. */
  isExtra: boolean;
}

/** The build and product of each board that said what it runs, by the board's name. Tests on one say nothing of another. */
export function targetsOf(record: RunRecord): Map<string, string> {
  const parts = partsByBoard(record);
  return new Map(
    record.boards.flatMap((board) => {
      const [firmware, product] = [firmwareOf(board), productOf(parts.get(board.name))];
      return firmware ? [[board.name, product ? `${firmware} (${product})` : firmware]] : [];
    }),
  );
}

export function benchesOf(record: RunRecord): Bench[] {
  const [targets, parts] = [targetsOf(record), partsByBoard(record)];
  const tests = groupBy(record.tests, ({ board }) => [board]);
  const benches: Bench[] = [];
  for (const board of record.boards) {
    const [name, part] = [targets.get(board.name), parts.get(board.name)];
    if (name === undefined) continue;
    const own: Bench = {
      name,
      product: productOf(part),
      boards: [board],
      parts: [part],
      tests: tests.get(JSON.stringify([board.name])) ?? [],
    };
    const [bench] = benches
      .filter((other) => other.name === name && completes(own, other))
      .sort((a, b) => likenessOf(own, b) - likenessOf(own, a));
    if (!bench) benches.push(own);
    else Object.assign(bench, joined(bench, own));
  }
  return benches;
}

const joined = (a: Bench, b: Bench): Partial<Bench> => ({
  boards: [...a.boards, ...b.boards],
  parts: [...a.parts, ...b.parts],
  tests: [...a.tests, ...b.tests],
});

/**
 * Whether a board belongs to this bench: it ran none of the bench's tests, or it is one of the bench's boards and ran
 * some tests again.
 */
function completes({ boards: [board], parts: [part], tests }: Bench, bench: Bench): boolean {
  const isPartial = (one: Part | undefined) => (one?.asked?.leftOut.length ?? 0) > 0;
  const isRerun = bench.boards.some(({ id, port }, index) => {
    const other = bench.parts[index];
    const looksSame =
      other !== part && id === board.id && port === board.port && namesOf(other).join() === namesOf(part).join();
    // Two hosts may each have a board with no id on a port of the same name.
    const isSure = Boolean(id) || other?.startedAt === part?.startedAt;
    const hasSameFiles = `${other?.asked?.paths}` === `${part?.asked?.paths}`;
    return looksSame && (isPartial(part) !== isPartial(other) || (isSure && hasSameFiles));
  });
  const keyOf = ({ id, round }: TestRecord) => `${round ?? 1} ${id}`;
  const taken = new Set(bench.tests.map(keyOf));
  return isRerun || !tests.some((test) => test.kind === 'test' && taken.has(keyOf(test)));
}

/** The values of `--meta` and `--var`. */
const namesOf = (part: Part | undefined) =>
  [...Object.entries(part?.meta ?? {}), ...Object.entries(varsOf(part))].map((entry) => JSON.stringify(entry)).sort();

const factsOf = (part: Part | undefined) => [...namesOf(part), ...(part?.asked?.paths ?? [])];

/**
 * Higher for two benches that are more likely the same one. `--meta`, `--var` and the paths count most, then the
 * board's id, then its port.
 */
function likenessOf(a: Bench, b: Bench): number {
  const shared = (these: unknown[], those: unknown[]) =>
    [...new Set(these)].filter((one) => one && those.includes(one)).length;
  const fact = (key: 'id' | 'port') =>
    Math.sign(shared(...([a, b].map(({ boards }) => boards.map((board) => board[key])) as [unknown[], unknown[]])));
  return 4 * shared(a.parts.flatMap(factsOf), b.parts.flatMap(factsOf)) + 2 * fact('id') + fact('port');
}

/**
 * Pairs each bench of `old` with its own bench of `now`, of the same firmware and product. `missing` are those with no
 * partner.
 */
export function pairBenches(old: Bench[], now: Bench[]): { pairs: BenchPair[]; missing: Bench[]; added: Bench[] } {
  const buildOf = ({ boards: [board] }: Bench) => firmwareOf(board);
  const candidates = old.flatMap((before) => {
    const peers = now.filter(
      ({ boards: [{ firmware }], product = before.product }) =>
        firmware === before.boards[0].firmware && product === (before.product ?? product),
    );
    const siblings = old.filter(({ boards: [{ firmware }] }) => firmware === before.boards[0].firmware);
    // If the run has all of the baseline's builds, benches are paired by build, since boards may have been swapped.
    // Otherwise each board is taken to have been given a newer build.
    const keepsBuilds = siblings.every((one) => now.some((other) => buildOf(other) === buildOf(one)));
    const tried = new Set(before.tests.filter(ran).map(({ id }) => id));
    return peers.map((after) => {
      const isSameBuild = Number(buildOf(before) === buildOf(after));
      const likeness = likenessOf(before, after);
      const rank = [
        Number(before.product === after.product),
        keepsBuilds ? isSameBuild : 0,
        likeness >> 1,
        isSameBuild,
        likeness,
        -Math.abs(rankOf(before, old) - rankOf(after, now)),
        peers.length > 1 ? after.tests.filter((test) => ran(test) && tried.has(test.id)).length : 0,
      ];
      return { old: before, now: after, rank };
    });
  });
  candidates.sort((a, b) => b.rank.map((value, index) => value - (a.rank[index] ?? 0)).find(Boolean) ?? 0);

  const pairs: BenchPair[] = [];
  const isFree = (side: 'old' | 'now', bench: Bench) => !pairs.some((pair) => pair[side] === bench);
  for (const isExtra of [false, true]) {
    for (const { old, now } of candidates) {
      if (isFree('now', now) && (isExtra || isFree('old', old))) pairs.push({ old, now, isExtra });
    }
  }
  return {
    pairs: pairs.sort((a, b) => now.indexOf(a.now) - now.indexOf(b.now)),
    missing: old.filter((bench) => isFree('old', bench)),
    added: now.filter((bench) => isFree('now', bench)),
  };
}

/** How many older builds of its firmware the record has. */
function rankOf({ boards: [{ firmware, build }] }: Bench, all: Bench[]): number {
  const builds = all.flatMap(({ boards: [board] }) => (board.firmware === firmware ? (board.build ?? 0) : []));
  return new Set(builds.filter((other) => other < (build ?? 0))).size;
}
