import { requirementOf } from '../record/causes.js';
import { hasFailed, outcomeOf } from '../record/results.js';
import type { TestRecord } from '../record/schema.js';
import { causesOf, duration } from '../reporters/phrases.js';
import { isListed } from './behaviour.js';
import type { Difference } from './change.js';
import { probeDifferences, spreadDifferences } from './measures.js';
import type { Pair } from './pair.js';
import { AXES, pathDifferences } from './path.js';
import { replyDifferences, textDifferences } from './replies.js';
import { exceptionDifferences, stateDifferences } from './state.js';

const NEARBY = 1;
const FINDERS = [
  outcomeDifferences,
  exceptionDifferences,
  pathDifferences,
  stateDifferences,
  probeDifferences,
  spreadDifferences,
  replyDifferences,
  textDifferences,
  durationDifferences,
];

/** Every way in which the two sides of one test differ. */
export function differencesOf(pair: Pair): Difference[] {
  if (pair.isRace) return [];
  const [old, now] = pair.sides.map(({ test }) => isCutShort(test));
  // What a test that timed out had done by then is chance.
  const differences = (old || now ? [outcomeDifferences, exceptionDifferences] : FINDERS).flatMap((find) => find(pair));
  const [from, to] = pair.sides.map(({ test }) => test.trace);
  const traces = from && to && { old: from, new: to };
  return differences.map((one) => (one.kind === 'state' && one.key?.match(/^(pos|mpo)/) ? { ...one, traces } : one));
}

/** By a timeout or a reset, as opposed to failing a check. */
function isCutShort(test: TestRecord): boolean {
  return (
    test.outcome === 'failed' && test.reason !== undefined && test.checks.every(({ outcome }) => outcome === 'passed')
  );
}

function outcomeDifferences({ sides: [{ test: old }, { test: now }], isInterrupted, isIgnored }: Pair): Difference[] {
  if (isIgnored('outcome')) return [];
  if (isCutShort(old) !== isCutShort(now)) {
    const summary = isCutShort(now) ? 'the test is now cut short' : 'the test is no longer cut short';
    return [
      { kind: 'outcome', summary, detail: (isCutShort(now) ? now : old).reason, old: old.outcome, new: now.outcome },
    ];
  }
  // --strict, an edited check and the landing place of a hold all change a verdict while the board does the same.
  const counts = ({ path }: { path: string }) => !isIgnored(path.replace(/^(r(\[\d+\])?|sr|always)\./, ''));
  const [from, to] = [old, now].map((test) => test.checks.filter(hasFailed).some(counts));
  const isEdited = old.digest && now.digest && old.digest !== now.digest;
  if (from === to || isInterrupted || isEdited) return [];
  const summary = to ? 'the test now fails' : 'the test no longer fails';
  return [{ kind: 'outcome', summary, detail: causesOf(to ? now : old)[0], old: outcomeOf(old), new: outcomeOf(now) }];
}

function durationDifferences({ sides: [{ test: old }, { test: now }], slower, moved, isIgnored }: Pair): Difference[] {
  const [short, long] = [Math.min(old.durationMs, now.durationMs), Math.max(old.durationMs, now.durationMs)];
  if (long <= short * slower.ratio || long - short <= slower.floorMs || isIgnored('duration')) return [];
  if (startApart(old, now)) return [];
  // Versions of the runner wait differently for a board that stands still, and an operator takes any time.
  if ((!moved && isListed(old) !== isListed(now)) || [old, now].some(asks)) return [];
  const summary = `the test takes ${now.durationMs > old.durationMs ? `over ${slower.ratio} times as long` : `under 1/${slower.ratio} of the time`}`;
  const detail = `${duration(now.durationMs)}, not ${duration(old.durationMs)}`;
  return [{ kind: 'duration', summary, detail, key: 'duration', old: old.durationMs, new: now.durationMs }];
}

function asks({ checks, terms }: TestRecord): boolean {
  const steps = [terms?.before ?? [], terms?.after ?? []].flat();
  return (
    checks.some(({ path }) => /^(ask|answer|operator)$/.test(path)) ||
    steps.some((step) => /^\s*ask\s/i.test(String(step)))
  );
}

/** The way to the same target is then not the same. */
function startApart({ trace: [from] = [] }: TestRecord, { trace: [to] = [] }: TestRecord): boolean {
  return AXES.some((axis) => Math.abs((from?.[axis] ?? Number.NaN) - (to?.[axis] ?? Number.NaN)) > NEARBY);
}

/** A board that no longer meets a test's `require` has changed, unless that asks who it is. */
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
  };
}
