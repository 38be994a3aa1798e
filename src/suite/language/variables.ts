import { isObject, type Json } from '../../json.js';
import { quote } from '../text/diagnostic.js';
import { calculate, isName, tokensOf } from './arithmetic.js';

export type Values = ReadonlyMap<string, Json>;
/** The names that have no value yet, but will. */
export type Later = Pick<ReadonlySet<string>, 'has'>;

export const VARIABLE_NAME = /^[A-Za-z_][\w-]*$/;
// Wider than a name or a sum, so that a mistyped one is reported instead of sent.
const REFERENCE = /\$\{([^{}:]*)\}/g;
export const WHOLE_REFERENCE = /^\$\{([^{}:]*)\}$/;

/** What replaces `${inside}`: its value, or else a reference with all that is known filled in. */
function resolve(inside: string, values: Values, later?: Later): { value: Json; fault?: string } {
  const tokens = tokensOf(inside, (name) => values.has(name) || !!later?.has(name));
  const [first = ''] = tokens;
  if (tokens.length === 1 && isName(first)) {
    const value = values.get(first);
    return { value: value === undefined ? `\${${first}}` : value };
  }
  const refuse = (why: string) => ({ value: `\${${inside}}`, fault: `\${${inside}} cannot be calculated: ${why}` });
  const filled: string[] = [];
  for (const token of tokens) {
    const value = isName(token) ? values.get(token) : undefined;
    // A row's value may itself wait for a capture.
    const waiting = later && typeof value === 'string' ? WHOLE_REFERENCE.exec(value)?.[1] : undefined;
    if (waiting !== undefined) filled.push('(', ...tokensOf(waiting), ')');
    else if (value === undefined) filled.push(token);
    else if (typeof value === 'number' && Number.isFinite(value)) filled.push(...tokensOf(String(value)));
    else return refuse(`${token} is ${quote(value)}, not a number`);
  }
  const result = calculate(filled);
  if ('fault' in result) return refuse(result.fault);
  return filled.some(isName) ? { value: `\${${filled.join(' ').replace(/(?<=\() | (?=\))/g, '')}}` } : result;
}

/** Replaces each `${name}` and `${a + 1}`. What has an unknown name or a fault is left. */
export function fillText(text: string, values: Values, later?: Later): string {
  return text.replace(REFERENCE, (_, inside: string) => asText(resolve(inside, values, later).value));
}

/** Fills strings and keys at any depth. Alone in a string, a reference keeps its value's type. */
export function fillValue(json: Json, values: Values, later?: Later): Json {
  if (typeof json === 'string') {
    const inside = WHOLE_REFERENCE.exec(json)?.[1];
    return inside === undefined ? fillText(json, values, later) : resolve(inside, values, later).value;
  }
  if (Array.isArray(json)) return json.map((item) => fillValue(item, values, later));
  if (!isObject(json)) return json;
  return Object.fromEntries(
    Object.entries(json).map(([key, item]) => [fillText(key, values, later), fillValue(item, values, later)]),
  );
}

function referencesIn(json: Json): string[] {
  if (typeof json === 'object' && json !== null)
    return (Array.isArray(json) ? json : Object.entries(json)).flatMap(referencesIn);
  if (typeof json !== 'string' || !json.includes('${')) return [];
  return Array.from(json.matchAll(REFERENCE), ([, inside = '']) => inside);
}

/** The names that a value refers to, each once. */
export function variablesIn(json: Json, known?: Later): string[] {
  const namesIn = (inside: string) => tokensOf(inside, (name) => !!known?.has(name)).filter(isName);
  return [...new Set(referencesIn(json).flatMap(namesIn))];
}

/** Why the arithmetic in a value cannot be worked out, whatever its unknown names turn out to be. */
export function arithmeticFaults(json: Json, values: Values, later?: Later): string[] {
  return referencesIn(json).flatMap((inside) => resolve(inside, values, later).fault ?? []);
}

function asText(value: Json): string {
  if (typeof value === 'string') return value;
  const text = JSON.stringify(value);
  // G-code would read 1e-7 as 1 and an E word.
  const hasExponent = typeof value === 'number' && text.includes('e');
  return hasExponent ? value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 }) : text;
}
