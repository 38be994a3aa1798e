// Turns the board's answer to `$G` into the keys that tests check, such as `unit` and `coor`.

import type { JsonObject } from '../../json.js';

/** The words of each modal group. A word's place in its list is the key's value, as on g2core. */
const GROUPS = {
  momo: 'G0 G1 G2 G3 G80 G38.2',
  coor: 'G53 G54 G55 G56 G57 G58 G59 G59.1 G59.2 G59.3',
  plan: 'G17 G18 G19',
  unit: 'G20 G21',
  dist: 'G90 G91',
  frmo: 'G93 G94 G95',
  spc: 'M5 M3 M4',
};

/** The keys that only `$G` gives. */
export const MODE_KEYS = ['momo', 'coor', 'plan', 'unit', 'dist', 'frmo', 'feed', 'sps', 'tool', 'gc'];

/** `gc` is the text of `[GC:...]`. `feed` is not converted to other units here. */
export function modesIn(gc: string): JsonObject {
  const words = gc.split(' ');
  const modes: JsonObject = { gc, cof: Number(words.includes('M8')), com: Number(words.includes('M7')) };
  for (const [key, group] of Object.entries(GROUPS)) {
    const index = group.split(' ').findIndex((word) => words.includes(word));
    if (index >= 0) modes[key] = index;
  }
  for (const [key, letter] of Object.entries({ feed: 'F', sps: 'S', tool: 'T' })) {
    const value = Number(words.find((word) => word.startsWith(letter))?.slice(1));
    if (Number.isFinite(value)) modes[key] = value;
  }
  return modes;
}

/** The name of a coordinate system in `$#`. For example, `coor` 1 is G54. */
export const systemOf = (coor: number): string => GROUPS.coor.split(' ')[coor] ?? '';
