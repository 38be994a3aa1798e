import type { Defect } from '../defects.js';
import { ERROR, Rejection, rejectIf } from './codes.js';
import type { Traits } from './traits.js';

/** The G and M codes by their groups, of which a line may have one each. */
const GROUPS = {
  action: 'G4 G10 G28 G28.1 G30 G30.1 G53 G92 G92.1',
  motion: 'G0 G1 G2 G3 G38.2 G38.3 G38.4 G38.5 G80',
  plane: 'G17 G18 G19',
  distance: 'G90 G91',
  arcDistance: 'G91.1',
  feedMode: 'G93 G94',
  units: 'G20 G21',
  cutter: 'G40',
  toolLength: 'G43.1 G49',
  system: 'G54 G55 G56 G57 G58 G59',
  path: 'G61',
  stop: 'M0 M1 M2 M30',
  spindle: 'M3 M4 M5',
  coolant: 'M8 M9',
};
const HAL_NOT_SIMULATED = /^(G(5|5\.1|51|7[36]|8[1-69]|92\.[23])|M(4[89]|5[013]|6[01]|7[0-3]|98))$/;

type Group = keyof typeof GROUPS | 'retract' | 'scaling' | 'lathe' | 'toolChange';

/** The group of each G and M code that a firmware knows. */
export type Codes = Map<string, Group>;

/** Grbl's codes and these. */
export function codesWith(more: Partial<Record<Group, string>>): Codes {
  const groups = [...Object.entries(GROUPS), ...Object.entries(more)];
  return new Map(groups.flatMap(([group, codes]) => codes.split(' ').map((code) => [code, group as Group] as const)));
}

const TAKES_AXES = /^G(0|1|2|3|10|28|30|38\.\d|43\.1|49|92)$/;
/** With a fraction that it does not know, Grbl calls one of these unsupported, and any other not an integer. */
const HAS_FRACTIONS = /^G(28|30|38|43|61|90|91|92)\./;
/** Keeps sums of absurd numbers finite. */
const HUGE = 1e18;
export const NUMBER = /[+-]?(?:\d+\.?\d*|\.\d+)/;
const WORD = new RegExp(`(.)(${NUMBER.source})?`, 'gs');

/** One line of G-code. */
export interface Block {
  codes: Partial<Record<Group, string>>;
  words: Map<string, number>;
  /** The code that the axis words belong to, if the line has one. */
  axisCode: string | undefined;
}

/** Upper case, without comments, spaces and `/`. */
export const normalize = (line: string): string => line.replace(/\([^)]*\)?|;.*|[\0- /]/gs, '').toUpperCase();

export function parseBlock(text: string, build: Traits & { codes: Codes }, defect: Defect | undefined): Block {
  const { extraCodes, codes: known } = build;
  const block: Block = { codes: {}, words: new Map(), axisCode: undefined };
  for (const [, letter = '', digits] of text.matchAll(WORD)) {
    rejectIf(!/[A-Z]/.test(letter), ERROR.noLetter);
    if (digits === undefined) throw new Rejection(ERROR.badNumber);
    const value = Number(digits);
    if (letter !== 'G' && letter !== 'M') {
      addWord(block, letter, readFloat(digits), build);
      continue;
    }
    const code = letter + Number(value.toFixed(2));
    const group = known.get(code);
    if (group) addCode(block, group, code);
    else if (extraCodes && HAL_NOT_SIMULATED.test(code)) throw new Rejection(ERROR.unsupported, code);
    else if (defect !== 'accepted-bad-gcode') {
      const whole =
        known.has(letter + Math.trunc(value)) && !HAS_FRACTIONS.test(code) && !(extraCodes && code.startsWith('G59.'));
      rejectIf(!Number.isInteger(value) && (letter === 'M' || whole), ERROR.notInteger);
      throw new Rejection(ERROR.unsupported);
    }
  }
  return block;
}

/** Scales by hundredths in single precision, which decides where a target halfway between two steps lands. */
export function readFloat(digits: string): number {
  const [whole = '', fraction = ''] = digits.split('.');
  const kept = fraction.slice(0, 8);
  let value = Math.fround(Math.max(-HUGE, Math.min(Number(whole + kept), HUGE)));
  for (let left = kept.length; left > 0; left -= 2) value = Math.fround(value * Math.fround(left > 1 ? 0.01 : 0.1));
  return value;
}

function addCode(block: Block, group: Group, code: string): void {
  if (TAKES_AXES.test(code)) {
    rejectIf(block.axisCode, ERROR.twoWantAxes);
    block.axisCode = code;
  }
  rejectIf(block.codes[group], ERROR.twoOfGroup);
  block.codes[group] = code;
}

function addWord({ words }: Block, letter: string, value: number, traits: Traits): void {
  rejectIf(!traits.wordLetters.test(letter), ERROR.unsupported);
  rejectIf(letter === 'T' && value > traits.highestTool, ERROR.toolTooHigh);
  rejectIf(traits.wholeToolNumbers && letter === 'T' && !Number.isInteger(value), ERROR.notInteger);
  rejectIf(words.has(letter), ERROR.wordRepeated);
  rejectIf(value < 0 && 'FNPST'.includes(letter), ERROR.negative);
  words.set(letter, value);
}
