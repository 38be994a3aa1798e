import type { JsonObject } from '../../json.js';
import { isRunning, isStopped } from '../../protocol/vocabulary.js';
import { isDrained, type Signs } from './rest.js';

/** Gives the values of keys, in as few lines as the board allows. Undefined where it does not answer. */
export type ReadValues = (keys: string[]) => Promise<JsonObject | undefined>;

/** The signs that are one number each. */
export const NUMBERS = ['stat', 'qr', 'hold', 'vel', 'mots', 'dw', 'sps', 'spde'];

interface Depth {
  /** The keys that the board has. */
  keys: string[];
  slots: number;
  /** Read in any case, beside `qr` and `stat`. */
  always: string[];
  /** The signs that a running machine may be taken to have kept. */
  recent?: Signs;
}

/** Reads `qr` and `stat`, and the other signs only where those two leave the matter open. */
export async function readSigns(read: ReadValues, { keys, slots, always, recent }: Depth): Promise<Signs | undefined> {
  const known = (wanted: string[]) => wanted.filter((key) => key === 'stat' || keys.includes(key));
  const first = await read(known(['qr', 'stat', ...always]));
  if (typeof first?.stat !== 'number') return undefined;
  const cheap = signsIn(first);
  if (isDrained(cheap, slots) && !cheap.vel && cheap.qr !== undefined) return cheap;
  if (recent && isRunning(cheap.stat) && (cheap.qr ?? 0) < slots) return signsIn({ ...recent, ...first });
  const more = [
    ...(cheap.hold === 0 ? [] : ['mots']),
    ...(isStopped(cheap.stat) && !cheap.hold ? ['sps', 'spde'] : []),
  ];
  const others = await read(known(['hold', 'vel', 'dw', ...more].filter((key) => !always.includes(key))));
  const position = others && (await read(known(['mpo'])));
  return position && signsIn({ ...first, ...others, position: JSON.stringify(position) });
}

function signsIn(values: Partial<Record<string, unknown>>): Signs {
  const numbers = NUMBERS.flatMap((key) => (typeof values[key] === 'number' ? [[key, values[key]]] : []));
  return { ...Object.fromEntries(numbers), position: values.position };
}

/**
 * Gives the values of keys from the replies of `ask`. At a low verbosity a build may leave out every value but those
 * behind `qr`, or all but the status report.
 */
export async function valuesFrom(
  ask: ReadValues,
  keys: string[],
  severalKeys: boolean,
): Promise<JsonObject | undefined> {
  const values: JsonObject = {};
  for (const some of severalKeys ? [keys].filter(({ length }) => length > 0) : keys.map((key) => [key])) {
    for (const form of [some, ...(severalKeys ? [['qr', ...some]] : []), ['sr']]) {
      const body = await ask(form);
      if (!body) return undefined;
      const given = form === some || form[0] !== 'sr' ? body : Object(body.sr);
      for (const key of some) if (Object.hasOwn(given, key)) values[key] = given[key];
      if (some.some((key) => key in values)) break;
    }
  }
  return values;
}
