import { ALARM, HELD, isStopped, RUNNING } from '../../protocol/vocabulary.js';
import { SIGNAL } from './command.js';
import type { Work } from './work.js';

// "Is it at rest?" No single sign answers that on every build: `stat` can lie either way, `qr` misses a dwell, a
// velocity can be a leftover, and a position can be a move's target. So rest is what the signs that a board has add up to.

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
  /** The seconds for which a spindle that is on may keep the queue waiting. */
  spde?: number;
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

/** `parked` waits for a resume, with work queued and no hold. `stuck` has work that it does not do, for no known reason. */
export type Condition = 'busy' | 'idle' | 'held' | 'parked' | 'stuck';

/** What ends a wait where the board cannot be asked. */
export const SILENCE_MS = 1500;
/** Longer than g2core takes to start on a queued command, and than any step into or out of a hold. */
const TRANSITION_MS = 45;
const HELD_MS = 80;
/** From this value of `hold` up, g2core 101 and its forks are on their way out of a hold, whoever has resumed them. */
const LEAVING_HOLD = 11;
/** How long a resume may wait for a spindle whose delay the board does not show. FabMo's ShopBot profile takes 2.2 s. */
export const RESUME_MS = 6000;
export const PARKED_MS = 250;
const RESIDUE_MS = 700;
const STUCK_MS = 4000;
/** What a board shows of a move that is over, or has yet to begin, is less than this. */
export const TRACE_VEL = 1;
/** An earlier program's dwell is taken to be no longer. */
const INHERITED_DWELL_MS = 60_000;
/** The shortest way that surely shows in a position. */
const VISIBLE_MM = 0.002;

/** Nothing is queued, and nothing runs. Some builds say "running" all the same. */
export function isDrained({ stat, qr, hold, vel }: Signs, slots: number): boolean {
  if (hold) return false;
  return isStopped(stat) ? (qr ?? slots) >= slots : stat === RUNNING && (qr ?? 0) >= slots && vel === 0;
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
    const isLeaving = work.signal !== '' && work.signal !== SIGNAL.hold;
    // A hold that came before its move began leaves that move's target on show, as parking does.
    const hasBegun = !signs.hold || !!signs.mots || work.hasBegun || (work.moves === 0 && (signs.qr ?? 0) >= slots);
    if ((signs.hold ?? 0) >= LEAVING_HOLD) return after(INHERITED_DWELL_MS, 'stuck');
    const spinUpMs = work.resume === 'none' ? 0 : 1000 * (signs.spde ?? 0);
    const leavingMs = work.resume === 'owed' ? RESUME_MS : isLeaving || spinUpMs > 0 ? SILENCE_MS : HELD_MS;
    const patienceMs = leavingMs + spinUpMs + (work.movedSinceSignal ? 0 : unseenDwellMs);
    return after(patienceMs, hasBegun ? 'held' : 'parked');
  }
  if (isDrained(signs, slots)) {
    if (signs.qr === undefined && work.lines > 0)
      return after(SILENCE_MS + unseenDwellMs, work.mayPark && !work.signal ? 'parked' : 'idle');
    if (!isStopped(signs.stat)) return after(work.moves > 0 ? PARKED_MS : TRANSITION_MS, 'idle');
    // One sample can slip in ahead of a signal's effect, between the stages of a cycle, or before an arc's first segment.
    const isBetween = work.signal !== '' || work.hasCycle || work.raised;
    return after(isBetween ? TRANSITION_MS : work.hasArc || work.spinsUp ? 5 : -1, 'idle');
  }

  // Work is queued.
  if (work.awaitsInput) return 'busy';
  const inheritedMs = work.isInherited && signs.dw === undefined ? INHERITED_DWELL_MS : 0;
  const unseenMs = unseenDwellMs + inheritedMs + 1000 * (signs.spde ?? 0);
  const hasCause = work.mayPark || work.signal !== '' || work.raised || signs.stat === ALARM;
  if (!isStopped(signs.stat) || !hasCause) return after(STUCK_MS + unseenMs, 'stuck');
  const isHeldUnsaid = work.signal === SIGNAL.hold && work.hasBegun && !work.mayPark;
  return after(PARKED_MS + unseenMs, isHeldUnsaid ? 'held' : 'parked');
}

/** For the stop, which cannot wait for signs to stay the same. A trace of velocity that has not changed is a leftover. */
export function isStill(signs: Signs, earlier: Signs | undefined, slots: number, fatalState?: number): boolean {
  const { vel = 0, dw, stat } = signs;
  const moves = vel !== 0 && (vel !== earlier?.vel || Math.abs(vel) >= TRACE_VEL);
  return !dw && !moves && (stat === fatalState || isDrained({ ...signs, vel: signs.vel && 0 }, slots));
}

/** What is known between samples. */
interface Known {
  work: Work;
  condition: Condition;
  stat?: number;
  steady?: { signs: Signs };
}

/** Whether all that is known without asking points to a hold. */
export function seemsHeld({ work, condition, stat = 0, steady }: Known): boolean {
  if (stat === HELD || condition === 'held' || (steady && isHolding(steady.signs))) return true;
  return work.signal === SIGNAL.hold && work.moves > 0 && !(work.reportedSinceSignal && isStopped(stat));
}

/** For a hold in which the board cannot be asked. One that came before its move began leaves that move's target on show. */
export function holdUnasked({ hasBegun, hasMoved, moves }: Work, lastRest?: Condition): 'held' | 'parked' {
  if (hasBegun || moves === 0 || lastRest === 'held') return 'held';
  return hasMoved && lastRest !== 'parked' ? 'held' : 'parked';
}

/** Whether a board that cannot be asked may have stopped short of the position that it reports. */
export const mayShowTarget = (work: Work): boolean =>
  work.mayPark || (work.signal === SIGNAL.hold && holdUnasked(work) === 'parked');

/** With a move queued and none running, the board shows that move's target. `slots` is undefined where it is in doubt. */
export function showsTruePosition({ condition, steady }: Known, isMoving: boolean, slots?: number): boolean {
  if (!steady) return false;
  const isEmpty = slots !== undefined && isDrained(steady.signs, slots);
  return !!(steady.signs.vel ?? isMoving) || isEmpty || condition === 'held';
}
