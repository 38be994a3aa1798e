import { isDeepStrictEqual } from 'node:util';
import { describeExpected, isMatcher, matches } from '../analysis/matchers.js';
import { field, isObject, type Json, type JsonObject } from '../json.js';
import type { TestRecord } from '../record/schema.js';
import { variablesIn } from '../suite/language/variables.js';
import { DEFAULT_TIMEOUT } from '../suite/plan/plan.js';
import { checksIn } from '../suite/plan/terms.js';

/** One thing that the files ask of a test differently than before. */
export interface Edit {
  path: string;
  old?: Json;
  now?: Json;
  /** Whatever passes now would have passed before. */
  isStricter: boolean;
}

/** The paths of the checks that a test writes out. The runner makes others of its own. */
const WRITTEN = /^(((r|er|sequence)(\[\d+\])?|sr|prb|always|stats)\.|(duration|text|answer)$)/;
const LINES = /^(before|send|after|hooks|each|delay|listen)$|^file\s/i;
const DIGESTS = /^hooks$|^file\s/i;
const LIMITS: Record<string, number> = { precision: 0, step_precision: 0, timeout: DEFAULT_TIMEOUT };

export function editsOf(old: TestRecord, now: TestRecord): Edit[] {
  const edits = old.terms && now.terms ? differences(old.terms, now.terms) : editsByChecks(old, now);
  const precision = Number(now.terms?.precision ?? 0);
  // In a test that streams a file, a new check that expects a refusal makes the test less strict.
  const streams = Object.keys(now.terms ?? {}).some((path) => /^file\s/i.test(path));
  const admitsRefusal = ({ path, old, now }: Difference) =>
    streams && path === 'r.status' && old === undefined && now !== 0;
  return [...edits, ...snapshotEdits(old, now)].map((edit) => ({
    ...edit,
    isStricter: isStricter(edit, precision) && !admitsRefusal(edit),
  }));
}

export function describeEdit({ path, old, now }: Edit): string {
  const words = (value: Json | undefined) =>
    value === undefined ? String(field(LIMITS, path) ?? 'nothing') : describeExpected(value);
  if (DIGESTS.test(path)) return `the lines of ${path === 'hooks' ? 'its hooks' : path} have changed`;
  if (old === undefined && WRITTEN.test(path)) return `${path} is a new check: ${words(now)}`;
  if (now === undefined && WRITTEN.test(path)) return `${path} was ${words(old)}, and is no longer checked`;
  return `${path} was ${words(old)}, and is now ${words(now)}`;
}

type Difference = Omit<Edit, 'isStricter'>;

function differences(old: JsonObject, now: JsonObject): Difference[] {
  return [...new Set([...Object.keys(old), ...Object.keys(now)])]
    .map((path) => ({ path, old: field(old, path), now: field(now, path) }))
    .filter(({ old, now }) => !isDeepStrictEqual(old, now));
}

/** A record without `terms` lists only the checks that were made, with captured and random values filled in. */
function editsByChecks(old: TestRecord, now: TestRecord): Difference[] {
  const [before, after] = [checksMade(old), now.terms ?? checksMade(now)];
  // Which checks a test makes depends on how far it gets.
  const isWhole = now.terms || (old.outcome === 'passed' && now.outcome === 'passed');
  const mayBeFilledIn = (value: Json) => (now.terms ? variablesIn(value).length > 0 : value !== '*');
  const hasVariableKeys = variablesIn(Object.keys(after)).length > 0;
  const wasJudged = old.reason === undefined;
  const isEdit = ({ path, old, now }: Difference) =>
    old === undefined
      ? excuses(path, now) && !mayBeFilledIn(now ?? null) && wasJudged
      : now === undefined
        ? isWhole && !hasVariableKeys
        : !mayBeFilledIn(now);
  const widened = now.checks.flatMap(({ path, precision = 0 }) => {
    const earlier = old.checks.find((check) => check.path === path && typeof check.expected === 'number');
    return earlier && precision > (earlier.precision ?? 0)
      ? { path: 'precision', old: earlier.precision, now: precision }
      : [];
  });
  const lines = now.terms && old.id !== now.id ? [{ path: 'send', old: 'other lines', now: now.terms.send }] : [];
  return [...lines, ...differences(before, after).filter(isEdit), ...widened.slice(0, 1)];
}

