import { ALARM } from '../../protocol/vocabulary.js';
import type { Command } from './command.js';
import { mayHaveEarlierDwell, mayHaveEarlierQueue } from './tracker/earlier-work.js';
import { holdCertainty, isShutDown } from './tracker/questions.js';
import { dwellMsOf } from './tracker/queued-work.js';
import type { MachineState } from './tracker/state.js';
import { type StatusSample, showsEmptyPlanner, showsHold, TRACE_VELOCITY } from './tracker/status-sample.js';

// The decisions of a stop: whether braking will work or the board must be reset, and whether the machine has stopped.
// They are pure functions. stop.ts acts on them.

/** A machine that has braked goes on to flush. Measured: about 30 ms on g2core 101.06. Chosen: five times that. */
const FLUSH_MS = 150;
/** A job kill queues the end of the program. Measured on g2core 101.03: all is off in about 100 ms. Chosen: 3 times. */
const PROGRAM_END_MS = 300;

/** How a board brakes and drops its queue: with ^D, with a `!%` that it answers, or with a `!%` that it does not. */
export type Brake = 'kill' | 'answered flush' | 'flush';

/** A reason to reset the board instead of braking. */
interface Hazard {
  why: string;
  /**
   * For a dwell: what the board must show so that we can brake after all. A dwell of ours must be `seen to be over`.
   * For a dwell that an earlier program may have left, it is enough that it is `not seen`.
   */
  unless?: 'seen to be over' | 'not seen';
}

/** Undefined if it is safe to brake. `unanswered` are the lines that the board may still run. */
export function hazardOf(state: MachineState, unanswered: Command[], brake: Brake): Hazard | undefined {
  const { work, signal, earlier, motion } = state;
  if (isShutDown(state)) return { why: 'the board has shut down' };
  // TinyG 449.01 keeps the lines in its buffer over a flush. Test: "the stop resets a board with unread G-code".
  if (brake === 'flush' && unanswered.some(({ block }) => block))
    return { why: 'the board had unread lines, which this build may run after a queue flush' };
  if (motion.is === 'idle' || holdCertainty(state) === 'yes') return undefined;
  if (signal.last === 'reset') return { why: 'a reset had already begun' };
  // On g2core 101.03 a job kill during homing ends in a panic.
  // Test: "an interrupt stops the motion, the spindle and the coolant".
  if (brake === 'kill' && (work.longTasks.includes('cycle') || unanswered.some(({ isCycle }) => isCycle)))
    return { why: 'a job kill does not end homing or probing cleanly' };

  // g2core 101.03 finishes a dwell before it brakes, and so starts the next move. If an M code is behind the dwell, it
  // crashes. A resume that waits for the spindle is such a dwell too.
  // Test: "during a dwell with an M code queued after it".
  const mayWaitForSpindle = brake === 'kill' && signal.last === 'resume' && !signal.hasMovedSince;
  const why = 'a dwell may be running, and the firmware cannot stop safely in a dwell';
  if (mayWaitForSpindle || work.pauses.dwellMs > 0 || unanswered.some((command) => dwellMsOf(command) > 0))
    return { why, unless: 'seen to be over' };
  const mayBeInEarlierDwell = mayHaveEarlierDwell(earlier) && (mayHaveEarlierQueue(earlier) || work.moves > 0);
  return mayBeInEarlierDwell ? { why, unless: 'not seen' } : undefined;
}

/** How a stop is going, for a machine that is not at rest yet. */
export type Progress = { is: 'braking' } | { is: 'waiting' } | { is: 'failed'; why: string };

/** `waitedMs` is for how long we have not seen the machine brake. `wasKilled`: the board has announced the job kill. */
export function progressOf(
  sample: StatusSample,
  before: StatusSample | undefined,
  waitedMs: number,
  wasKilled: boolean,
): Progress {
  const failedIf = (hasFailed: boolean, why: string): Progress =>
    hasFailed ? { is: 'failed', why } : { is: 'waiting' };
  const [vel, velBefore] = [sample.vel ?? 0, before?.vel ?? 0];
  if (sample.dw)
    return { is: 'failed', why: 'a dwell was running, and the firmware would have finished it before stopping' };
  // A move that waits shows a tiny velocity that never changes. A feed hold that lifts Z shows a large steady one.
  const isBraking = showsHold(sample) ? vel !== velBefore || vel >= TRACE_VELOCITY : vel < velBefore;
  if (vel > 0 && isBraking) return { is: 'braking' };
  if (waitedMs === 0) return { is: 'waiting' };
  if (showsHold(sample)) {
    const isPausing = sample.sps !== before?.sps || waitedMs > FLUSH_MS;
    return failedIf(isPausing, 'a dwell or spin-up was running, and the firmware would have finished it first');
  }
  if (wasKilled && vel === 0 && sample.stat !== ALARM)
    return failedIf(waitedMs > PROGRAM_END_MS, 'the killed job did not end');
  // If a build shows no feed hold, braking takes a moment to show in the velocity. In any other case the machine is
  // about to run what is queued. Test: "a build that does not report a feed hold is stopped without a reset".
  const mayBeAboutToBrake = vel > 0 && vel === velBefore && waitedMs <= FLUSH_MS;
  return failedIf(!mayBeAboutToBrake, 'the board went on with its queue after the stop');
}

/**
 * In a row of short moves, g2core 100.26 brakes only a little in each, and runs through its whole planner. A feed hold
 * that works never speeds up again once it has slowed down, except to lift Z from a standstill.
 * Test: "a feed hold has failed to brake".
 */
export function speedsUpAgain(speeds: number[]): boolean {
  const [first = 0] = speeds;
  const lowest = Math.min(...speeds);
  return lowest < first && lowest > first / 2 && (speeds.at(-1) ?? 0) > 1.01 * lowest;
}

/**
 * Whether the machine has stopped with nothing queued. A stop cannot wait for the samples to stay the same, as the
 * tracker does. So two samples decide: a tiny velocity that has not changed is left over from the last move.
 * Test: "a tiny velocity reported at rest does not make the stop reset the board".
 */
export function isStill(
  sample: StatusSample,
  before: StatusSample | undefined,
  slots: number,
  fatalState?: number,
): boolean {
  const { vel = 0, dw, stat } = sample;
  const moves = vel !== 0 && (vel !== before?.vel || Math.abs(vel) >= TRACE_VELOCITY);
  return !dw && !moves && (stat === fatalState || showsEmptyPlanner({ ...sample, vel: sample.vel && 0 }, slots));
}
