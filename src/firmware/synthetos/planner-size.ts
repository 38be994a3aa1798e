import { isStopped } from '../../board/vocabulary.js';
import type { Model } from './model.js';
import { isHolding, PARKED_MS, type Signs } from './rest.js';

// A board tells only its free slots, so a planner of an unusual size reads like one with work in it.

export interface PlannerSize {
  slots: number;
  /** `guessed` is the usual size, and `found` what a board showed that stood still, perhaps with work queued. */
  basis: 'guessed' | 'found' | 'sure';
  /** It has had work since it was found. */
  hasWorked?: boolean;
}

const READY = 1;

/** What is known of the size after one more sample. `hasMoved` where motion was seen since it was last idle. */
export function sizeAfter(
  size: PlannerSize,
  { signs, steadyMs = -1, hasMoved }: { signs: Signs; steadyMs?: number; hasMoved: boolean },
  { usualSlots, canPark }: Pick<Model, 'usualSlots' | 'canPark'>,
): PlannerSize {
  const { qr, stat, vel, dw } = signs;
  if (qr === undefined || isHolding(signs)) return size;
  const { slots, basis } = size;
  if (basis === 'sure') return { slots: Math.max(slots, qr), basis };

  const hasWorked = basis === 'found' && (size.hasWorked || hasMoved || qr < slots);
  const stands = isStopped(stat) && !vel && !dw;
  // Whatever was queued first has run before our own work could. A board that can park has run nothing while it is ready.
  const isEmpty = qr === usualSlots || (hasWorked && qr === slots) || (canPark && stat === READY && qr >= slots);
  if (stands && isEmpty && qr >= slots) return { slots: qr, basis: 'sure' };
  if (qr > slots) return { slots: qr, basis: 'found' };
  if (basis === 'found') return { ...size, hasWorked };
  return stands && steadyMs >= PARKED_MS ? { slots: qr, basis: canPark && stat === READY ? 'sure' : 'found' } : size;
}
