import { field, isObject, type Json, type JsonObject } from '../json.js';

interface Matcher {
  /** What the operand must be. `expected` is any expected value, matchers included. */
  operand: 'number' | 'distance' | 'list' | 'regex' | 'expected';
  /** Which side a bound limits. `$margin` applies to bounds. */
  bound?: 'lower' | 'upper';
  /** Operators of which one must stand beside this one. */
  beside?: string[];
  /** Undefined when the question makes no sense for this value, which fails even under `$not`. */
  holds?(actual: Json, operand: Json, all: JsonObject, precision: number): boolean | undefined;
  describe(operand: string): string;
}

const numeric =
  (holds: (actual: number, operand: number) => boolean): Matcher['holds'] =>
  (actual, operand) =>
    typeof actual === 'number' && typeof operand === 'number' ? holds(actual, operand) : undefined;

export const MATCHERS: Readonly<Record<string, Matcher>> = {
  $gt: { operand: 'number', bound: 'lower', holds: numeric((a, b) => a > b), describe: (n) => `> ${n}` },
  $gte: { operand: 'number', bound: 'lower', holds: numeric((a, b) => a >= b), describe: (n) => `>= ${n}` },
  $lt: { operand: 'number', bound: 'upper', holds: numeric((a, b) => a < b), describe: (n) => `< ${n}` },
  $lte: { operand: 'number', bound: 'upper', holds: numeric((a, b) => a <= b), describe: (n) => `<= ${n}` },
  $near: {
    operand: 'number',
    holds: (actual, target, all, precision) =>
      numeric((a, b) => within(a, b, Number(all.$tol ?? precision)))?.(actual, target, all, precision),
    describe: (n) => n,
  },
  $tol: { operand: 'distance', beside: ['$near'], describe: (n) => `±${n}` },
  $margin: { operand: 'distance', beside: ['$gt', '$gte', '$lt', '$lte', '$tol'], describe: (n) => `(margin ${n})` },
  $in: {
    operand: 'list',
    holds: (actual, list, _, precision) => Array.isArray(list) && list.some((one) => matches(one, actual, precision)),
    describe: (list) => `one of ${list}`,
  },
  $not: {
    operand: 'expected',
    holds(actual, unwanted, _, precision) {
      const held = NOT_FINITE.has(actual) ? undefined : evaluate(unwanted, actual, precision);
      return held === undefined ? undefined : !held;
    },
    describe: (unwanted) => `not ${unwanted}`,
  },
  $regex: {
    operand: 'regex',
    holds(actual, pattern) {
      try {
        return typeof actual === 'object' ? undefined : new RegExp(String(pattern)).test(String(actual));
      } catch {
        // A captured value can spoil a pattern that was valid when the file was read.
        return undefined;
      }
    },
    describe: (pattern) => `a match of ${pattern}`,
  },
};

/** How the protocol code hands over the bare words that g2core prints for such numbers. */
const NOT_FINITE = new Set<Json>(['nan', 'inf', '-inf']);

/** A lone `$` is the firmware's name for all settings, not an operator. */
export function isMatcher(expected: Json | undefined): boolean {
  return isObject(expected) && Object.keys(expected).some((key) => /^\$./.test(key));
}

/** Allows for the binary rounding of decimals, so that the bound itself passes. */
function within(a: number, b: number, distance: number): boolean {
  const rounding = distance === 0 ? 0 : 4 * Number.EPSILON * Math.max(Math.abs(a), Math.abs(b), distance);
  return Math.abs(a - b) <= distance + rounding;
}

function evaluate(expected: Json, actual: Json, precision: number): boolean | undefined {
  if (expected === '*') return true;
  if (Array.isArray(expected)) {
    if (!Array.isArray(actual) || actual.length !== expected.length) return false;
    return expected.every((item, index) => matches(item, actual[index], precision));
  }
  if (isObject(expected)) {
    const entries = Object.entries(expected);
    if (!isMatcher(expected)) {
      return isObject(actual) && entries.every(([key, value]) => matches(value, field(actual, key), precision));
    }
    const results = entries.map(([name, operand]) => {
      const matcher = Object.hasOwn(MATCHERS, name) ? MATCHERS[name] : undefined;
      return matcher && (matcher.holds ? matcher.holds(actual, operand, expected, precision) : true);
    });
    return results.includes(undefined) ? undefined : results.every(Boolean);
  }
  if (typeof expected === 'number' && typeof actual === 'number') return within(actual, expected, precision);
  const asNumber = (value: Json) => (typeof value === 'boolean' ? Number(value) : value);
  return asNumber(expected) === asNumber(actual);
}

/** An absent value matches nothing. */
export function matches(expected: Json, actual: Json | undefined, precision: number): boolean {
  return actual !== undefined && evaluate(expected, actual, precision) === true;
}

/** Whether a value lies within `$margin` of one of its bounds. */
export function isMarginal(expected: Json, actual: Json | undefined): boolean {
  if (!isObject(expected) || typeof actual !== 'number') return false;
  const { $margin, $near, $tol } = expected;
  const bounds = Object.entries(expected).flatMap(([name, bound]) => (MATCHERS[name]?.bound ? [Number(bound)] : []));
  if (typeof $near === 'number' && typeof $tol === 'number') bounds.push($near - $tol, $near + $tol);
  return typeof $margin === 'number' && bounds.some((bound) => within(actual, bound, $margin));
}

/** An expected value in words: `>= 1 and < 5`, `10 ±0.01`, `any value`. */
export function describeExpected(expected: Json): string {
  if (expected === '*') return 'any value';
  if (Array.isArray(expected) && expected.some((one) => isObject(one) && isMatcher(one)))
    return `[${expected.map(describeExpected).join(', ')}]`;
  if (!isObject(expected) || !isMatcher(expected)) return JSON.stringify(expected);
  return Object.entries(expected)
    .map(([name, operand], index) => {
      const matcher = MATCHERS[name];
      const joint = index > 0 && matcher?.bound ? 'and ' : '';
      return joint + (matcher?.describe(describeExpected(operand)) ?? name);
    })
    .join(' ');
}
