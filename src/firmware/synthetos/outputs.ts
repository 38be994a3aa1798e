import { OUTPUTS, type Output } from '../../board/vocabulary.js';
import type { JsonObject } from '../../json.js';
import type { Abilities } from './model.js';

const KEYS: Record<Output, string[]> = { spindle: ['spc', 'spe'], flood: ['cof'], mist: ['com'] };

/** The keys that read this board's outputs. TinyG has none. */
export function outputKeys({ keys }: Abilities): string[] {
  return Object.values(KEYS).flatMap((some) => some.find((key) => keys.includes(key)) ?? []);
}

/** The outputs that are on, or paused by a hold. Undefined unless all were read. */
export function outputsIn(values: JsonObject = {}): Output[] | undefined {
  const stateOf = (output: Output) => KEYS[output].map((key) => values[key]).find((value) => typeof value === 'number');
  return OUTPUTS.every((output) => stateOf(output) !== undefined) ? OUTPUTS.filter(stateOf) : undefined;
}
