import type { JsonObject } from '../../json.js';
import { type Output, outputsIn } from '../../protocol/vocabulary.js';
import type { Abilities } from './model.js';

/** The keys that read this board's outputs. TinyG has none, and older g2cores call the spindle's `spe`. */
export function outputKeys({ keys }: Abilities): string[] {
  return [keys.includes('spc') ? 'spc' : 'spe', 'cof', 'com'].filter((key) => keys.includes(key));
}

export const outputsOn = (values: JsonObject = {}): Output[] | undefined =>
  outputsIn({ spc: values.spe ?? null, ...values });
