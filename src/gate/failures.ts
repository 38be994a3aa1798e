import { isDeepStrictEqual } from 'node:util';
import { describeExpected, isMatcher, matches } from '../analysis/matchers.js';
import { axisOf } from '../compare/keys.js';
import { type Timeline, timelineOf } from '../compare/timeline.js';
import { field, isObject, type Json } from '../json.js';
import type { Dialect } from '../protocol/driver.js';
import { causeOf, failedOnlyByStall, isCutShort, isStalled } from '../record/causes.js';
import { hasFailed, outcomeOf } from '../record/results.js';
import type { Check, TestRecord } from '../record/schema.js';
import { extremeOf, landingErrorOf, rangeOf, samplingErrorOf } from './measures.js';
import type { Symptom } from './policy.js';

// How a test failed, as data, and whether two failures are the same one.

/** What is measured never comes out exactly the same twice. */
const MEASURES = /^answer$|^stats\.|^prb\.[^e]|\.(vel|(pos|mpo)\.?[a-z])$/;
/** A measurement is the same failure while it changes by no more than these shares of its error and of its value. */
const DRIFT = { ofError: 0.1, ofValue: 0.02 };
const SAME_DURATION = { share: 0.1, seconds: 0.1 };
const SEQUENCE_STEP = /^sequence\[\d+\]$/;

/** All that a test failed with. */
export function symptomsOf(test: TestRecord, dialect: Dialect): Symptom[] {
  return partsOfFailure(test, timelineOf(test, dialect)).map(({ symptom }) => symptom);
}

function partsOfFailure(test: TestRecord, timeline: Timeline): { symptom: Symptom; check?: Check }[] {
  const cause = causeOf(test);
  const failed = test.checks.filter(hasFailed);
  const isUnchecked = (check: Check) => cause?.kind === 'strict' && check.outcome === 'unchecked' && !isStalled(check);
  return [
    ...(isCutShort(test) && cause ? [{ symptom: { cutShort: cause.kind } }] : []),
    ...failed.map((check) => {
      const { path, expected } = check;
      const reply = replyOf(check, failed, test);
      const symptom = { check: path, reply, expected: typeof expected === 'number' ? expected : undefined };
      return { symptom: { ...symptom, got: gistOf(check, test, timeline) }, check };
    }),
    ...test.checks.filter(isUnchecked).map(({ path }) => ({ symptom: { unchecked: path } })),
  ];
}

/** Which of several replies failed a check that holds for all of them. The failures are in the order of the replies. */
function replyOf(check: Check, failed: Check[], { replies = [] }: TestRecord): number | undefined {
  const [root, ...keys] = check.path.split('.');
  const refused = root === 'file' ? replies.findIndex(({ status }) => status !== 0) : -1;
  if (refused >= 0) return refused;
  if (root !== 'r' || replies.length < 2 || check.actual === undefined) return undefined;
  const twins = failed.filter(({ path, actual }) => path === check.path && isDeepStrictEqual(actual, check.actual));
  const holders = replies.flatMap(({ body, status }, index) =>
    isDeepStrictEqual(keys.reduce<Json | undefined>(field, { ...body, status }), check.actual) ? index : [],
  );
  return holders[twins.indexOf(check)];
}

/**
 * The part of a check's result that identifies the failure, without what depends on chance, on the build number or on
 * our own messages. Undefined if nothing is left.
 */
function gistOf(
  { path, expected, actual = null, atLeast }: Check,
  test: TestRecord,
  timeline: Timeline,
): Json | undefined {
  if (path === 'wire' || path === 'sequence') return undefined;
  if (path.startsWith('always.'))
    return extremeOf('farthest', path.slice('always.'.length), expected, timeline) ?? actual;
  if (SEQUENCE_STEP.test(path) && isObject(expected)) {
    // How near each key came to the state that was never seen, or else its last value.
    const last = Array.isArray(actual) ? actual.at(-1) : undefined;
    const reached = (key: string) => extremeOf('nearest', key, expected[key], timeline) ?? field(last, key) ?? null;
    return Object.fromEntries(Object.keys(expected).map((key) => [key, reached(key)]));
  }
  if (atLeast !== undefined) return { $gte: atLeast, $lte: actual };
  if (path === 'er.length') return { count: actual, st: [...new Set(test.exceptions.map(({ st = null }) => st))] };
  if (path === 'er' && isObject(actual)) return { st: actual.st ?? null };
  return path === 'file' && typeof actual === 'string' ? actual.replace(/^(status \d+) .*/, '$1') : actual;
}

