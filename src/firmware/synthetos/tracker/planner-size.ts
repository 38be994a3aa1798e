import { isStopped, RUNNING } from '../../../protocol/vocabulary.js';
import type { QueuedWork } from './queued-work.js';
import { type StatusSample, showsHold } from './status-sample.js';
import { PARKED_MS } from './timing.js';

// A board tells only how many planner slots are free. So a planner of an unusual size looks like one with work in it.

export interface PlannerSize {
  /** `qr` of an empty planner. */
  slots: number;
  /**
   * - `guessed`: the usual size for this firmware.
   * - `found`: what the board showed while nothing moved. Work may have been queued.
   * - `in use`: found, and since then the board has run work of ours, none of which can have parked.
   * - `sure`: the planner was seen empty.
   */
  basis: 'guessed' | 'found' | 'in use' | 'sure';
}

/** What every build of a firmware has in common. */
export interface PlannerTraits {
  /** A guess at `qr` of an empty planner, until the board shows it. */
  usualSlots: number;
  /** The machine can be at rest with work queued, so a `qr` that does not change need not be the planner's size. */
  canPark: boolean;
}

/** The value of `stat` from the start of the board until its first move. */
const READY = 1;

/** Whether what we take for an empty planner may hold an earlier program's work. */
export const isInDoubt = ({ basis }: PlannerSize): boolean => basis === 'found' || basis === 'in use';

/** What is known of the size after one more sample. */
export function sizeAfter(
  size: PlannerSize,
  { sample, unchangedMs, work }: { sample: StatusSample; unchangedMs: number; work: QueuedWork },
  { usualSlots, canPark }: PlannerTraits,
): PlannerSize {
  const { qr, stat, vel, dw } = sample;
  // In a feed hold g2core 101.03 shows the slots of a second, smaller planner.
  // Test: "is not taken from a board in a feed hold".
  if (qr === undefined || showsHold(sample)) return size;
  const { slots, basis } = size;
  if (basis === 'sure') return { slots: Math.max(slots, qr), basis };

  const hasRunOurWork = basis === 'in use' || work.motionSeen === 'since last move' || qr < slots;
  const isInUse = isInDoubt(size) && work.programStop !== 'may park' && hasRunOurWork;
  const isStill = !vel && !dw && (isStopped(stat) || (stat === RUNNING && qr >= slots));
  // A g2core that is still "ready" has run nothing. A TinyG also says "ready" during a dwell.
  // Test: "waited for on a TinyG that reports ready".
  const isFresh = canPark && stat === READY;
  // Earlier work is ahead of ours in the queue. So when ours is done, the planner is empty.
  const isEmpty = (qr === usualSlots && isStopped(stat)) || isFresh || (isInUse && qr === slots);
  if (isStill && isEmpty && qr >= slots) return { slots: qr, basis: 'sure' };
  if (isInDoubt(size) && qr <= slots) return { slots, basis: isInUse ? 'in use' : 'found' };
  const isFound = qr > slots || (isStill && (qr === slots || unchangedMs >= PARKED_MS));
  return isFound ? { slots: qr, basis: isFresh && isStill ? 'sure' : 'found' } : size;
}
