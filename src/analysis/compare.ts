import { field, isObject, type Json } from '../json.js';
import type { Check } from '../record/schema.js';
import { isMarginal, isMatcher, matches } from './matchers.js';

export interface Rules {
  precision: number;
  /** By path, where the board's step size allows a check more. */
  wider?: Record<string, number>;
  states: Record<number, string>;
  statuses: Record<number, string>;
  exceptions: Record<number, string>;
}

/** Codes are names, not measures: at a precision of 1, an alarm must not pass for a stop. */
const CODES: Record<string, 'states' | 'statuses' | 'exceptions' | undefined> = {
  stat: 'states',
  macs: undefined,
  status: 'statuses',
  st: 'exceptions',
  count: undefined,
};

export function precisionOf(key: string, precision: number): number {
  return Object.hasOwn(CODES, key) ? 0 : precision;
}

/** One check for each value that `expected` names, at any depth. */
export function compare(path: string, expected: Json, actual: Json | undefined, rules: Rules): Check[] {
  const keys = isMatcher(expected) || !isObject(expected) ? [] : Object.entries(expected);
  if (keys.length > 0 && isObject(actual)) {
    return keys.flatMap(([key, value]) => compare(`${path}.${key}`, value, field(actual, key), rules));
  }
  const key = path.slice(path.lastIndexOf('.') + 1);
  const precision = Math.max(precisionOf(key, rules.precision), Number(field(rules.wider, path) ?? 0));
  const passed = matches(expected, actual, precision);
  const check: Check = { path, expected, actual, outcome: passed ? 'passed' : 'failed', source: 'reported' };
  if (precision > 0 && typeof expected === 'number') check.precision = precision;
  if (passed && isMarginal(expected, actual)) check.marginal = true;

  const vocabulary = Object.hasOwn(CODES, key) ? CODES[key] : undefined;
  const names = vocabulary && rules[vocabulary];
  const named = [expected, actual].flatMap((code) =>
    typeof code === 'number' && names?.[code] ? [[code, names[code]]] : [],
  );
  if (named.length > 0) check.meanings = Object.fromEntries(named);
  return [check];
}

export const FAILURES_SHOWN = 20;

export const isFailed = ({ outcome }: Check) => outcome === 'failed';

export function failed(path: string, expected: Json, actual: Json | undefined, note: string): Check {
  return { path, expected, actual, outcome: 'failed', source: 'reported', note };
}

export function unchecked(path: string, expected: Json, note: string): Check {
  return { path, expected, outcome: 'unchecked', note };
}
