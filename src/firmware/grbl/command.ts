// The real-time commands, and what a line may do as far as its text tells. Only the board can say what the line did.

import { ANYTHING, type Effects } from '../../protocol/driver.js';
import { type Block, readBlock } from '../gcode.js';
import { cachedByLine } from '../line-cache.js';
import { type SystemCommand, systemCommandOf } from './system-commands.js';

/** The real-time commands. The board acts on these bytes at once, even in the middle of a line, and sends no reply. */
export const REALTIME = {
  hold: '!',
  resume: '~',
  reset: '\x18',
  status: '?',
  door: '\x84',
  'jog-cancel': '\x85',
  'feed-100': '\x90',
  'feed+10': '\x91',
  'feed-10': '\x92',
  'feed+1': '\x93',
  'feed-1': '\x94',
  'rapid-100': '\x95',
  'rapid-50': '\x96',
  'rapid-25': '\x97',
  'spindle-100': '\x99',
  'spindle+10': '\x9a',
  'spindle-10': '\x9b',
  'spindle+1': '\x9c',
  'spindle-1': '\x9d',
  'spindle-stop': '\x9e',
  'flood-toggle': '\xa0',
  'mist-toggle': '\xa1',
};

/**
 * A reset with a hold right behind it, for FluidNC 4.0.5 (see stop.ts). Its restart throws away about a millisecond of
 * input, so the hold is repeated 36 times, which takes 3 ms at 115200 baud.
 * Test: "does not let a line received during the feed hold run after the reset".
 */
export const RESET_INTO_HOLD = REALTIME.reset + REALTIME.hold.repeat(36);

export const HAL_REALTIME = {
  ...REALTIME,
  stop: '\x19',
  'full-status': '\x87',
  'optional-stop-toggle': '\x88',
  'single-block-toggle': '\x89',
  'tool-done': '\xa3',
  'probe-toggle': '\xa4',
};

/** Whether these bytes make the board drop its unanswered lines, and go back to its default modes. */
export const discardsLines = (bytes: string): boolean =>
  bytes.includes(REALTIME.reset) || bytes.includes(HAL_REALTIME.stop);

/** Bytes that only grblHAL knows. Unlike `?` and `!`, they are never read as part of a line. */
export const HAL_OWN = { status: '\x80', hold: '\x82', modes: '\x83' };

const BYTES = Object.values({ ...HAL_REALTIME, modes: HAL_OWN.modes }).join('');

export interface Command extends Effects {
  /** The line in lower case, without spaces. */
  compact: string;
  /** G-code with at least one word. A board in an alarm should refuse it. */
  hasWords: boolean;
  homes: boolean;
  jogs: boolean;
  /** The line needs no follow-up, so the next line of a job may be sent before its reply. */
  isRoutine: boolean;
  /** The line runs other lines that we do not see, such as a file or a tool-change macro. */
  runsHiddenLines: boolean;
  /** After this line we must ask the board for its modes. The line may also start a macro. */
  mayChangeModes: boolean;
  /** The line writes to the board's storage. The board may lose input meanwhile. */
  saves: boolean;
  /** The line may change the offset between the work position and the machine position. */
  changesOffset: boolean;
  /** The reply may have to wait for motion, a dwell or the spindle. */
  mayReplyLate: boolean;
  /** The board may answer with a restart. */
  restarts: boolean;
  /**
   * The line prints stored text. A banner in that text does not mean a restart.
   * Test: "the banner that $GS prints is not taken for a restart".
   */
  printsStoredText: boolean;
  /** The units that the line selects: 0 for G20, 1 for G21. */
  unit?: number;
  dwellMs: number;
  switches: Block['switches'];
}

/** `moves`, `acts` and `wipes` say only what the text shows. For a line that may be unknown, use `effectsOf`. */
export const readCommand = cachedByLine(commandOf);

function commandOf(line: string): Command {
  const compact = line.toLowerCase().replace(/\s/g, '');
  const isRealtime = line !== '' && [...line].every((byte) => BYTES.includes(byte));
  const isGcode = !isRealtime && /^[^${[]/.test(compact);
  const block = readBlock(isGcode ? line : '');
  // JavaScript takes 0xA0, the flood toggle, for white space. Without this test it would count as an empty line.
  const system = isRealtime ? undefined : systemCommandOf(compact);
  const is = (...kinds: SystemCommand[]) => system !== undefined && kinds.includes(system);
  const isUnderstood = isGcode ? block.isUnderstood() : isRealtime || system !== undefined;

  const moves = block.moves || is('homes', 'jogs', 'runs');
  const runsHiddenLines = !isUnderstood || is('runs') || block.has('m', 6, 60);
  const endsProgram = block.has('m', 2, 30);
  const changesOffset =
    is('wipes') ||
    runsHiddenLines ||
    endsProgram ||
    block.has('g', 10, 43, 43.1, 43.2, 49, 54, 55, 56, 57, 58, 59, 59.1, 59.2, 59.3) ||
    block.has('g', 92, 92.1, 92.2, 92.3);
  const mayReplyLate = is('homes') || changesOffset || block.has('ms') || block.has('g', 4, 38.2, 38.3, 38.4, 38.5);
  const pauses = block.has('m', 0, 1, 6, 60);
  const saves = (/^\$.+=/.test(compact) && !is('jogs')) || block.has('g', 10, 28.1, 30.1, 92, 92.1);
  const switchesOn = block.has('m', 3, 4, 7, 8) || (isRealtime && /[~\x9e\xa0\xa1]/.test(line));
  return {
    compact,
    isUnderstood,
    isGcode,
    isRealtime,
    hasWords: block.has('gmxyzabcuvwfst'),
    moves,
    takesTime: moves || mayReplyLate || isRealtime || is('unlocks'),
    // An unlock, a reset or a tool change can start a macro.
    acts: moves || switchesOn || runsHiddenLines || is('unlocks', 'restarts') || line.includes(REALTIME.reset),
    wipes: is('wipes'),
    onlyReads: is('reads', 'prints stored text') || line === REALTIME.status || line === HAL_OWN.modes,
    homes: is('homes'),
    jogs: is('jogs'),
    stops: !isGcode || block.stops,
    stopLasts: block.stopLasts || is('homes'),
    isArc: block.isArc || is('runs'),
    pauses,
    isRoutine: isGcode && !changesOffset && !saves && !pauses && !block.has('g', 20, 21, 38.2, 38.3, 38.4, 38.5),
    runsHiddenLines,
    mayChangeModes: runsHiddenLines || endsProgram || is('homes', 'unlocks'),
    saves,
    changesOffset,
    mayReplyLate,
    restarts: is('wipes', 'restarts'),
    printsStoredText: is('prints stored text'),
    unit: block.has('g', 20) ? 0 : block.has('g', 21) ? 1 : undefined,
    dwellMs: block.dwellMs,
    switches: block.switches,
  };
}

/** A line that we do not understand counts as able to do anything. */
export function effectsOf(line: string): Effects {
  const command = readCommand(line);
  return command.isUnderstood ? command : { ...command, ...ANYTHING };
}
