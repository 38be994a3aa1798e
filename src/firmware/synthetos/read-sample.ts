import type { JsonObject } from '../../json.js';
import { isRunning, isStopped } from '../../protocol/vocabulary.js';
import { type StatusSample, showsEmptyPlanner } from './tracker/status-sample.js';

// Asks the board for one sample, with as few queries as the board and the moment allow.

/** Asks for the values of some keys. Undefined if the board does not answer. */
export type ReadValues = (keys: string[]) => Promise<JsonObject | undefined>;

/** The keys of a sample that hold one number each. */
export const SAMPLE_KEYS = ['stat', 'qr', 'hold', 'vel', 'mots', 'dw', 'sps', 'spde'];

export interface SamplePlan {
  /** The keys that we may ask this board for. */
  keys: string[];
  /** `qr` of an empty planner. */
  slots: number;
  /** The keys to ask for in any case, beside `qr` and `stat`. */
  always: string[];
  /** While the machine runs, the values of this sample stand in for those that we do not ask for. */
  recent?: StatusSample;
}

/** Asks for `qr` and `stat` first, and for the other keys only if those two do not decide. Undefined with no answer. */
export async function readSample(read: ReadValues, plan: SamplePlan): Promise<StatusSample | undefined> {
  const { keys, slots, always, recent } = plan;
  const known = (wanted: string[]) => wanted.filter((key) => key === 'stat' || keys.includes(key));
  const first = await read(known(['qr', 'stat', ...always]));
  if (typeof first?.stat !== 'number') return undefined;
  const brief = sampleOf(first);
  if (showsEmptyPlanner(brief, slots) && !brief.vel && brief.qr !== undefined) return brief;
  if (recent && isRunning(brief.stat) && (brief.qr ?? 0) < slots) return sampleOf({ ...recent, ...first });
  const ofHold = brief.hold === 0 ? [] : ['mots'];
  const ofSpindle = isStopped(brief.stat) && !brief.hold ? ['sps', 'spde'] : [];
  const wanted = ['hold', 'vel', 'dw', ...ofHold, ...ofSpindle].filter((key) => !always.includes(key));
  const others = await read(known(wanted));
  const position = others && (await read(known(['mpo'])));
  return position && sampleOf({ ...first, ...others, position: JSON.stringify(position) });
}

function sampleOf(values: Partial<Record<string, unknown>>): StatusSample {
  const numbers = SAMPLE_KEYS.flatMap((key) => (typeof values[key] === 'number' ? [[key, values[key]]] : []));
  return { ...Object.fromEntries(numbers), position: values.position };
}

/**
 * Gets the values of `keys` through `ask`, which sends one query. TinyG 440.21 reads only the first key of a line, so
 * without `severalKeys` each key gets a line of its own.
 * Test: "each key of a sample is asked for on a line of its own".
 *
 * Below `jv` 3, TinyG 449.01 leaves the values out of its reply. We then ask again behind `qr`, whose reply is always
 * whole, and at last look for the values in the status report.
 * Test: "a dwell is timed on a build that leaves the values out of its replies".
 */
export async function valuesFrom(
  ask: ReadValues,
  keys: string[],
  severalKeys: boolean,
): Promise<JsonObject | undefined> {
  const values: JsonObject = {};
  const lines = severalKeys ? [keys].filter(({ length }) => length > 0) : keys.map((key) => [key]);
  for (const some of lines) {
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
