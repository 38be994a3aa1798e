import { at, minus, type Vector } from '../../motion/vector.js';
import type { Routine, SynthetosMachine } from '../machine.js';
import { type Modes, NO_MOTION } from '../modes.js';
import { STATUS } from '../status.js';
import type { Block } from './block.js';
import { feedLength, queueMove } from './moves.js';

export type Steps<Result = void> = Generator<undefined, Result>;

export const SHORTEST_PROBE_MM = 0.254;
export const NO_AXIS = 'Homing error - Bad or no axis(es) specified';
/** Homing works in machine coordinates and in millimetres. */
export const HOMING_MODES: Partial<Modes> = { units: 1, distance: 1, coordinates: 0, feedMode: 1 };
const EXTRA_BACK_OFF_MM = 0.5;

export function startRoutine(
  machine: SynthetosMachine,
  kind: Routine['kind'],
  steps: (routine: Routine) => Steps,
): Routine {
  const routine: Routine = { kind, steps: [].values() };
  routine.steps = steps(routine);
  machine.routine = routine;
  return routine;
}

/** Puts `modes` in force. The result puts the old ones back, and cancels the motion mode. */
export function borrowModes({ program }: SynthetosMachine, modes: Partial<Modes>): () => void {
  const saved = { ...program.modes };
  Object.assign(program.modes, modes);
  return () => Object.assign(program.modes, saved, { motion: NO_MOTION });
}

export function queueFeed(machine: SynthetosMachine, to: Vector, feed: number): void {
  const { program } = machine;
  const from = program.target;
  Object.assign(program.modes, { feed, motion: 1 });
  program.target = to;
  machine.parked = false;
  queueMove(machine, from, to, machine.workOffset(), feedLength(machine, minus(to, from)) / feed);
}

/** The point that lies `distance` along one axis from the last target. */
export function along({ program, traits }: SynthetosMachine, name: string, distance: number): Vector {
  const axis = traits.axes.indexOf(name);
  return program.target.with(axis, at(program.target, axis) + distance);
}

/** The axes that a G28.2 names, of those in `order`. */
export const axesToHome = ({ words }: Block, order: string): string[] =>
  [...order].filter((name) => words.has(name.toUpperCase()));

/** How far an axis backs off its switch at the end of homing. */
export const zeroBackOff = ({ setting, defect }: SynthetosMachine, name: string): number =>
  setting(`${name}zb`) + (defect === 'wrong-back-off' ? EXTRA_BACK_OFF_MM : 0);

export function declareHomed(machine: SynthetosMachine, name: string, coordinate: number): void {
  const { program, traits, homed } = machine;
  program.target = program.target.with(traits.axes.indexOf(name), coordinate);
  machine.rename(program.target);
  homed.add(name);
}

/** The G28.2 has had its reply, so its fault comes as one more. */
export function reportFault(
  { host, setting }: SynthetosMachine,
  message: string,
  status: number = STATUS.homingFailed,
): void {
  host.reply(setting('jv') >= 2 ? [['msg', `"${message}"`]] : [], status);
}
