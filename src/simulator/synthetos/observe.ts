import type { Observation } from '../board.js';
import type { SynthetosMachine } from './machine.js';
import { inWorkUnits } from './readouts.js';
import { ON } from './tooling.js';

/** What is so on a g2core or a TinyG. */
export function observe(machine: SynthetosMachine): Observation {
  const { planner, program, tooling, traits } = machine;
  const { modes } = planner.current?.note ?? program;
  const { position } = planner;
  return {
    axes: traits.axes,
    position,
    workPosition: position.map((_, axis) => inWorkUnits(machine, position, axis, modes)),
    moving: planner.moving,
    dwelling: planner.dwell !== undefined,
    spindle: tooling.turning,
    flood: tooling.flood === ON,
    mist: tooling.mist === ON,
  };
}
