import type { JsonObject } from '../../json.js';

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

/** The keys that come only in every tenth report or so. */
export const RARE_KEYS = ['spc', 'cof', 'com', 'ovf', 'ovr', 'ovs'];

const PINS = { limx: 'X', limy: 'Y', limz: 'Z', probe: 'P', door: 'D' };

/** The keys that tell the state of an input. */
export const PIN_KEYS = ['pins', ...Object.keys(PINS)];

export const isReported = (key: string): boolean =>
  /^((pos|mpo)[xyzabcuvw]|stat|state|vel|rpm|line)$/.test(key) || RARE_KEYS.includes(key) || PIN_KEYS.includes(key);

/** What a report says by itself, whatever the units and offsets. A board that `showsPins` leaves out only the inactive. */
export function plainValues(state: string, fields: Map<string, string>, showsPins: boolean): JsonObject {
  const numbers = (name: string) => fields.get(name)?.split(',').map(Number) ?? [];
  const [ovf, ovr, ovs] = numbers('Ov');
  const pins = fields.get('Pn') ?? (showsPins ? '' : undefined);
  // Overrides without accessories mean that all of those are off.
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
