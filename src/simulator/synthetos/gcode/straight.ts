import { fallShort } from '../../defects.js';
import { at, minus, type Vector } from '../../motion/vector.js';
import type { SynthetosMachine } from '../machine.js';
import { NO_MOTION } from '../modes.js';
import { Refusal, STATUS } from '../status.js';
import type { Block } from './block.js';
import { feedLength, feedMinutes, queueMove } from './moves.js';
import { axisWords, targetOf } from './targets.js';

/** G0 and G1. */
export function straight(machine: SynthetosMachine, block: Block, motion: number): void {
  const { program, traits } = machine;
  if (motion === 1 && program.modes.feed <= 0) throw new Refusal(STATUS.noFeedRate);
  program.modes.motion = motion;
  if (traits.cycleOpensOn !== 'line' && axisWords(machine, block).length === 0) return;
  const offset = machine.workOffset();
  moveTo(machine, targetOf(machine, block, offset), offset);
}

/** G28 and G30: a traverse through the point that the axis words give, then to the stored position. */
export function goToStored(machine: SynthetosMachine, block: Block, name: 'g28' | 'g30'): void {
  const { traits, program } = machine;
  const [offset, stored] = [machine.workOffset(), machine.stored[name]];
  const inMachineCoordinates = (words: Block['words']) => targetOf(machine, { codes: ['G53'], words }, offset);
  program.modes.motion = 0;
  if (traits.rereadsStored) {
    moveTo(machine, inMachineCoordinates(block.words), offset);
    moveTo(
      machine,
      inMachineCoordinates(new Map(traits.axes.map((letter, axis) => [letter.toUpperCase(), at(stored, axis)]))),
      offset,
    );
  } else {
    moveTo(machine, targetOf(machine, block, offset), offset);
    moveTo(machine, stored, offset);
  }
}

/** Moves in the current motion mode, which is G0 or G1. */
function moveTo(machine: SynthetosMachine, target: Vector, offset: Vector): void {
  const { program, traits } = machine;
  checkSoftLimits(machine, target);
  const from = program.target;
  const to = machine.defect === 'lost-step' ? fallShort(from, target) : target;
  const feeds = program.modes.motion === 1;
  const minutes = feeds ? feedMinutes(machine, feedLength(machine, minus(to, from))) : undefined;
  if (traits.cycleOpensOn === 'arc') machine.parked = false;
  else machine.openCycle();
  program.target = to;
  queueMove(machine, from, to, offset, minutes);
  // A move of no length closes the cycle that it opened, except where lines leave cycles open.
  // Behind a parked move it does not, and nothing wakes the planner: the machine sticks at `stat` 5.
  if (traits.cycleOpensOn === 'move' && program.planner.pending === 0) machine.drained(program.planner);
}

/** Limits hold only for a homed axis whose two limits differ. */
function checkSoftLimits(machine: SynthetosMachine, target: Vector): void {
  const { setting, traits, homed } = machine;
  if (!setting('sl') || machine.defect === 'ignored-soft-limit') return;
  for (const [axis, name] of traits.axes.entries()) {
    const [min, max, end] = [setting(`${name}tn`), setting(`${name}tm`), Math.fround(at(target, axis))];
    if (!homed.has(name) || min === max || (end >= Math.fround(min) && end <= Math.fround(max))) continue;
    const { status, message, cancelsMotion } = traits.softLimit(axis, end < min ? 'min' : 'max');
    if (cancelsMotion) machine.program.modes.motion = NO_MOTION;
    machine.fault(status, message);
  }
}
