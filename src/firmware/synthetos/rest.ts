import { HELD, isStopped } from '../../board/vocabulary.js';
import type { Work } from './work.js';

// "Is it at rest?" No single sign answers that on every build: `stat` can lie, `qr` misses a dwell, and a position can
// be a move's target. So rest is what all the signs that a board has agree on.

/** One reading of the machine. A sign that the board lacks, or that was not needed, is absent. */
export interface Signs {
  stat: number;
  /** Free planner slots. */
  qr?: number;
  hold?: number;
  vel?: number;
  /** Not 0 from the start of a move until its end, holds included. */
  mots?: number;
  /** What is left of a running dwell. */
  dw?: number;
  /** The spindle's speed, which changes while it ramps. */
  sps?: number;
  position?: string;
}

export interface Reading {
  signs: Signs;
  /** How long the signs have been the same. Undefined when they have just changed. */
  steadyMs?: number;
  work: Work;
  /** `qr` of an empty planner. */
  slots: number;
  fatalState?: number;
}

/** `stuck` says that it runs, and does not. */
export type Condition = 'busy' | 'idle' | 'held' | 'parked' | 'stuck';

/** What ends a wait where the board cannot be asked. */
export const SILENCE_MS = 1500;
/** Longer than g2core takes to start on a queued command, and than any step into or out of a hold. */
const TRANSITION_MS = 45;
const HELD_MS = 80;
const PARKED_MS = 250;
const RESIDUE_MS = 700;
const STUCK_MS = 4000;
/** The shortest way that surely shows in a position. */
const VISIBLE_MM = 0.01;

/** Nothing is queued, and nothing is said to run. */
export function isDrained({ stat, qr, hold }: Signs, slots: number): boolean {
  return isStopped(stat) && !hold && (qr ?? slots) >= slots;
}

export const isHolding = ({ stat, hold }: Signs): boolean => stat === HELD || !!hold;

export function conditionOf({ signs, steadyMs = -1, work, slots, fatalState }: Reading): Condition {
  if (signs.stat === fatalState) return 'idle';
  if (signs.dw) return 'busy';
  const unseenDwellMs = signs.dw === undefined ? work.dwellMs : 0;
  // A velocity is belied only by a position that has had the time to change.
  const stillMs = signs.vel ? (VISIBLE_MM * 60_000) / Math.abs(signs.vel) + HELD_MS : -1;
  // A hold or the end of a move can leave a trace of velocity on show.
  const limitMs = isHolding(signs) || isDrained(signs, slots) ? Math.min(stillMs, RESIDUE_MS) : stillMs;
  const after = (ms: number, condition: Condition) => (steadyMs >= Math.max(ms, limitMs) ? condition : 'busy');

  if (isHolding(signs)) {
    // On its way out of a hold the board still reads as held.
    const isLeaving = work.signal !== '' && work.signal !== '!';
    // A hold that came before its move began leaves that move's target on show, as parking does.
    const hasBegun = !signs.hold || !!signs.mots || work.movedSinceSignal || (signs.qr ?? 0) >= slots;
    const patienceMs = (isLeaving ? SILENCE_MS : HELD_MS) + (work.movedSinceSignal ? 0 : unseenDwellMs);
    return after(patienceMs, hasBegun ? 'held' : 'parked');
  }
  if (isDrained(signs, slots)) {
    if (signs.qr === undefined && work.lines > 0) return after(SILENCE_MS + unseenDwellMs, 'idle');
    // One sample can slip in ahead of a signal's effect, between the stages of a cycle, or before an arc's first segment.
    const isBetween = work.signal !== '' || work.hasCycle || work.raised;
    return after(isBetween ? TRANSITION_MS : work.hasArc || work.spinsUp ? 5 : -1, 'idle');
  }
  if (work.awaitsInput) return 'busy';
  return isStopped(signs.stat) ? after(PARKED_MS + unseenDwellMs, 'parked') : after(STUCK_MS + unseenDwellMs, 'stuck');
}
