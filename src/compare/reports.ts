import { field } from '../json.js';
import type { Attempt } from '../record/schema.js';
import { isOfGrblFamily, listsRefusalsAndReports } from './behaviour.js';
import type { Difference } from './change.js';
import type { Pair } from './pair.js';

// Compares the status reports that a G-code sender would see: the answers to `?`, or the reports that come unasked.

type Tally = NonNullable<Attempt['reports']>;

/** The Grbl family puts these into every tenth to thirtieth report. `A` comes with `Ov`. */
const PERIODIC = ['WCO', 'Ov'];
/** A field counts as missing once it was due in this many reports, or at least twice in each of this many tests. */
const DUE = { reports: 12, tests: 3 };

/** A state that lasts this long cannot fall between two reports. */
const SHOWN_MS = 400;
/** These states are left to state.ts, which compares how a test ends. */
const AT_REST = /^(Idle|Alarm|Hold)$/;
const QUERY_BYTES = 16;

const described = (name: string, side: number): Difference => ({
  kind: 'key',
  summary: `the status report that a sender gets ${side === 0 ? 'no longer' : 'now'} has ${name}`,
  key: name,
  keyOf: 'report',
  isGone: side === 0,
});

/** Fields that every report of a test has on one side and none on the other, and fields that are printed in another way. */
export function reportDifferences({ sides, isIgnored }: Pair): Difference[] {
  const [old, now] = sides.map(({ test }) => test.reports);
  if (!old?.last || !now?.last) return [];
  const only = [old, now].flatMap((these, side) => {
    const others = side === 0 ? now : old;
    return Object.entries(these.count > 1 ? these.fields : {})
      .filter(([name, count]) => count === these.count && !field(others.fields, name))
      .filter(([name]) => ![...PERIODIC, 'A'].includes(name) && !isIgnored(name))
      .map(([name]) => described(name, side));
  });
  const [before, after] = [formsIn(old.last), formsIn(now.last)];
  const reworded = [...before].flatMap(([name, from]): Difference | [] => {
    const to = after.get(name);
    if (to === undefined || to === from || isIgnored(name)) return [];
    return {
      kind: 'text',
      summary: `the status report prints ${name} as ${to}, not as ${from}`,
      key: name,
      old: from,
      new: to,
    };
  });
  return [...only, ...reworded, ...roomDifferences(old.last, now.last, isIgnored)];
}

/** A sender counts on the free room that `Bf` gives at rest. A query of ours may be in the receive buffer. */
function roomDifferences(old: string, now: string, isIgnored: Pair['isIgnored']): Difference[] {
  const [from, to] = [old, now].map((report) => /^<Idle\|.*\|Bf:((\d+),(\d+))/.exec(report));
  if (!from || !to || (from[2] === to[2] && Math.abs(Number(from[3]) - Number(to[3])) <= QUERY_BYTES)) return [];
  const summary = `the status report has Bf:${to[1]} at rest, not Bf:${from[1]}`;
  return isIgnored('Bf') ? [] : [{ kind: 'value', summary, key: 'Bf', old: from[1], new: to[1] }];
}

/** The states that one side's reports showed for some time during a test, and the other side's never did. */
export function stateShownDifferences({ sides, isIgnored, leavesOut }: Pair): Difference[] {
  // g2core and TinyG report only changes, so the report with the state may have come before the test began.
  if (!isOfGrblFamily(sides[1])) return [];
  return [0, 1].flatMap((side) => {
    const [these, those] = [sides[side]?.test, sides[1 - side]?.test];
    const [shown, others] = [these?.reports?.states ?? {}, those?.reports?.states];
    return Object.entries(shown).flatMap(([name, ms]): Difference | [] => {
      if (!others || ms < SHOWN_MS || name in others || AT_REST.test(name) || isIgnored('stat')) return [];
      if (those?.stalls && leavesOut('stall', 'states')) return [];
      const summary = `the reports during the test ${side === 0 ? 'no longer' : 'now'} show the state ${name}`;
      return { kind: 'state', summary, key: 'states', [side === 0 ? 'old' : 'new']: name };
    });
  });
}

/** Each list of numbers in a report, such as `MPos` with `0.000,0.000,0.000`. */
function formsIn(report: string): Map<string, string> {
  const lists = [...report.matchAll(/\|(\w+):([-\d.,]+)(?=[|>])/g)];
  const formOf = (list: string) =>
    list.replace(/-?\d+(\.\d*)?/g, (_, decimals = '') => `0${decimals.replace(/\d/g, '0')}`);
  return new Map(lists.map(([, name = '', list = '']) => [name, formOf(list)]));
}

/** Fields that some reports of one side have and none of the other's, each with the first test that shows it. */
export function reportFieldDifferences(pairs: Pair[]): [Pair, Difference][] {
  const tallied = pairs.filter(({ sides }) => sides.every(({ test }) => listsRefusalsAndReports(test)));
  return [0, 1].flatMap((side) => {
    const namesOn = (which: number) => new Set(tallied.flatMap((pair) => Object.keys(tallyOf(pair, which).fields)));
    const others = namesOn(1 - side);
    return [...namesOn(side)].flatMap((name): [Pair, Difference][] => {
      if (others.has(name)) return [];
      const witness = PERIODIC.includes(name)
        ? tallied.find(
            (pair) => tallyOf(pair, 1 - side).overdue?.includes(name) && field(tallyOf(pair, side).fields, name),
          )
        : firstIfOftenDue(name, side, tallied);
      return witness && !witness.isIgnored(name) ? [[witness, described(name, side)]] : [];
    });
  });
}

const tallyOf = ({ sides }: Pair, side: number): Tally => sides[side]?.test.reports ?? { count: 0, fields: {} };

/** A field that comes only in some states, such as `Ln` in motion, can be missed now and then. */
function firstIfOftenDue(name: string, side: number, pairs: Pair[]): Pair | undefined {
  const showing = pairs.filter(
    (pair) => field(tallyOf(pair, side).fields, name) && !pair.sides.some(({ test }) => test.stalls),
  );
  const due = showing.map((pair) => {
    const [these, those] = [tallyOf(pair, side), tallyOf(pair, 1 - side)];
    // If the other side sent no report at all, every report with the field counts as missing.
    const share = those.count === 0 ? 1 : Math.min(1, those.count / these.count);
    return Number(field(these.fields, name)) * share;
  });
  const isOften =
    due.reduce((a, b) => a + b, 0) >= DUE.reports || due.filter((count) => count >= 2).length >= DUE.tests;
  return isOften ? showing[0] : undefined;
}
