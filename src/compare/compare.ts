import { commandLine } from '../command-line.js';
import { isObject } from '../json.js';
import { askedByBoard } from '../record/asked.js';
import { firmwareOf, partsOf } from '../record/parts.js';
import { groupBy } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { counted, placeOf, titleOf } from '../reporters/phrases.js';
import { type Conduct, conductOn, type Sides, saidIn } from './behaviour.js';
import { type Bench, describeBenches, pairBenches } from './boards.js';
import { type Change, type Comparison, type Difference, KINDS, type Sighting } from './change.js';
import { differencesOf, skipDifference } from './differences.js';
import { Drift } from './drift.js';
import { ignoring, isSame } from './keys.js';
import type { Pair } from './pair.js';
import { differencesOfExceptions, stateKeyDifferences } from './state.js';
import { timingOf } from './timing.js';

export interface Settings {
  /** Keys that are no behaviour, beside the usual ones. */
  ignore: string[];
  slower: Pair['slower'];
}

/** Why a test is not compared. */
const GAPS = {
  added: 'only in the new record',
  removed: 'only in the old record',
  oneSided: 'skipped, not run or in error on one side',
  edited: 'sent other lines: edited, or with another --seed or --var',
  race: 'sent a hold or a kill so near the start or the end of a move that the outcome is chance',
};

type Seen = [where: Conduct | undefined, Difference];

/** How the boards of `now` behaved differently from those of `old`, whatever the tests checked. */
export function compareRecords(records: Sides<RunRecord>, settings: Settings): Comparison {
  const { pairs, unpaired } = pairBenches(records);
  const gaps = new Map<keyof typeof GAPS, Set<string>>();
  const skip = (why: keyof typeof GAPS, { id, kind }: TestRecord) =>
    kind === 'test' && gaps.set(why, (gaps.get(why) ?? new Set()).add(id));
  const results = pairs.map((benches) => {
    const between = describeBenches(benches);
    const { seen, compared } = compareBenches(records, benches, settings, skip);
    return { between, compared, changes: grouped(seen, between, rerunIn(records[1])) };
  });
  const rank = ({ kind }: Change) => KINDS.indexOf(kind);
  return {
    between: results.map(({ between }) => between),
    compared: results.reduce((sum, { compared }) => sum + compared, 0),
    changes: results
      .flatMap(({ changes }) => changes)
      .sort((a, b) => rank(a) - rank(b) || b.tests.length - a.tests.length),
    notes: [
      ...records.flatMap(({ outcome, reason }, side) =>
        outcome === 'error' || outcome === 'interrupted'
          ? `The outcome of the ${side ? 'new' : 'old'} run is "${outcome}"${reason ? `: ${reason}` : '.'}`
          : [],
      ),
      ...unpaired.map(([board]) => `Not compared: ${firmwareOf(board)}, which only one record has.`),
      ...[...gaps].map(([why, ids]) => `Not compared: ${counted(ids.size, 'test')} ${GAPS[why]}.`),
    ],
  };
}

function compareBenches(
  records: Sides<RunRecord>,
  benches: Sides<Bench>,
  { ignore, slower }: Settings,
  skip: (why: keyof typeof GAPS, test: TestRecord) => void,
) {
  const [before, after] = [conductOf(records[0], benches[0]), conductOf(records[1], benches[1])];
  const earlier = groupBy(before, ({ test }) => [test.id]);
  const isIgnored = ignoring(ignore);
  const isReseeded = seedsOf(records[0]) !== seedsOf(records[1]);
  const drifts = new Map<string, Drift>();
  const [seen, pairs]: [Seen[], Pair[]] = [[], []];

  for (const now of after) {
    const results = earlier.get(JSON.stringify([now.test.id]));
    if (!results) {
      skip('added', now.test);
      continue;
    }
    const old = counterpart(now, results);
    const sides: Sides<Conduct> = [old, now];
    if (!sides.every(wasTried)) {
      const difference = skipDifference(old.test, now.test, isIgnored);
      if (difference) seen.push([now, difference]);
      else if (sides.some(wasTried)) skip('oneSided', now.test);
      continue;
    }
    const drift = drifts.get(now.board.name) ?? new Drift();
    drifts.set(now.board.name, drift);
    if (sendsOtherLines(old.test, now.test, isReseeded)) {
      skip('edited', now.test);
      drift.addValues(saidIn(sides));
      continue;
    }
    const pair: Pair = { sides, said: saidIn(sides), ...timingOf(sides), drift, isIgnored, slower };
    for (const difference of differencesOf(pair)) seen.push([now, difference]);
    if (pair.isStoppedShort) drift.addLanding(sides);
    if (pair.isRace) skip('race', now.test);
    else pairs.push(pair);
  }

  const ids = new Set(after.map(({ test }) => test.id));
  for (const { test } of before) if (!ids.has(test.id)) skip('removed', test);
  for (const [{ sides }, difference] of stateKeyDifferences(pairs)) seen.push([sides[1], difference]);
  const [strayBefore = [], strayAfter = []] = benches.map((bench) =>
    bench.flatMap(({ exceptions = [] }) => exceptions),
  );
  for (const stray of differencesOfExceptions(strayBefore, strayAfter, isIgnored)) {
    seen.push([undefined, { ...stray, summary: `${stray.summary} outside any test` }]);
  }
  const compared = new Set(pairs.flatMap(({ sides: [{ test }] }) => (test.kind === 'test' ? test.id : []))).size;
  return { seen, compared };
}

