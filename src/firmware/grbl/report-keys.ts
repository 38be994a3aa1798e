// Turns the fields of a status report into the keys that tests check, such as `stat` and `spc`.
// Positions are in coordinates.ts.

import type { JsonObject } from '../../json.js';

/** The value of `stat` for each state. The numbers are g2core's. */
const STATS: Record<string, number> = {
  Starting: 0,
  Check: 1,
  Alarm: 2,
  Idle: 3,
  Run: 5,
  Hold: 6,
  Door: 6,
  Tool: 6,
  Sleep: 6,
  Home: 9,
  Jog: 10,
};

/** These keys come only in about every tenth report. */
export const RARE_KEYS = ['spc', 'cof', 'com', 'ovf', 'ovr', 'ovs'];

const PINS = { limx: 'X', limy: 'Y', limz: 'Z', probe: 'P', door: 'D' };

/** The keys that give the state of an input. */
export const PIN_KEYS = ['pins', ...Object.keys(PINS)];

/** Whether the key comes from status reports. Other keys need a `$` query. */
export const isReported = (key: string): boolean =>
  /^((pos|mpo)[xyzabcuvw]|stat|state|vel|rpm|line)$/.test(key) || RARE_KEYS.includes(key) || PIN_KEYS.includes(key);

/**
 * The keys that do not depend on units or offsets. With `showsPins`, a report with no `Pn` field means no active input.
 */
export function plainValues(state: string, fields: Map<string, string>, showsPins: boolean): JsonObject {
  const numbers = (name: string) => fields.get(name)?.split(',').map(Number) ?? [];
  const [ovf, ovr, ovs] = numbers('Ov');
  const pins = fields.get('Pn') ?? (showsPins ? '' : undefined);
  // A report with `Ov` but no `A` means that the spindle and the coolant are off.
  const on = fields.get('A') ?? (fields.has('Ov') ? '' : undefined);
  const has = (letters: string, letter: string) => Number(letters.includes(letter));
  const values = {
    stat: STATS[state.replace(/:.*/, '')],
    state,
    rpm: numbers('FS')[1],
    line: numbers('Ln')[0],
    ovf,
    ovr,
    ovs,
    ...(on !== undefined && { spc: has(on, 'S') + 2 * has(on, 'C'), cof: has(on, 'F'), com: has(on, 'M') }),
    ...(pins !== undefined && Object.fromEntries(Object.entries(PINS).map(([key, pin]) => [key, has(pins, pin)]))),
    pins,
  };
  return Object.fromEntries(
    Object.entries(values).flatMap(([key, value]) => (value === undefined ? [] : [[key, value]])),
  );
}
