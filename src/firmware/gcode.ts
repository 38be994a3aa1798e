// Reads what a line of G-code asks for. These rules are the same on every firmware.

import type { Output } from '../protocol/vocabulary.js';

export interface Block {
  /**
   * Whether it has a word with one of these letters, and with one of these values if any are given. `has('m', 3, 4)`
   * finds M3 or M4.
   */
  has(letters: string, ...values: number[]): boolean;
  number(letter: string): number | undefined;
  moves: boolean;
  /** The machine stops moving for it. A new S word counts too, unless it is on a move, as in a laser's program. */
  stops: boolean;
  /** See `Effects`. */
  stopLasts: boolean;
  isArc: boolean;
  dwellMs: number;
  /** The outputs that it switches. */
  switches: Partial<Record<Output, boolean>>;
  /** Whether it has only plain words, and no G or M code except the common ones and those in `more`. */
  isUnderstood(more?: Codes): boolean;
}

export interface Codes {
  g: number[];
  m: number[];
}

/** The codes that mean the same on every firmware that has them. */
const COMMON: Codes = {
  g: [
    ...[0, 1, 2, 3, 4, 10, 17, 18, 19, 20, 21, 28, 28.1, 30, 30.1, 38.2, 38.3, 38.4, 38.5, 40, 43, 43.1, 43.2, 49],
    ...[53, 54, 55, 56, 57, 58, 59, 59.1, 59.2, 59.3, 61, 61.1, 64, 80, 90, 90.1, 91, 91.1],
    ...[92, 92.1, 92.2, 92.3, 93, 94],
  ],
  m: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 30, 60],
};

/** The G codes that never make the machine wait. */
const FLOWS = [0, 1, 2, 3, 17, 18, 19, 40, 53, 61, 64, 80, 90, 90.1, 91, 91.1, 93, 94];

/** Letters with numbers. This does not match an expression, a parameter, an O word, or two commands on one line. */
const PLAIN_WORDS = /^(%|\/?([a-df-np-z][-+]?[\d.]+)*(\*\d+)?)$/;

/** G2 and G3 are modal, so an arc is recognised by its centre or its radius. The value may be an expression. */
const ARC = /[ijkr]/;
/** An M code, a dwell, homing or probing. */
const LASTING_STOP = /m|g0*(4(?!\d)|28|38)/;

export function readBlock(line: string): Block {
  const code = line.toLowerCase().replace(/\([^)]*\)?|;.*|\s/g, '');
  const words = [...code.matchAll(/([a-z])([-+]?[\d.]+)/g)].map(([, letter = '', value]) => ({
    letter,
    value: Number(value),
  }));
  const has = (letters: string, ...values: number[]) =>
    words.some(({ letter, value }) => letters.includes(letter) && (values.length === 0 || values.includes(value)));
  const number = (wanted: string) => words.findLast(({ letter }) => letter === wanted)?.value;
  const switches = {
    ...(has('m', 3, 4) && { spindle: true }),
    ...(has('m', 7) && { mist: true }),
    ...(has('m', 8) && { flood: true }),
    ...(has('m', 5, 2, 30) && { spindle: false }),
    ...(has('m', 9, 2, 30) && { flood: false, mist: false }),
  };
  const moves = has('g', 28, 30) || (has('xyzabcuvwijkr') && !has('g', 10, 92, 28.3, 43.1));
  return {
    has,
    number,
    moves,
    stops:
      has('m') || (has('s') && !moves) || words.some(({ letter, value }) => letter === 'g' && !FLOWS.includes(value)),
    stopLasts: LASTING_STOP.test(code),
    isArc: ARC.test(code),
    dwellMs: has('g', 4) ? Math.max(0, 1000 * (number('p') || 0)) : 0,
    switches,
    isUnderstood: (more) =>
      PLAIN_WORDS.test(code) &&
      words.every(
        ({ letter, value }) =>
          (letter !== 'g' && letter !== 'm') || COMMON[letter].includes(value) || !!more?.[letter].includes(value),
      ),
  };
}
