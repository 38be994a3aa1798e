// Gives the lines that a `file` step sends, after applying its line range and its `without` list.

import { basename } from 'node:path';
import type { Dialect } from '../protocol/driver.js';
import type { Stream } from '../protocol/events.js';
import { type FileLine, linesOf, prepareLine } from './gcode-file.js';

/** A line of a job. `text` is what is sent. */
export interface JobLine extends FileLine {
  /** The line must not be sent, and its `text` is empty. `findProblem` refuses such a file before the job starts. */
  isUnsafe: boolean;
  /** The line as it is in the file. */
  written: string;
  /** Its place, such as `part.nc:12`. */
  from: string;
}

/** These codes use the axis words of their line. If only the code were removed, the axis words would become a move. */
const OWNS_AXES = /^G(10|28(\.\d)?|30(\.\d)?|43\.1|5[123]|68|92)$/;
/** The parameters of each code. They are removed with it, because the board would refuse them alone. */
const PARAMETERS: [RegExp, string][] = [
  [/^G43/, 'H'],
  [/^G4[12]/, 'D'],
  // Some programs give a dwell's time as X.
  [/^G4$/, 'PX'],
  [/^G64$/, 'PQ'],
  [/^M(6[1-8]|5\d)$/, 'PQEL'],
];
const WORD_OR_COMMENT = /\([^)]*\)?|;.*|([a-z])\s*([-+]?[\d.]+)\s*/gi;

/** Reads the file as it goes, so a file of any size needs little memory. */
export function* jobLines({ stream, range, without }: Stream, dialect: Dialect): Generator<JobLine> {
  const [first, last] = range ?? [1, Infinity];
  const name = basename(stream);
  for (const { number, text: written, fraction } of linesOf(stream)) {
    if (number > last) return;
    if (number < first) continue;
    const line = prepareLine(without ? withoutWords(written, without) : written, dialect);
    if (line.kind === 'nothing to send') continue;
    const text = line.kind === 'line' ? line.text : '';
    const done = last === Infinity ? fraction : (number - first + 1) / (last - first + 1);
    yield { number, text, isUnsafe: line.kind === 'unsafe', written, fraction: done, from: `${name}:${number}` };
  }
}

/** Takes codes such as `M6` out of a line, with their parameters. A bare letter such as `T` takes out every such word. */
export function withoutWords(line: string, unwanted: string[]): string {
  const wordOf = (letter: string, value: string) => letter.toUpperCase() + Number(value);
  const words = [...line.matchAll(WORD_OR_COMMENT)].flatMap(([, letter, value = '']) =>
    letter ? wordOf(letter, value) : [],
  );
  const codes = words.filter((word) => unwanted.includes(word));
  const dropsAxes = codes.some((code) => OWNS_AXES.test(code));
  const letters = [
    ...unwanted.filter((word) => word.length === 1),
    ...PARAMETERS.flatMap(([code, own]) => (codes.some((one) => code.test(one)) ? [...own] : [])),
    ...(dropsAxes ? 'XYZABCUVWIJKLPR' : ''),
  ];
  const rest = line.replace(WORD_OR_COMMENT, (whole, letter?: string, value = '') =>
    letter && (letters.includes(letter.toUpperCase()) || codes.includes(wordOf(letter, value))) ? '' : whole,
  );
  return rest !== line && /^\s*n\s*\d+\s*$/i.test(rest) ? '' : rest;
}