function conductOf({ tests }: RunRecord, bench: Bench): Conduct[] {
  return bench.flatMap((board) =>
    conductOn(
      board,
      tests.filter((test) => test.board === board.name),
    ),
  );
}

const wasTried = ({ test }: Conduct) => test.outcome === 'passed' || test.outcome === 'failed';
const seedsOf = (record: RunRecord) => [...new Set(partsOf(record).map(({ seed }) => seed))].join();

/** Of several boards the same one if it can be, and of several rounds the same or else the last. */
function counterpart(now: Conduct, results: [Conduct, ...Conduct[]]): Conduct {
  const own = results.filter(({ board }) => board.id === now.board.id);
  const rounds = own.length > 0 ? own : results;
  return rounds.find(({ test }) => (test.round ?? 1) === (now.test.round ?? 1)) ?? rounds.at(-1) ?? results[0];
}

/** An id covers a test's `send` as written, but not its rows, its variables or its other lines. */
function sendsOtherLines(old: TestRecord, now: TestRecord, isReseeded: boolean): boolean {
  const terms = now.terms ?? old.terms;
  if (isReseeded && (terms ? 'each' in terms : /\[\d+\](\*\d+)?$/.test(now.id))) return true;
  if (!old.terms || !now.terms || old.digest === now.digest) return false;
  const names = Object.keys({ ...old.terms, ...now.terms }).filter((name) =>
    /^(before|send|each|delay)$|^file\s/i.test(name),
  );
  return names.some((name) => !isSame(old.terms?.[name], now.terms?.[name]));
}

function grouped(seen: Seen[], between: string, rerun: (where: Conduct) => string): Change[] {
  return [...groupBy(seen, ([, { kind, summary }]) => [kind, summary]).values()].map((group) => {
    const [[, { kind, summary, key }]] = group;
    const tests = new Map<string, Sighting>();
    for (const [where, { detail, old, new: now, traces }] of group) {
      if (!where || tests.has(where.test.id)) continue;
      const { test } = where;
      const label = titleOf({ ...test, round: undefined });
      tests.set(test.id, {
        id: test.id,
        label,
        place: placeOf(test),
        detail,
        old,
        new: now,
        rerun: rerun(where),
        traces,
      });
    }
    return { kind, summary, key, between, tests: [...tests.values()] };
  });
}

/** With the flags that decide what the test sends. */
function rerunIn(record: RunRecord): (where: Conduct) => string {
  const asked = askedByBoard(record);
  const seeds = new Map(partsOf(record).flatMap(({ boards, seed }) => boards.map((name) => [name, seed])));
  return ({ test, board }) => {
    const { vars, root, delay } = asked.get(board.name)?.overrides ?? {};
    const named = Object.entries({ port: board.port, seed: seeds.get(board.name), root, delay });
    const values = Object.entries(isObject(vars) ? vars : {}).map(([name, value]) => [
      'var',
      `${name}=${JSON.stringify(value)}`,
    ]);
    const flags = [...named, ...values].flatMap(([name, value]) =>
      value === undefined ? [] : [`--${name}`, String(value)],
    );
    return commandLine(test.suite ?? placeOf(test), '-v', '3', ...flags);
  };
}
