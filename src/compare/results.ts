import { isCutShort } from '../record/causes.js';
import { groupBy } from '../record/results.js';
import type { TestRecord } from '../record/schema.js';
import { type Conduct, type Sides, saidIn } from './behaviour.js';
import { chanceOf, endApart } from './chance.js';
import type { Difference } from './change.js';
import { differencesOf } from './differences.js';
import { Drift } from './drift.js';
import { ignoring, isSame } from './keys.js';
import type { LeftOut } from './omissions.js';
import { errorDifference, skipDifference } from './outcome.js';
import type { Margin, Pair } from './pair.js';
import { reportFieldDifferences } from './reports.js';
import { stateKeyDifferences } from './state.js';
import { timelineOf } from './timeline.js';

export interface Settings {
  /** Keys to leave out of the comparison, in addition to the usual ones. */
  ignore: string[];
  slower: Margin;
}

export interface Findings {
  /** The differences, each with the new side's result of its test. */
  seen: [Conduct, Difference][];
  leftOut: LeftOut[];
  /** The ids of the tests that ran on both sides. */
  compared: Set<string>;
}

/** Pairs the results of two benches by id and round, and compares each pair. */
export function compareResults([before, after]: Sides<Conduct[]>, settings: Settings, isReseeded = false): Findings {
  const earlier = groupBy(before, ({ test }) => [test.id]);
  const [isUsual, isNamed] = [ignoring([]), ignoring(settings.ignore)];
  const drifts = new Map<string, Drift>();
  const { seen, leftOut, compared }: Findings = { seen: [], leftOut: [], compared: new Set() };
  const pairs: Pair[] = [];

  for (const now of after) {
    const { test } = now;
    const leavesOut: Pair['leavesOut'] = (why, what) => {
      leftOut.push({ test, why, what });
      return true;
    };
    // The gate ignores `outcome` only because it judges that itself.
    const isIgnored = (key: string) =>
      isUsual(key) || (isNamed(key) && (key === 'outcome' || leavesOut('ignored', key)));
    const results = earlier.get(JSON.stringify([test.id]));
    if (!results) {
      leavesOut('added');
      continue;
    }
    const old = counterpart(now, results);
    const sides: Sides<Conduct> = [old, now];
    if (!sides.every(wasTried)) {
      const difference = skipDifference(old.test, test, isIgnored) ?? errorDifference(old.test, test, isIgnored);
      if (difference) seen.push([now, difference]);
      else if (sides.some(wasTried)) leavesOut('oneSided');
      if (difference?.kind === 'outcome') compared.add(test.id);
      continue;
    }
    const drift = drifts.get(now.board.name) ?? new Drift();
    drifts.set(now.board.name, drift);
    if (sendsOtherLines(old.test, test, isReseeded)) {
      leavesOut('edited');
      drift.addValues(saidIn(sides));
      continue;
    }
    const timelines = [timelineOf(old.test, old.dialect), timelineOf(test, now.dialect)] as Pair['timelines'];
    const chance = chanceOf(sides, timelines, drift.isForked);
    const moved = sides.some((side) => side.test.trace || isCutShort(side.test));
    const { slower } = settings;
    const pair: Pair = { sides, said: saidIn(sides), timelines, moved, chance, drift, slower, isIgnored, leavesOut };
    for (const difference of differencesOf(pair)) seen.push([now, difference]);
    const probed = sides.some((side) => side.test.probe) ? [...'xyzabc'] : [];
    drift.addLanding(sides, [...chance.stopped, ...probed]);
    drift.isForked = chance.fork !== undefined && endApart(sides) && !test.terms?.after;
    if (!chance.fork) pairs.push(pair);
    if (test.kind === 'test') compared.add(test.id);
  }

  const ids = new Set(after.map(({ test }) => test.id));
  for (const { test } of before) if (!ids.has(test.id)) leftOut.push({ test, why: 'removed' });
  for (const [{ sides }, difference] of [...stateKeyDifferences(pairs), ...reportFieldDifferences(pairs)])
    seen.push([sides[1], difference]);
  return { seen, leftOut, compared };
}

const wasTried = ({ test }: Conduct) => test.outcome === 'passed' || test.outcome === 'failed';

/** The old result to compare with: from the same board if there is one, and from the same round or else the last. */
function counterpart(now: Conduct, results: [Conduct, ...Conduct[]]): Conduct {
  const own = results.filter(({ board }) => board.id === now.board.id);
  const rounds = own.length > 0 ? own : results;
  return rounds.find(({ test }) => (test.round ?? 1) === (now.test.round ?? 1)) ?? rounds.at(-1) ?? results[0];
}

/**
 * Two tests with the same id can still send different lines: the id does not cover table rows, variables or `before`.
 */
function sendsOtherLines(old: TestRecord, now: TestRecord, isReseeded: boolean): boolean {
  const terms = now.terms ?? old.terms;
  if (isReseeded && (terms ? 'each' in terms : /\[\d+\](\*\d+)?$/.test(now.id))) return true;
  if (!old.terms || !now.terms || old.digest === now.digest) return false;
  const names = Object.keys({ ...old.terms, ...now.terms }).filter((name) =>
    /^(before|send|each|delay)$|^file\s/i.test(name),
  );
  return names.some((name) => !isSame(old.terms?.[name], now.terms?.[name]));
}
