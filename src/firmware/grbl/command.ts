import { ANYTHING, type Effects } from '../../protocol/driver.js';
import { type Block, readBlock } from '../gcode.js';
import { type SystemCommand, systemCommandOf } from './system-commands.js';

/** The bytes that act wherever they stand, and get no reply. */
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
 * A reset with a hold right behind it, for FluidNC. Its restart throws away the bytes of about a millisecond, so the
 * hold is repeated for three.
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

/** grblHAL's own spellings. With `$39=0` it takes `?` and `!` for text while a `$` line or a comment is open. */
export const HAL_OWN = { status: '\x80', hold: '\x82', modes: '\x83' };

const BYTES = Object.values({ ...HAL_REALTIME, modes: HAL_OWN.modes }).join('');

/** What a line asks for, as far as its text tells. Only the board can say what came of it. */
export interface Command extends Effects {
  /** In lower case, without spaces. */
  compact: string;
  /** It is G-code with at least one word, which a board in an alarm must refuse. */
  hasWords: boolean;
  homes: boolean;
  jogs: boolean;
  /** It needs nothing done after it, so the next line of a job may be sent before its reply. */
  isRoutine: boolean;
  /** It runs lines that we do not see, such as a file or a tool-change macro, so the modes are unknown after it. */
  runsMore: boolean;
  /** The board must be asked for its modes after it. It may also have started work of the board's own. */
  mayChangeModes: boolean;
  /** The board may read no input while it stores this. */
  saves: boolean;
  /** It may change the offset between work and machine positions. */
  shifts: boolean;
  /** Its reply may wait for motion, a dwell or a spindle. */
  waits: boolean;
  /** The board may answer with a restart. */
  restarts: boolean;
  /** It prints stored text, in which a start-up banner does not mean a restart. */
  quotes: boolean;
  /** The value of `unit` that it selects. */
  unit?: number;
  dwellMs: number;
  switches: Block['switches'];
}

/** `moves`, `acts` and `wipes` say only what the text shows. `effectsOf` also allows for what it does not show. */
export function readCommand(line: string): Command {
  // Each line of a job is read several times on its way out.
  if (latest?.line !== line) latest = { line, command: commandOf(line) };
  return latest.command;
}

let latest: { line: string; command: Command } | undefined;

function commandOf(line: string): Command {
  const compact = line.toLowerCase().replace(/\s/g, '');
  const isRealtime = line !== '' && [...line].every((byte) => BYTES.includes(byte));
  const isGcode = !isRealtime && /^[^${[]/.test(compact);
  const block = readBlock(isGcode ? line : '');
  // 0xA0, the flood toggle, is white space to JavaScript, and would count as an empty line.
  const system = isRealtime ? undefined : systemCommandOf(compact);
  const is = (...kinds: SystemCommand[]) => system !== undefined && kinds.includes(system);
  const isUnderstood = isGcode ? block.isUnderstood() : isRealtime || system !== undefined;

  const moves = block.moves || is('homes', 'jogs', 'runs');
  const runsMore = !isUnderstood || is('runs') || block.has('m', 6, 60);
  const endsProgram = block.has('m', 2, 30);
  const shifts =
    is('wipes') ||
    runsMore ||
    endsProgram ||
    block.has('g', 10, 43, 43.1, 43.2, 49, 54, 55, 56, 57, 58, 59, 59.1, 59.2, 59.3) ||
    block.has('g', 92, 92.1, 92.2, 92.3);
  const waits = is('homes') || shifts || block.has('ms') || block.has('g', 4, 38.2, 38.3, 38.4, 38.5);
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
    takesTime: moves || waits || isRealtime || is('unlocks'),
    // A macro may follow an unlock, a reset or a tool change.
    acts: moves || switchesOn || runsMore || is('unlocks', 'restarts') || line.includes(REALTIME.reset),
    wipes: is('wipes'),
    onlyReads: is('reads', 'quotes') || line === REALTIME.status || line === HAL_OWN.modes,
    homes: is('homes'),
    jogs: is('jogs'),
    stops: !isGcode || block.stops,
    pauses,
    isRoutine: isGcode && !shifts && !saves && !pauses && !block.has('g', 20, 21, 38.2, 38.3, 38.4, 38.5),
    runsMore,
    mayChangeModes: runsMore || endsProgram || is('homes', 'unlocks'),
    saves,
    shifts,
    waits,
    restarts: is('wipes', 'restarts'),
    quotes: is('quotes'),
    unit: block.has('g', 20) ? 0 : block.has('g', 21) ? 1 : undefined,
    dwellMs: block.dwellMs,
    switches: block.switches,
  };
}

export function effectsOf(line: string): Effects {
  const command = readCommand(line);
  return command.isUnderstood ? command : { ...command, ...ANYTHING };
}
