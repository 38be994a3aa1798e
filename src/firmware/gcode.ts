import type { Output } from '../board/vocabulary.js';

/** What one line of G-code asks for, on any firmware. */
export interface Block {
  /** Whether it has a word of one of these letters, with one of these values if any are given. */
  has(letters: string, ...values: number[]): boolean;
  number(letter: string): number | undefined;
  moves: boolean;
  dwellMs: number;
  /** The outputs that it switches. */
  switches: Partial<Record<Output, boolean>>;
}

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
  return {
    has,
    number,
    moves: has('g', 28, 30) || (has('xyzabcuvwijkr') && !has('g', 10, 92, 28.3, 43.1)),
    dwellMs: has('g', 4) ? Math.max(0, 1000 * (number('p') || 0)) : 0,
    switches,
  };
}
