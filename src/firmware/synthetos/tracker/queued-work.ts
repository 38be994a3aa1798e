import type { Command } from '../command.js';

// What the machine has been asked to do since it was last idle.

/** Time in which the machine is busy, but nothing moves. */
interface Pauses {
  dwellMs: number;
  spinsUp: boolean;
}

/** Work during which a board may not read lines: an arc, a homing or probing cycle, or M101. */
type LongTask = 'arc' | 'cycle' | 'wait for input';

export interface QueuedWork {
  /** The number of G-code lines, and how many of them move. */
  lines: number;
  moves: number;
  longTasks: readonly LongTask[];
  /** The pauses that may still be ahead. */
  pauses: Pauses;
  /** Those of them that come after the first move. Once we see motion, only these can be ahead. */
  pausesAfterFirstMove: Pauses;
  /** `may park`: a move is queued behind M0, M1, M2, M30 or M60. g2core 101.03 waits there for a resume. */
  programStop: 'none' | 'queued' | 'may park';
  /** `since last move` means that we saw a velocity after the board accepted the last move. */
  motionSeen: 'never' | 'before last move' | 'since last move';
  hadException: boolean;
}

/**
 * The length of a fence's dwell. Chosen: the shortest that is not 0, because `G4 P0` hangs TinyG 440.20.
 * Test: "the fence behind a dwell does not hang the board".
 */
export const FENCE_DWELL_MS = 1;
/** TinyG 440.21 reads a line only while this many planner slots are free. g2core 101.03 does the same. */
export const SPARE_SLOTS = 4;
/** So many lines may fill the planner. Chosen: a quarter of TinyG's 32 slots, since one line can take several. */
const LINES_THAT_MAY_FILL_PLANNER = 8;

const NO_PAUSES: Pauses = { dwellMs: 0, spinsUp: false };

export const NO_WORK: QueuedWork = {
  lines: 0,
  moves: 0,
  longTasks: [],
  pauses: NO_PAUSES,
  pausesAfterFirstMove: NO_PAUSES,
  programStop: 'none',
  motionSeen: 'never',
  hadException: false,
};

/** How long a line dwells. A dwell as short as a fence's is over before any sample could show it, so it counts as 0. */
export const dwellMsOf = ({ block }: Command): number => (block && block.dwellMs > FENCE_DWELL_MS ? block.dwellMs : 0);

export function workWithLine(work: QueuedWork, command: Command): QueuedWork {
  const { block, moves, spinsUp } = command;
  const add = (to: Pauses) => ({ dwellMs: to.dwellMs + dwellMsOf(command), spinsUp: to.spinsUp || spinsUp });
  return {
    ...work,
    lines: work.lines + (block ? 1 : 0),
    moves: work.moves + (moves ? 1 : 0),
    longTasks: [...new Set([...work.longTasks, ...longTasksOf(command)])],
    pauses: add(work.pauses),
    pausesAfterFirstMove: work.moves > 0 ? add(work.pausesAfterFirstMove) : work.pausesAfterFirstMove,
    programStop: programStopAfter(work.programStop, command),
    motionSeen: moves && work.motionSeen === 'since last move' ? 'before last move' : work.motionSeen,
  };
}

function longTasksOf({ isArcMove, isCycle, awaitsInput }: Command): LongTask[] {
  const tasks: LongTask[] = [];
  if (isArcMove) tasks.push('arc');
  if (isCycle) tasks.push('cycle');
  if (awaitsInput) tasks.push('wait for input');
  return tasks;
}

function programStopAfter(before: QueuedWork['programStop'], { block, moves }: Command): QueuedWork['programStop'] {
  if (before !== 'none') return moves ? 'may park' : before;
  return block?.has('m', 0, 1, 2, 30, 60) ? 'queued' : 'none';
}

/** Whether the work holds a move or a dwell. */
export const takesTime = ({ moves, pauses }: QueuedWork): boolean => moves > 0 || pauses.dwellMs > 0;

/** Whether the board may be too busy to read a line. */
export function mayBlockInput(work: QueuedWork): boolean {
  return work.longTasks.length > 0 || (work.lines >= LINES_THAT_MAY_FILL_PLANNER && takesTime(work));
}
