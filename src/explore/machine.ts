import type { Phrasebook, Tuning } from '../firmware/phrasebook/phrasebook.js';
import type { Dialect, Settings } from '../protocol/driver.js';
import { along, isRotary, type Point } from './geometry.js';

/** What a board has told of itself. Cases are written for it. */
export interface Machine {
  dialect: Dialect;
  book: Phrasebook;
  axes: string[];
  /** The G and M codes that it knows, such as `G38.2`. */
  codes: string[];
  /** As they were found. */
  settings: Settings;
  /** For each line that reads settings: where in its reply each one stands. */
  listedBy: Map<string, Map<string, string>>;
  /** The keys of `sr` that it can give. */
  stateKeys: string[];
  tuning: Tuning[];
  /** The lines that take a freshly started board to the state in which every case begins. */
  prologue: string[];
  /** Where every case begins, in machine coordinates. */
  origin: Point;
  /** The work offset there. */
  offset: Point;
  /** Those of G28 and G30 whose stored position is the origin, and so can be put back. */
  homes: string[];
  /** On a machine: the free travel each way from the origin. */
  room?: Point | undefined;
}

/** Stands among the codes of a board that knows expressions. */
export const EXPRESSIONS = '[]';

/** Cases keep within this part of the room. The rest is for a faulty firmware to be stopped in. */
export const ROOM_USED = 1 / 3;
/** The machine is stopped once a report lies beyond this part of the room. */
export const ROOM_GUARDED = 2 / 3;
/** On a bare board. It is clear of the simulator's switches, and large enough for the rounding of floats to show. */
const BARE_REACH: Record<string, [number, number]> = { x: [-15, 110], y: [-15, 110], z: [-4, 8] };
const BARE_ROTARY = 800;

/** The machine coordinates that a case may use on an axis. */
export function reachOf({ room, origin }: Machine, axis: string): [low: number, high: number] {
  if (!room) return isRotary(axis) ? [-BARE_ROTARY, BARE_ROTARY] : (BARE_REACH[axis] ?? [-10, 10]);
  const reach = along(room, axis) * ROOM_USED;
  return [along(origin, axis) - reach, along(origin, axis) + reach];
}

/** Grbl gives these keys only in every tenth report or so. Unless a stage asks for one, its value may be out of date. */
export const isRarelyReported = (key: string, { watched }: Phrasebook) =>
  /^(ov[frs]|wco.|spc|co[fm])$/.test(key) && !watched.includes(key);

/** Whether this is the key of a work offset, or the purpose of the tuning that clears one. */
export const isOffset = (name: string) => /^g5[4-9]/.test(name);

export function tunedSettings(settings: Settings, tuning: Tuning[]): Settings {
  return new Map([...settings, ...tuning.flatMap(({ values }) => Object.entries(values))]);
}

const tuned = new WeakMap<Machine, Settings>();

/** The settings with all the tuning. Moves are sized by these, so that a case is the same with less of it. */
export function fullyTuned(machine: Machine): Settings {
  const settings = tuned.get(machine) ?? tunedSettings(machine.settings, machine.tuning);
  tuned.set(machine, settings);
  return settings;
}
