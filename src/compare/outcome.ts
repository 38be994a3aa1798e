import { causeOf, isCutShort, isStalled, requirementOf } from '../record/causes.js';
import { hasFailed, outcomeOf } from '../record/results.js';
import type { Check, TestRecord } from '../record/schema.js';
import { checkLine } from '../reporters/phrases.js';
import type { Difference } from './change.js';
import { axisOf } from './keys.js';
import type { Pair } from './pair.js';
import { stopsIn } from './stops.js';

/** How much later than its record shows a stop can reach the board on a busy host. Chosen: an estimate. */
const LATENCY_MS = 250;
const SAME_LANDING = 0.02;

export function outcomeDifferences(pair: Pair): Difference[] {
  const { sides, isIgnored } = pair;
  const [{ test: old }, { test: now }] = sides;
  const outcomes = { kind: 'outcome', old: outcomeOf(old), new: outcomeOf(now) } as const;
  if (isCutShort(old) || isCutShort(now)) {
    const [from, to] = [old, now].map((test) => (isCutShort(test) ? causeOf(test)?.kind : undefined));
    if (from === to || isIgnored('outcome')) return [];
    const how = !from ? 'now cut short' : !to ? 'no longer cut short' : 'cut short in another way';
    return [{ ...outcomes, summary: `the test is ${how}`, detail: (to ? now : old).reason }];
  }
  // Only failed checks count, because --strict or an edited check can change a verdict while the board does the same.
  const [from = [], to = []] = [old, now].map(({ checks }) => checks.filter(hasFailed));
  const isEdited = old.digest && now.digest && old.digest !== now.digest;
  if (from.length > 0 === to.length > 0 || isEdited || isIgnored('outcome')) return [];
  const [failures, other] = to.length > 0 ? [to, old] : [from, now];
  const failure = failures.find((check) => !isIgnored(keyOf(check)) && !failedByChance(check, other, pair));
  const summary = to.length > 0 ? 'the test now fails' : 'the test no longer fails';
  return failure ? [{ ...outcomes, summary, detail: checkLine(failure) }] : [];
}

const keyOf = ({ path }: Check) => path.replace(/^(r(\[\d+\])?|sr|always)\./, '');

/** Whether chance explains a failed check. `other` is the side on which the check did not fail. */
function failedByChance(check: Check, other: TestRecord, { chance, drift, timelines, leavesOut }: Pair): boolean {
  const twin = other.checks.find(({ path }) => path === check.path);
  if (twin && isStalled(twin)) return leavesOut('stall', check.path);
  const axis = axisOf(keyOf(check));
  const [actual, passing] = [check.actual, twin?.actual ?? check.expected];
  if (!axis || typeof actual !== 'number' || typeof passing !== 'number') return false;
  if (drift.isLanding(axis, actual - passing)) return leavesOut('landing', check.path);
  if (!chance.axes.has(axis)) return false;
  // A late stop explains only the distance that the machine covers during the delay.
  const [old = 0, now = 0] = timelines.map(
    (timeline) => (stopsIn(timeline).at(-1)?.t ?? 0) - (timeline.trace[0]?.t ?? 0),
  );
  const speed = Math.max(0, ...timelines.flatMap(({ samples }) => samples.map(({ vel = 0 }) => vel / 60_000)));
  const reach = (speed || Infinity) * (Math.abs(old - now) + LATENCY_MS) + SAME_LANDING;
  return Math.abs(actual - passing) <= reach && leavesOut('landing', check.path);
}

/** A board has changed if it meets a test's `require` on one side only, unless the key is part of its identity. */
export function skipDifference(old: TestRecord, now: TestRecord, isIgnored: Pair['isIgnored']): Difference | undefined {
  const [from, to] = [requirementOf(old), requirementOf(now)];
  const key = (to ?? from)?.key;
  const other = to ? old : now;
  if (key === undefined || isIgnored(key) || !['passed', 'failed'].includes(other.outcome)) return undefined;
  return {
    kind: 'key',
    summary: `the board ${to ? 'no longer' : 'now'} meets what a test requires of ${key}`,
    detail: (to ? now : old).reason,
    key,
    isGone: to !== undefined,
  };
}

/**
 * An error on one side is a change, because a crash of the firmware ends the connection. An interrupt is not a change.
 */
export function errorDifference(
  old: TestRecord,
  now: TestRecord,
  isIgnored: Pair['isIgnored'],
): Difference | undefined {
  const [lost, other] = now.outcome === 'error' ? [now, old] : [old, now];
  const isLost = lost.outcome === 'error' && causeOf(lost)?.kind !== 'interrupted';
  if (!isLost || !['passed', 'failed'].includes(other.outcome) || isIgnored('outcome')) return undefined;
  const summary = `the test ${lost === now ? 'now' : 'no longer'} ends in an error`;
  return { kind: 'outcome', summary, detail: lost.reason, old: old.outcome, new: now.outcome };
}
