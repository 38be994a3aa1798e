import type { Json } from '../json.js';
import type { Check } from '../record/schema.js';
import { describeExpected, isMatcher } from './matchers.js';

/** Both sides of a check in words. The text is not yet safe to print. */
export function describeCheck({ expected, actual, precision, meanings, unit }: Check): {
  expected: string;
  actual: string;
} {
  const meaning = (value: Json) => (typeof value === 'number' && meanings?.[value] ? ` (${meanings[value]})` : '');
  const inUnit = unit ? ` ${unit}` : '';
  const tolerance = precision && !isMatcher(expected) ? ` ±${precision}` : '';
  return {
    expected: describeExpected(expected) + tolerance + inUnit + meaning(expected),
    actual: actual === undefined ? 'nothing' : JSON.stringify(actual) + inUnit + meaning(actual),
  };
}

/** `expected 3 (stopped), got 6 (held)`, with the check's note. */
export function explainCheck(check: Check): string {
  const { expected, actual } = describeCheck(check);
  const got = check.outcome === 'unchecked' ? 'unchecked' : `got ${actual}`;
  const samples = check.samples !== undefined && `${check.samples} sample${check.samples === 1 ? '' : 's'} in motion`;
  const remarks = [check.source === 'polled' && 'polled', check.marginal && 'marginal', samples].filter(Boolean);
  return `expected ${expected}, ${got}${remarks.map((remark) => ` [${remark}]`).join('')}${check.note ? `: ${check.note}` : ''}`;
}
