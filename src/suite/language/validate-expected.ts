import { MATCHERS, matches } from '../../analysis/matchers.js';
import { messageOf } from '../../errors.js';
import { isObject, type Json, type JsonObject } from '../../json.js';
import { didYouMean } from '../did-you-mean.js';
import { type Path, quote, type Report } from '../text/diagnostic.js';
import { expectedValue } from './keys.js';
import { described, listOf, number, type Rule, string } from './value-types.js';
import { WHOLE_REFERENCE } from './variables.js';

type Operand = (typeof MATCHERS)[string]['operand'];

/** What each kind of operand must be. */
export const OPERANDS: Record<Operand, Rule> = {
  number: described(number(), 'a number'),
  distance: described(number({ minimum: 0 }), 'a number, 0 or more'),
  list: described(listOf(expectedValue, 1), 'a list of one value or more'),
  regex: described(string(), 'a regular expression in a string'),
  expected: expectedValue,
};

const isOperator = (key: string) => /^\$[^{]/.test(key);

/** A key that starts with XXX is switched off. */
export const isOff = (key: string) => key.startsWith('XXX');

export function withoutOffKeys(json: Json): Json {
  if (typeof json !== 'object' || !JSON.stringify(json).includes('"XXX')) return json;
  if (Array.isArray(json)) return json.map(withoutOffKeys);
  if (!isObject(json)) return json;
  const kept = Object.entries(json).filter(([key]) => !isOff(key));
  return Object.fromEntries(kept.map(([key, value]) => [key, withoutOffKeys(value)]));
}

/** Validates an object that lists the board's keys, such as `sr`. */
export function validateKeyed(keyed: JsonObject, path: Path, report: Report): void {
  for (const [key, value] of Object.entries(keyed)) {
    if (isOperator(key)) {
      const message = `${quote(key)} is an operator, but a key of the board is expected here`;
      const mend = `put it under a key, as in {"posx": {${quote(key)}: ...}}`;
      report([...path, key], { code: 'bad-matcher', message, mend });
    } else validateExpected(value, [...path, key], report);
  }
}

export function validateExpected(expected: Json, path: Path, report: Report): void {
  if (typeof expected === 'number' && !Number.isFinite(expected)) {
    const mend = 'write it as a string: "nan", "inf" or "-inf"';
    report(path, { code: 'wrong-type', message: `${expected} can never match`, mend });
  }
  if (typeof expected !== 'object' || expected === null) return;
  if (isObject(expected) && Object.keys(expected).some(isOperator)) validateMatcher(expected, path, report);
  const members = Array.isArray(expected) ? expected.entries() : Object.entries(expected);
  for (const [key, value] of members) validateExpected(value, [...path, key], report);
}

function validateMatcher(all: JsonObject, path: Path, report: Report): void {
  for (const [name, operand] of Object.entries(all)) {
    const refuse = (message: string, mend?: string) => report([...path, name], { code: 'bad-matcher', message, mend });
    const matcher = Object.hasOwn(MATCHERS, name) ? MATCHERS[name] : undefined;
    if (!matcher) {
      const known = Object.keys(MATCHERS);
      const mend = didYouMean(name, known) ?? `the operators are ${known.join(', ')}`;
      refuse(
        isOperator(name)
          ? `unknown operator ${quote(name)}`
          : `${quote(name)} is not an operator, and cannot be mixed with operators`,
        mend,
      );
      continue;
    }
    const fault = operandFault(matcher.operand, operand);
    const opposite = Object.keys(all).find((upper) => leavesNothing(all, name, upper));
    if (fault) refuse(`${name} ${fault}`);
    else if (matcher.beside?.every((other) => !Object.hasOwn(all, other))) {
      refuse(`${name} needs ${matcher.beside.join(' or ')} in the same object`);
    } else if (opposite) {
      refuse(`contradictory bounds: no value is ${name} ${operand} and ${opposite} ${all[opposite]}`);
    }
  }
}

function operandFault(kind: Operand, operand: Json): string | undefined {
  // A captured operand is only known once the test runs.
  if (typeof operand === 'string' && WHOLE_REFERENCE.test(operand)) return undefined;
  const rule = OPERANDS[kind];
  if (rule.fault(operand)) return `must be ${rule.schema.description}, not ${quote(operand)}`;
  try {
    // Some faults only show when the expression is first used.
    if (kind === 'regex') new RegExp(String(operand)).test('');
    return undefined;
  } catch (error) {
    return `${quote(operand)} is not valid: ${messageOf(error).split(': ').at(-1)}`;
  }
}

function leavesNothing(all: JsonObject, lower: string, upper: string): boolean {
  if (MATCHERS[lower]?.bound !== 'lower' || MATCHERS[upper]?.bound !== 'upper') return false;
  const [low, high] = [all[lower], all[upper]];
  if (typeof low !== 'number' || typeof high !== 'number') return false;
  return low > high || (low === high && !matches({ [lower]: low, [upper]: high }, low, 0));
}
