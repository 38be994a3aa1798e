import { ALARM } from '../../protocol/vocabulary.js';
import type { Channel } from './channel.js';
import { SIGNAL } from './command.js';
import { isHolding, type Signs, TRACE_VEL } from './rest.js';
import { NO_WORK, withLine } from './work.js';

// When does braking not do, so that the stop must be a reset?

/** A machine that has braked goes on to flush within this time, unless it waits for something. */
const STILL_MS = 150;
/** A kill queues the end of the program, which runs within this time. */
const ENDING_MS = 300;

interface Hazard {
  why: string;
  /** For a dwell, what the board must show if braking is to do after all. */
  unless?: 'seen to be over' | 'not seen';
}

/** Before the brake. */
export function hazardOf({ machine, flight, abilities }: Channel, kills: boolean): Hazard | undefined {
  const { work, condition } = machine;
  const unread = flight.lines.flatMap(({ command }) => command ?? []);
  if (machine.isDown) return { why: 'the board has shut down' };
  if (!kills && !abilities.confirmsFlush && unread.some(({ block }) => block))
    return { why: 'lines were unread, which this build may run after a flush' };
  if (condition === 'idle' || condition === 'held') return undefined;
  if (work.signal === SIGNAL.reset) return { why: 'a reset was under way' };
  if (kills && (work.hasCycle || unread.some(({ isCycle }) => isCycle)))
    return { why: 'a job kill does not end homing or probing cleanly' };
  // On g2core a resume waits for the spindle.
  const resumes = kills && work.signal === SIGNAL.resume && !work.movedSinceSignal;
  const why = 'a dwell may be running, which a stop would wait for or crash on';
  if (resumes || work.dwellMs > 0 || unread.some((command) => withLine(NO_WORK, command).dwellMs > 0))
    return { why, unless: 'seen to be over' };
  const mayInherit = machine.mayInheritDwell && (work.isInherited || work.moves > 0);
  return mayInherit ? { why, unless: 'not seen' } : undefined;
}

/** After the brake, of a machine that is not yet at rest. `stillMs` is for how long it has not been seen braking. */
export function progressOf(
  signs: Signs,
  earlier: Signs | undefined,
  stillMs: number,
  wasKilled: boolean,
): { isBraking?: boolean; why?: string } {
  const [vel, before] = [signs.vel ?? 0, earlier?.vel ?? 0];
  if (signs.dw) return { why: 'a dwell was running, which the stop would have waited for' };
  // A move that waits shows a trace of velocity that never changes, and one that lifts Z a steady one.
  if (vel > 0 && (isHolding(signs) ? vel !== before || vel >= TRACE_VEL : vel < before)) return { isBraking: true };
  if (stillMs === 0) return {};
  if (wasKilled && vel === 0 && signs.stat !== ALARM && !isHolding(signs))
    return stillMs > ENDING_MS ? { why: 'the killed job did not end' } : {};
  if (isHolding(signs)) {
    const isWaiting = signs.sps !== earlier?.sps || stillMs > STILL_MS;
    return isWaiting ? { why: 'a dwell or spin-up was running, which the stop would have waited for' } : {};
  }
  // On a build that shows no hold, braking takes a moment to show. Anything else that is queued is about to run.
  return vel > 0 && vel === before && stillMs <= STILL_MS
    ? {}
    : { why: 'the board went on with its queue after the stop' };
}

/**
 * Held in a row of short moves, g2core 100.26 brakes a little in each and runs through its whole planner
 * (tests/runner/job-steps). A sound hold never speeds up again once it has slowed, except to lift Z from a standstill.
 */
export function speedsUpAgain(speeds: number[]): boolean {
  const [first = 0] = speeds;
  const lowest = Math.min(...speeds);
  return lowest < first && lowest > first / 2 && (speeds.at(-1) ?? 0) > 1.01 * lowest;
}
