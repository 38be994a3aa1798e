import { isDeepStrictEqual } from 'node:util';
import { describeExpected, isMatcher, matches } from '../analysis/matchers.js';
import { isObject, type Json } from '../json.js';
import { causeOf, failedOnlyByStall, isCutShort, isStalled } from '../record/causes.js';
import { hasFailed, outcomeOf } from '../record/results.js';
import type { Check, TestRecord } from '../record/schema.js';
import type { Symptom } from './policy.js';

// How a test failed, as data, and whether two failures are the same one.

/** What is measured never comes out exactly the same twice. */
const MEASURES = /^(duration|answer)$|^(always|stats)\.|^prb\.[^e]|\.(vel|(pos|mpo)\.?[a-z])$/;
/** A measure may move by this share of its error, and of its size, and still be the same failure. */
const DRIFT = { ofError: 0.1, ofValue: 0.02 };
const SAME_DURATION = { share: 0.1, seconds: 0.1 };
/** Where a hold or a kill stops the machine varies far more. */
const SAME_LANDING = 0.5;

/** All that a test failed with. */
export function symptomsOf(test: TestRecord): Symptom[] {
  return partsOfFailure(test).map(({ symptom }) => symptom);
}

function partsOfFailure(test: TestRecord): { symptom: Symptom; check?: Check }[] {
  const cause = causeOf(test);
  const isUnchecked = (check: Check) => cause?.kind === 'strict' && check.outcome === 'unchecked' && !isStalled(check);
  return [
    ...(isCutShort(test) && cause ? [{ symptom: { cutShort: cause.kind } }] : []),
    ...test.checks.filter(hasFailed).map((check) => ({ symptom: symptomOf(check), check })),
    ...test.checks.filter(isUnchecked).map(({ path }) => ({ symptom: { unchecked: path } })),
  ];
}

function symptomOf({ path, expected, actual = null }: Check): Symptom {
  // Which states were glimpsed is chance, and so is the garbage in a damaged line.
  if (/^(sequence(\[\d+\])?|wire)$/.test(path)) return { check: path };
  return { check: path, ...(typeof expected === 'number' && { expected }), got: gist(path, actual) };
}

/** Without the board's build number, and without our own words for a status. */
function gist(path: string, actual: Json): Json {
  if (path === 'er' && isObject(actual)) return { st: actual.st ?? null };
  return path === 'file' && typeof actual === 'string' ? actual.replace(/^(status \d+) .*/, '$1') : actual;
}

/** What the baseline's results of a test excuse. Undefined if none of them failed. */
export function symptomsIn(baseline: TestRecord[]): Symptom[][] | undefined {
  const failures = baseline.filter((test) => outcomeOf(test) === 'failed' && !failedOnlyByStall(test));
  // What a stall hid there may have failed in any way.
  const hidden = (test: TestRecord) => test.checks.filter(isStalled).map(({ path }) => ({ check: path }));
  return failures.length > 0 ? failures.map((test) => [...symptomsOf(test), ...hidden(test)]) : undefined;
}

/** Whether each thing that a test fails with is among the known ones. To fail with fewer is no new failure. */
export function failsAs(test: TestRecord, known: Symptom[]): boolean {
  const left = [...known];
  return partsOfFailure(test).every(({ symptom, check }) => {
    const index = left.findIndex((one) => isSame(one, symptom, check, test));
    return index >= 0 && left.splice(index, 1).length > 0;
  });
}

function isSame(known: Symptom, now: Symptom, check: Check | undefined, test: TestRecord): boolean {
  if (!check) return known.cutShort === now.cutShort && known.unchecked === now.unchecked;
  const { got: was, expected } = known;
  if (known.check !== now.check) return false;
  if (was === undefined || isDeepStrictEqual(was, now.got)) return true;
  if (typeof was !== 'number' || typeof now.got !== 'number')
    return (was === '*' || isMatcher(was)) && matches(was, now.got ?? undefined, 0);
  // A captured or random value moves what is expected, and the result with it.
  const shift = expected !== undefined && now.expected !== undefined ? now.expected - expected : 0;
  const tolerance = toleranceOf(check, was, expected, test) + 1e-9;
  return Math.abs(now.got - was) <= tolerance || Math.abs(now.got - shift - was) <= tolerance;
}

function toleranceOf({ path, precision = 0 }: Check, was: number, expected: number | undefined, test: TestRecord) {
  if (!MEASURES.test(path)) return precision;
  if (path === 'duration') return SAME_DURATION.seconds + SAME_DURATION.share * was;
  const isStopped = test.signals?.some(({ atRest, phase }) => !atRest && !phase.startsWith('after'));
  if (expected === undefined) return Math.abs(was) * (isStopped ? SAME_LANDING : DRIFT.ofValue);
  return Math.max(precision, Math.min(DRIFT.ofError * Math.abs(was - expected), DRIFT.ofValue * Math.abs(was)));
}

/** Such as `sr.posa 5.04`. */
export function describeSymptoms(symptoms: Symptom[]): string {
  const words = ({ check, got, cutShort, unchecked }: Symptom) => {
    if (check === undefined) return cutShort === undefined ? `${unchecked} unchecked` : `cut short by ${cutShort}`;
    return got === undefined ? check : `${check} ${got === null ? 'nothing' : describeExpected(got)}`;
  };
  return symptoms.map(words).join(', ');
}
