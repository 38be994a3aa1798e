import { jerkRamp } from '../../motion/ramp.js';
import { at, isRotary, minus, type Vector } from '../../motion/vector.js';
import type { SynthetosMachine } from '../machine.js';

const SHORTEST_MM = 1e-6;
const SHORTEST_MINUTES = 1.5 / 60_000;
const JERK_UNIT = 1e6;
/** Stands in for a speed or jerk of zero, so that such a move only never ends. */
const CRAWL = 1e-6;

/** The time for a feed: F applies to the linear axes, or to the rotary ones when only they move. */
export function feedMinutes(machine: SynthetosMachine, length: number): number {
  const { feed, feedMode } = machine.program.modes;
  return (feedMode === 0 ? 1 : length) / feed / (machine.defect === 'wrong-feed-rate' ? 1.25 : 1);
}

export function feedLength({ traits }: SynthetosMachine, delta: Vector): number {
  return Math.hypot(...traits.axes.map((name, axis) => (isRotary(name) ? 0 : at(delta, axis)))) || Math.hypot(...delta);
}

/** Queues a move that takes `minutes` at full speed, or a traverse without them. Returns false if it has no length. */
export function queueMove(
  machine: SynthetosMachine,
  from: Vector,
  to: Vector,
  offset: Vector,
  minutes?: number,
): boolean {
  const { traits, program } = machine;
  const delta = minus(to, from);
  const length = Math.hypot(...delta);
  if (length < SHORTEST_MM) return false;

  let slowest = Math.max(minutes ?? 0, SHORTEST_MINUTES);
  let jerk = Infinity;
  for (const [axis, name] of traits.axes.entries()) {
    const distance = Math.abs(at(delta, axis));
    if (distance === 0) continue;
    const limit = (key: string) => Math.max(CRAWL, machine.setting(name + key));
    slowest = Math.max(slowest, distance / limit(minutes === undefined ? 'vm' : 'fr'));
    jerk = Math.min(jerk, (limit(machine.routine?.sharp ? 'jh' : 'jm') * JERK_UNIT * length) / distance);
  }

  const direction = delta.map((distance) => distance / length);
  const cruise = length / slowest;
  const before = program.planner.last;
  const flowsOn = before?.kind === 'move' && before.note.modes.path !== 1;
  const entryLimit = flowsOn
    ? Math.min(cruise, before.cruise, traits.cornerSpeed(machine.setting, traits.axes, before.direction, direction))
    : 0;
  const ramp = jerkRamp(traits.rampFactor / Math.sqrt(jerk), traits.rampsAsFromRest);
  program.planner.push({
    kind: 'move',
    to,
    direction,
    length,
    cruise,
    entryLimit,
    ramp,
    note: { modes: { ...program.modes }, offset },
  });
  return true;
}