function checksMade({ checks }: TestRecord): JsonObject {
  // A failure with no value may be the runner's own, such as for a lost reply.
  const made = checks.filter(({ path, expected }) => WRITTEN.test(path) && expected !== 'a reply');
  const snapshot = checks.some(({ path }) => path.startsWith('snapshot')) ? [['snapshot', true]] : [];
  return Object.fromEntries([...made.flatMap(({ path, expected }) => checksIn(path, expected)), ...snapshot]);
}

/** The snapshot file may have been written again between the two runs. */
function snapshotEdits(old: TestRecord, now: TestRecord): Difference[] {
  const stored = ({ checks }: TestRecord): JsonObject | undefined => {
    const replies = checks.find(({ path, expected }) => path === 'snapshot' && Array.isArray(expected))?.expected;
    if (!Array.isArray(replies)) return undefined;
    return Object.fromEntries(replies.flatMap((reply, index) => checksIn(`snapshot[${index}]`, reply)));
  };
  const [before, after] = [stored(old), stored(now)];
  if (!after) return [];
  if (before) return differences(before, after);
  // A failed snapshot check lists only the values that differed.
  const failures = old.checks.filter(({ path }) => path.startsWith('snapshot['));
  return failures
    .map(({ path, expected }) => ({ path, old: expected, now: field(after, path) }))
    .filter(({ old, now }) => !isDeepStrictEqual(old, now));
}

function isStricter({ path, old, now }: Difference, precision: number): boolean {
  const limit = field(LIMITS, path);
  if (limit !== undefined) return Number(now ?? limit) < Number(old ?? limit);
  if (path === 'fail_missing_sr') return now === true || old === false;
  if (LINES.test(path) || path.startsWith('snapshot[') || now === undefined) return false;
  // With `answer`, the question no longer needs a yes.
  if (old === undefined) return !excuses(path, now) && path !== 'answer';
  return WRITTEN.test(path) && variablesIn([old, now]).length === 0 && implies(now, old, precision);
}

/** A new check that expects an exception report makes a test less strict, because `fail_returned_er` then allows it. */
function excuses(path: string, expected: Json | undefined): boolean {
  return /^er[.[]/.test(path) && !(path === 'er.length' && expected === 0);
}

/** Whether every value that passes `now` also passes `old`. False if that is not certain. */
function implies(now: Json, old: Json, precision: number): boolean {
  if (old === '*') return true;
  if (now === '*' || !isObject(old) || !isMatcher(old)) return false;
  const [inner, outer] = [rangeOf(now, precision), rangeOf(old, precision)];
  if (inner && outer) return inner.low >= outer.low && inner.high <= outer.high && inner.margin >= outer.margin;
  if (!('$in' in old) || Object.keys(old).length > 1) return false;
  const choices = isObject(now) ? now.$in : [now];
  return (
    Array.isArray(choices) && choices.every((one) => typeof one !== 'object' && one !== '*' && matches(old, one, 0))
  );
}

/** Makes an open bound count as tighter than the closed one. */
const HAIR = 1e-9;

function rangeOf(expected: Json, precision: number): { low: number; high: number; margin: number } | undefined {
  const bounds = typeof expected === 'number' ? { $near: expected } : expected;
  if (!isObject(bounds) || !isMatcher(bounds) || !Object.values(bounds).every(Number.isFinite)) return undefined;
  const {
    $gt,
    $gte,
    $lt,
    $lte,
    $near,
    $tol = precision,
    $margin = 0,
    ...others
  } = bounds as Record<string, number | undefined>;
  if (Object.keys(others).length > 0) return undefined;
  return {
    low: Math.max(($gt ?? -Infinity) + HAIR, $gte ?? -Infinity, ($near ?? -Infinity) - $tol),
    high: Math.min(($lt ?? Infinity) - HAIR, $lte ?? Infinity, ($near ?? Infinity) + $tol),
    margin: $margin,
  };
}
