import { isObject, type Json, type JsonObject } from '../../json.js';
import type { Path } from '../text/diagnostic.js';

// Loading zod alone takes as long as starting Node twice, and every command reads test files.

/** What a value must be, both as a test and as JSON Schema. */
export interface Rule<Value = Json> {
  /** Where within the value the first fault is. */
  fault(value: Json): Path | undefined;
  schema: JsonObject;
  /** Only carries the type of a value that has no fault. */
  valid?: Value;
}

function rule<Value>(schema: JsonObject, holds: (value: Json) => boolean): Rule<Value> {
  return { schema, fault: (value) => (holds(value) ? undefined : []) };
}

/** The description completes the sentence "KEY must be ...". */
export function described<Value>({ fault, schema }: Rule<Value>, description: string): Rule<Value> {
  return { fault, schema: { description, ...schema } };
}

/** Any value here. It is validated later, and the schema defines it under this name. */
export const later = (name: string) => rule<Json>({ $ref: `#/$defs/${name}` }, () => true);

export const boolean = rule<boolean>({ type: 'boolean' }, (value) => typeof value === 'boolean');

export function oneOf<const Value extends Json>(...values: Value[]): Rule<Value> {
  return rule({ enum: values }, (value) => values.some((one) => one === value));
}

export function string(pattern?: RegExp): Rule<string> {
  const schema = { type: 'string', ...(pattern && { pattern: pattern.source }) };
  return rule(schema, (value) => typeof value === 'string' && (pattern?.test(value) ?? true));
}

type Range = { type?: 'integer'; minimum?: number; exclusiveMinimum?: number; maximum?: number };

export function number(range: Range = {}): Rule<number> {
  const { minimum = -Infinity, exclusiveMinimum = -Infinity, maximum = Infinity } = range;
  const isNumber = range.type ? Number.isInteger : Number.isFinite;
  const isWithin = (value: number) => value >= minimum && value > exclusiveMinimum && value <= maximum;
  return rule({ type: 'number', ...range }, (value) => isNumber(value) && isWithin(Number(value)));
}

export function listOf<Item>(item: Rule<Item>, minItems = 0): Rule<Item[]> {
  return {
    schema: { type: 'array', items: item.schema, ...(minItems > 0 && { minItems }) },
    fault(value) {
      if (!Array.isArray(value) || value.length < minItems) return [];
      const index = value.findIndex((one) => item.fault(one));
      return index < 0 ? undefined : [index];
    },
  };
}

/** Keys that start with XXX are switched off, so the schema lets them hold anything. */
export const OFF_KEYS = { '^XXX': {} };

export const schemasOf = (rules: Record<string, Rule<unknown>>) =>
  Object.fromEntries(Object.entries(rules).map(([key, { schema }]) => [key, schema]));

/** An object whose values all follow `member`, apart from the `known` keys. */
export function objectOf<Member>(
  member: Rule<Member>,
  { names, known = {}, least = 0 }: { names?: RegExp; known?: Record<string, Rule<unknown>>; least?: number } = {},
): Rule<Record<string, Member>> {
  const isFaulty = ([key, value]: [string, Json]) =>
    names?.test(key) === false || (Object.hasOwn(known, key) ? known[key] : member)?.fault(value);
  return {
    schema: {
      type: 'object',
      ...(names && { propertyNames: { pattern: `^XXX|${names.source}` } }),
      ...(least > 0 && { minProperties: least }),
      properties: schemasOf(known),
      patternProperties: OFF_KEYS,
      additionalProperties: member.schema,
    },
    fault(value) {
      if (!isObject(value) || Object.keys(value).length < least) return [];
      return Object.entries(value).find(isFaulty)?.slice(0, 1).map(String);
    },
  };
}

export function either<A, B>(a: Rule<A>, b: Rule<B>): Rule<A | B> {
  return rule({ anyOf: [a.schema, b.schema] }, (value) => !a.fault(value) || !b.fault(value));
}
