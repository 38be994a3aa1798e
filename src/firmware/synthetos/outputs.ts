import type { JsonObject } from '../../json.js';
import { type Output, outputsIn } from '../../protocol/vocabulary.js';
import type { Abilities } from './model.js';

// Reads the spindle and coolant outputs.

/** The keys of this board's outputs. TinyG has none. g2core 100.26 calls the spindle `spe`, and later builds `spc`. */
export function outputKeys({ keys }: Abilities): string[] {
  return [keys.includes('spc') ? 'spc' : 'spe', 'cof', 'com'].filter((key) => keys.includes(key));
}

/** Undefined unless the values give every output. */
export const outputsOn = (values: JsonObject = {}): Output[] | undefined =>
  outputsIn({ spc: values.spe ?? null, ...values });
