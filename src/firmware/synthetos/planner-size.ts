import { isStopped, RUNNING } from '../../protocol/vocabulary.js';
import type { Model } from './model.js';
import { isHolding, PARKED_MS, type Reading } from './rest.js';

// A board tells only its free slots, so a planner of an unusual size reads like one with work in it.

export interface PlannerSize {
  slots: number;
  /** `guessed` is the usual size, and `found` what a board showed that stood still, perhaps with work queued. */
  basis: 'guessed' | 'found' | 'sure';
  /** Since it was found it has had work of ours, none of which can have parked. */
  hasWorked?: boolean;
}

const READY = 1;

/** What is known of the size after one more sample. */
export function sizeAfter(
  size: PlannerSize,
  { signs, steadyMs = -1, work }: Pick<Reading, 'signs' | 'steadyMs' | 'work'>,
  { usualSlots, canPark }: Pick<Model, 'usualSlots' | 'canPark'>,
): PlannerSize {
  const { qr, stat, vel, dw } = signs;
  if (qr === undefined || isHolding(signs)) return size;
  const { slots, basis } = size;
  if (basis === 'sure') return { slots: Math.max(slots, qr), basis };

  const hasWorked = basis === 'found' && !work.mayPark && (size.hasWorked || work.hasBegun || qr < slots);
  const stands = !vel && !dw && (isStopped(stat) || (stat === RUNNING && qr >= slots));
  // A board that can park has run nothing while it is ready.
  const isFresh = canPark && stat === READY;
  // Whatever was queued first has run before our own work could.
  const isEmpty = (qr === usualSlots && isStopped(stat)) || isFresh || (hasWorked && qr === slots);
  if (stands && isEmpty && qr >= slots) return { slots: qr, basis: 'sure' };
  if (basis === 'found' && qr <= slots) return { ...size, hasWorked };
  const isFound = qr > slots || (stands && (qr === slots || steadyMs >= PARKED_MS));
  return isFound ? { slots: qr, basis: isFresh && stands ? 'sure' : 'found' } : size;
}
