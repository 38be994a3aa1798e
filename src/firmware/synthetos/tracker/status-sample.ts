import { HELD, isStopped, RUNNING } from '../../../protocol/vocabulary.js';

// A sample is the board's answer when we ask what the machine is doing.

/**
 * The values of one sample. A value is absent if the board has no such key, or if we did not ask for it. `#planSample`
 * in ../queries.ts and `readSample` in ../read-sample.ts decide what we ask for.
 */
export interface StatusSample {
  stat: number;
  /** The number of free planner slots. */
  qr?: number;
  /** The step of the feed hold that the firmware is in. 0 means no feed hold. */
  hold?: number;
  vel?: number;
  /** The motion state. It is not 0 from the start of a move until its end, even in a feed hold. */
  mots?: number;
  /** The time that is left of a running dwell. */
  dw?: number;
  /** The spindle's speed. On g2core 101.06 it changes while the spindle speeds up. */
  sps?: number;
  /** The spin-up delay in seconds: how long the queue may wait for a spindle that is on. */
  spde?: number;
  /** The machine position as text. We only look at whether it changes. */
  position?: string;
}

/**
 * A velocity below this, in mm/min, is no motion. A board can keep showing the velocity of a move's last segment, or
 * show that of the first segment of a move that waits. Chosen: such values are a few hundredths.
 */
export const TRACE_VELOCITY = 1;

/**
 * Either key is enough, because g2core 101.06 shows a feed hold that came at rest only in `hold`.
 * Test: "a feed hold that comes at rest is recognised from the hold key alone".
 */
export const showsHold = ({ stat, hold }: StatusSample): boolean => stat === HELD || !!hold;

/**
 * Whether nothing is queued and nothing runs. `slots` is `qr` of an empty planner. A faulty build can stay in the state
 * "running" after a line that does not move, so that state also counts if the planner is empty and `vel` is 0.
 * Test: "reports running while it is at rest".
 */
export function showsEmptyPlanner({ stat, qr, hold, vel }: StatusSample, slots: number): boolean {
  if (hold) return false;
  return isStopped(stat) ? (qr ?? slots) >= slots : stat === RUNNING && (qr ?? 0) >= slots && vel === 0;
}