/** What the baseline's results of a test excuse. Undefined if none of them failed. */
export function symptomsIn(baseline: TestRecord[], dialect: Dialect): Symptom[][] | undefined {
  const failures = baseline.filter((test) => outcomeOf(test) === 'failed' && !failedOnlyByStall(test));
  // A check that a stall left unchecked in the baseline may have failed with any value.
  const hidden = (test: TestRecord) => test.checks.filter(isStalled).map(({ path }) => ({ check: path }));
  return failures.length > 0 ? failures.map((test) => [...symptomsOf(test, dialect), ...hidden(test)]) : undefined;
}

/** Whether everything that a test fails with is known. Failing fewer checks than before is not a new failure. */
export function failsAs(test: TestRecord, known: Symptom[], dialect: Dialect): boolean {
  const timeline = timelineOf(test, dialect);
  const left = [...known];
  return partsOfFailure(test, timeline).every(({ symptom, check }) => {
    const index = left.findIndex((one) =>
      check
        ? isSameCheck(one, symptom, { check, test, timeline })
        : one.cutShort === symptom.cutShort && one.unchecked === symptom.unchecked,
    );
    return index >= 0 && left.splice(index, 1).length > 0;
  });
}

interface Context {
  check: Check;
  test: TestRecord;
  timeline: Timeline;
}

function isSameCheck(known: Symptom, now: Symptom, context: Context): boolean {
  const { check: path = '', got: was, reply = now.reply, expected } = known;
  if (path !== now.check || reply !== now.reply) return false;
  if (was === undefined) return true;
  if (path === 'duration') return isSameDuration(was, now.got);
  // A captured or random value moves what is expected, and the result with it.
  const shift = expected !== undefined && now.expected !== undefined ? now.expected - expected : 0;
  const isSame = (at: string, from: Json, to: Json | undefined) => {
    if (typeof from !== 'number' || typeof to !== 'number')
      return isDeepStrictEqual(from, to) || ((from === '*' || isMatcher(from)) && matches(from, to ?? undefined, 0));
    const tolerance = toleranceOf(at, from, to, expected, context) + 1e-9;
    return Math.abs(to - from) <= tolerance || Math.abs(to - shift - from) <= tolerance;
  };
  return SEQUENCE_STEP.test(path) && isObject(was)
    ? Object.entries(was).every(([key, from]) => isSame(`${path}.${key}`, from, field(now.got, key)))
    : isSame(path, was, now.got);
}

/** Each is a number or, where a busy host hid the end, the range in which it lay. */
function isSameDuration(was: Json, now: Json | undefined): boolean {
  const [known, seen] = [rangeOf(was), rangeOf(now)];
  if (!known || !seen) return matches(was, now, 0);
  const [low, high] = known;
  const slack = (seconds: number) => SAME_DURATION.seconds + SAME_DURATION.share * Math.max(0, seconds);
  return seen[0] <= high + slack(high) && seen[1] >= low - slack(low);
}

function toleranceOf(path: string, was: number, now: number, expected: number | undefined, context: Context): number {
  const { check, test, timeline } = context;
  const { precision = 0 } = check;
  if (!MEASURES.test(path)) return precision;
  const key = path.slice(path.indexOf('.') + 1);
  const limits = [
    expected ?? [],
    Object.values(Object(SEQUENCE_STEP.test(check.path) ? field(check.expected, key) : check.expected)),
  ];
  const errors = limits.flat().flatMap((limit) => (typeof limit === 'number' ? Math.abs(was - limit) : []));
  const drift = Math.min(DRIFT.ofValue * Math.abs(was), ...errors.map((error) => DRIFT.ofError * error));
  const sampling = /^(always|sequence)/.test(path) ? samplingErrorOf(key, now, timeline) : 0;
  const landing = landingErrorOf(axisOf(key) ?? '', timeline, test.settled?.rest === 'held');
  return Math.max(precision, drift, sampling, landing);
}

/** Such as `sr.posa 5.04`. */
export function describeSymptoms(symptoms: Symptom[]): string {
  const words = ({ check, reply, got, cutShort, unchecked }: Symptom) => {
    if (check === undefined) return cutShort === undefined ? `${unchecked} unchecked` : `cut short by ${cutShort}`;
    const value = got === undefined ? '' : ` ${got === null ? 'nothing' : describeExpected(got)}`;
    return `${check}${value}${reply === undefined ? '' : ` in r[${reply}]`}`;
  };
  return symptoms.map(words).join(', ');
}
