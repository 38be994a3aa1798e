import type { Command } from './command.js';
import type { Resume } from './resume.js';

interface Waits {
  dwellMs: number;
  spinsUp: boolean;
}

/** What has been asked of the machine since it was last idle. */
export interface Work extends Waits {
  lines: number;
  moves: number;
  hasArc: boolean;
  hasCycle: boolean;
  awaitsInput: boolean;
  /** It began before we connected, so none of the rest is known. */
  isInherited: boolean;
  hasProgramStop: boolean;
  /** A move stands behind a program stop, where some builds wait for a resume. */
  mayPark: boolean;
  /** A velocity has shown. */
  hasMoved: boolean;
  /** It has shown since the last move was accepted. */
  hasBegun: boolean;
  /** The waits that may still lie ahead once motion has been seen. */
  behindAMove: Waits;
  /** The last of `!`, `~`, `%`, ^D and ^X. */
  signal: string;
  resume: Resume;
  /** Motion was seen after the signal, so no dwell keeps it from acting. */
  movedSinceSignal: boolean;
  /** A report has given the state since then. */
  reportedSinceSignal: boolean;
  /** An exception report came. */
  raised: boolean;
}

/** The dwell of a fence, which is over before anything could show it. P0 would hang some builds. */
export const FENCE_DWELL_MS = 1;
/** The planner stops taking lines with so many slots free. */
export const SPARE_SLOTS = 4;
const NO_WAITS: Waits = { dwellMs: 0, spinsUp: false };
/** So many lines may fill the planner, since one line can take several slots. */
const LINES_TO_BLOCK = 8;

export const NO_WORK: Work = {
  ...NO_WAITS,
  lines: 0,
  moves: 0,
  hasArc: false,
  hasCycle: false,
  awaitsInput: false,
  isInherited: false,
  hasProgramStop: false,
  mayPark: false,
  hasMoved: false,
  hasBegun: false,
  behindAMove: NO_WAITS,
  signal: '',
  resume: 'none',
  movedSinceSignal: false,
  reportedSinceSignal: false,
  raised: false,
};

export function withLine(work: Work, { block, moves, isArc, isCycle, awaitsInput, spinsUp }: Command): Work {
  const dwellMs = block && block.dwellMs > FENCE_DWELL_MS ? block.dwellMs : 0;
  const add = (to: Waits) => ({ dwellMs: to.dwellMs + dwellMs, spinsUp: to.spinsUp || spinsUp });
  return {
    ...work,
    ...add(work),
    behindAMove: work.moves > 0 ? add(work.behindAMove) : work.behindAMove,
    lines: work.lines + Number(block !== undefined),
    moves: work.moves + Number(moves),
    hasArc: work.hasArc || isArc,
    hasCycle: work.hasCycle || isCycle,
    awaitsInput: work.awaitsInput || awaitsInput,
    hasProgramStop: work.hasProgramStop || !!block?.has('m', 0, 1, 2, 30, 60),
    mayPark: work.mayPark || (work.hasProgramStop && moves),
    hasBegun: work.hasBegun && !moves,
  };
}

/** Motion shows that the waits ahead of the first move are over. */
export const withMotionSeen = (work: Work): Work => ({ ...work, ...work.behindAMove, movedSinceSignal: true });

/** Whether the board may be too busy to read a line. */
export function mayBlock({ hasArc, hasCycle, awaitsInput, lines, moves, dwellMs }: Work): boolean {
  return hasArc || hasCycle || awaitsInput || (lines >= LINES_TO_BLOCK && moves + dwellMs > 0);
}
