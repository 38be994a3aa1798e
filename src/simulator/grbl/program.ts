import type { Defect } from '../defects.js';
import { at, type Vector } from '../motion/vector.js';
import type { Store } from './store.js';

/** What M2 and M30 put back. */
export const MODES_AT_END = {
  motion: 'G1',
  system: 'G54',
  plane: 'G17',
  distance: 'G90',
  feedMode: 'G94',
};

export const MODES_AT_RESET = {
  ...MODES_AT_END,
  motion: 'G0',
  units: 'G21',
  toolLength: 'G49',
  retract: 'G98',
  /** Under G7 a lathe takes and shows X as a diameter. */
  lathe: 'G8',
  spindle: 'M5',
  flood: false,
  mist: false,
  /** In mm/min, or per minute under G93. */
  feed: 0,
  speed: 0,
  tool: 0,
  line: 0,
};

export type Modes = typeof MODES_AT_RESET;

/** The G-code parser's state, which runs ahead of the motion. */
export interface Program {
  modes: Modes;
  /** Where the last move ends, in machine coordinates. */
  position: Vector;
  g92: Vector;
  toolOffset: Vector;
}

/** Machine position minus work position. */
export function workOffset(program: Program, store: Store, defect: Defect | undefined): Vector {
  const system = defect === 'ignored-offset' ? [] : store.point(program.modes.system);
  const g92 = defect === 'ignored-g92' ? [] : program.g92;
  return program.toolOffset.map((length, axis) => length + at(system, axis) + at(g92, axis));
}
