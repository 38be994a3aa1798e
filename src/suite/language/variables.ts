import { isObject, type Json } from '../../json.js';

export type Values = ReadonlyMap<string, Json>;

export const VARIABLE_NAME = /^[A-Za-z_][\w-]*$/;
// Wider than a name, so that a mistyped one is reported instead of sent.
const REFERENCE = /\$\{([^{}:]*)\}/g;
export const WHOLE_REFERENCE = /^\$\{([^{}:]*)\}$/;

/** Replaces each `${name}`. Unknown names are left as they are. */
export function fillText(text: string, values: Values): string {
  return text.replace(REFERENCE, (reference, name: string) => {
    const value = values.get(name);
    return value === undefined ? reference : asText(value);
  });
}

/** Fills strings and keys at any depth. Alone in a string, `${name}` keeps its value's type. */
export function fillValue(json: Json, values: Values): Json {
  if (typeof json === 'string') {
    const name = WHOLE_REFERENCE.exec(json)?.[1];
    const value = name === undefined ? undefined : values.get(name);
    return value === undefined ? fillText(json, values) : value;
  }
  if (Array.isArray(json)) return json.map((item) => fillValue(item, values));
  if (!isObject(json)) return json;
  return Object.fromEntries(
    Object.entries(json).map(([key, item]) => [fillText(key, values), fillValue(item, values)]),
  );
}

/** The names that a value refers to, each once. */
export function variablesIn(json: Json): string[] {
  if (typeof json !== 'object' || json === null) {
    if (typeof json !== 'string' || !json.includes('${')) return [];
    return [...new Set(Array.from(json.matchAll(REFERENCE), ([, name = '']) => name))];
  }
  return [...new Set((Array.isArray(json) ? json : Object.entries(json)).flatMap(variablesIn))];
}

function asText(value: Json): string {
  if (typeof value === 'string') return value;
  const text = JSON.stringify(value);
  // G-code would read 1e-7 as 1 and an E word.
  const hasExponent = typeof value === 'number' && text.includes('e');
  return hasExponent ? value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 }) : text;
}
