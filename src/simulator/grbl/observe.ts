import type { Observation } from '../board.js';
import { MM_PER_INCH, minus } from '../motion/vector.js';
import type { Holds } from './holds.js';
import type { GrblMachine } from './machine.js';
import { AXES } from './store.js';

/** What is really so on a board of the Grbl family. */
export function observe(machine: GrblMachine, holds: Holds, hasJob = false): Observation {
  const { drive, outputs, program, workOffset, dwelling, suspended } = machine;
  const { position, moving } = drive.planner;
  const unit = program.modes.units === 'G20' ? MM_PER_INCH : 1;
  return {
    axes: AXES.map((letter) => letter.toLowerCase()),
    position,
    workPosition: minus(position, workOffset).map((mm) => mm / unit),
    moving,
    dwelling: (dwelling && !suspended) || holds.restoring,
    aboutToAct: holds.resuming || (hasJob && !suspended),
    spindle: outputs.turning,
    flood: outputs.flows('flood'),
    mist: outputs.flows('mist'),
  };
}
