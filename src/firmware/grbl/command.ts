import type { Effects } from '../driver.js';
import { readBlock } from '../gcode.js';

/** The bytes that act wherever they stand, and earn no reply. */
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

export const HAL_REALTIME = { ...REALTIME, 'full-status': '\x87', 'tool-done': '\xa3' };

const BYTES = Object.values(HAL_REALTIME).join('');

/** What a line asks for, as far as its text tells. */
export interface Command extends Effects {
  /** In lower case, without spaces. */
  compact: string;
  onlyReads: boolean;
  homes: boolean;
  /** It runs lines that we do not see: a start-up line as it is stored, a file or a macro. Or it restores modes. */
  runsMore: boolean;
  /** The board may be deaf while it stores this. */
  saves: boolean;
  /** It may change the offset between work and machine positions. */
  shifts: boolean;
  /** Its reply may wait for motion, a dwell or a spindle. */
  waits: boolean;
  /** The board may answer with a restart. */
  restarts: boolean;
  /** The value of `unit` that it selects. */
  unit?: number;
  dwellMs: number;
}

export function readCommand(line: string): Command {
  const compact = line.toLowerCase().replace(/\s/g, '');
  const isRealtime = line !== '' && [...line].every((byte) => BYTES.includes(byte));
  const isGcode = !isRealtime && /^[^${]/.test(compact);
  const block = readBlock(isGcode ? line : '');
  const homes = /^\$h(ome)?(=?[xyzabcuvw\d]*)$/.test(compact);
  const jogs = compact.startsWith('$j=');
  const runsLines = /^\$(n\d=.|f=|rm=|\w+\/run=)/.test(compact);
  const wipes = compact.startsWith('$rst=');
  const moves = block.moves || homes || jogs || runsLines;
  const runsMore = runsLines || block.has('o') || block.has('g', 65, 66) || block.has('m', 6, 60, 72, 98, 99);
  const shifts =
    wipes ||
    runsMore ||
    block.has('g', 10, 43, 43.1, 43.2, 49, 54, 55, 56, 57, 58, 59, 59.1, 59.2, 59.3) ||
    block.has('g', 92, 92.1, 92.2, 92.3) ||
    block.has('m', 2, 6, 30);
  const waits = homes || shifts || block.has('ms') || block.has('g', 4, 38.2, 38.3, 38.4, 38.5);
  return {
    compact,
    isGcode,
    isRealtime,
    moves,
    takesTime: moves || waits || isRealtime,
    acts: moves || block.has('m', 3, 4, 7, 8) || (isRealtime && /[~\x9e\xa0\xa1]/.test(line)),
    wipes,
    onlyReads: /^(\$([$#gin]?|\d+))?$/.test(compact),
    homes,
    runsMore,
    saves: (/^\$.+=/.test(compact) && !jogs) || block.has('g', 10, 28.1, 30.1, 92, 92.1),
    shifts,
    waits,
    restarts: wipes || /^\$(c|bye|reboot)$/.test(compact),
    unit: block.has('g', 20) ? 0 : block.has('g', 21) ? 1 : undefined,
    dwellMs: block.dwellMs,
  };
}
