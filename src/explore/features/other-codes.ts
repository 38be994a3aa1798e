import { along } from '../geometry.js';
import { EXPRESSIONS, type Machine } from '../machine.js';
import { type Program, plain } from '../program.js';
import type { Random } from '../random.js';
import { tidyAfter } from '../tidy.js';
import type { Features } from './feature.js';
import { pointNear, someAxes } from './moves.js';

// Lines that no law speaks of. They are drawn from all that the board accepts, and another build is their judge.

/** The words that usually go with a code. `*` stands for some axis words, and `p` for a P of a few tenths. */
const USUAL_WORDS: [codes: RegExp, letters: string][] = [
  [/^G(0|28|30|52|92|43\.[12])$/, '*'],
  [/^G(1|38\..|53)$/, '*F'],
  [/^G[23]$/, '*IJF'],
  [/^G5$/, '*IJPQF'],
  [/^G5\.1$/, '*IJF'],
  [/^G(4|64|8[2469])$/, 'p'],
  [/^G10$/, 'LP*'],
  [/^G33/, '*K'],
  [/^G43$/, 'H'],
  [/^G68$/, '*R'],
  [/^G(73|8[1-9])$/, '*ZRF'],
  [/^G(73|83)$/, 'Q'],
  [/^(G9[67]|M[34]|M220)$/, 'S'],
  [/^M(5[0-6]|6[2-6])/, 'P'],
  [/^M6[78]$/, 'EQ'],
  [/^M61$/, 'Q'],
];

/** They wait for an input or a person, run files, search for switches, or store a position that only a move puts back. */
const LEFT_OUT = /^(M(0|1|6|60|66|9[89]|10[01]|10[49]|11[26]|190)(\..)?|G(28\.[1-4]|30\.1|29|65|66|76))$/;
/** What these change outlasts a reset. */
const SPOILING = /^(G10|G28\.3|M61)$/;
const UNDONE_BY: [codes: RegExp, line: string][] = [
  [/^G(92|52)/, 'G92.1'],
  [/^G43/, 'G49'],
  [/^G90\.1$/, 'G91.1'],
  [/^M(48|49|5[01])/, 'M48'],
];
/** The features above cover these well. */
const WELL_COVERED = /^(G([0-4]|1[7-9]|2[01]|5[4-9](\..)?|9[0134]|80)|M([2-57-9]|30))$/;

const VALUES: Record<string, number[]> = {
  L: [1, 2, 10, 11, 20],
  p: [0, 0.05, 0.2],
  P: [0, 0.1, 1, 1, 2],
  Q: [0, 0.3, 1, 2],
  S: [0, 50, 150, 600, 100_000],
  T: [0, 1, 2, 300],
  N: [0, 1, 99_999, 10_000_000],
};
const SMALL = [0, 0.5, 1, 1, 2, -1];

const OPERATORS = '+ - * / ** MOD EQ NE GT GE LT LE AND OR XOR'.split(' ');
const FUNCTIONS = 'ABS ACOS ASIN COS EXP FIX FUP LN ROUND SIN SQRT TAN'.split(' ');
const named = (names: string) => names.split(' ').map((name) => `<_${name}>`);
const triples = (...firsts: number[]) => firsts.flatMap((first) => [first, first + 1, first + 2]);
/** LinuxCNC's, in groups that fit one line. */
const PARAMETERS: Record<string, (string | number)[]> = {
  positions: [...named('x y z abs_x abs_y abs_z'), ...triples(5420)],
  'probe and homes': [...triples(5061, 5161, 5181), 5070],
  offsets: [...triples(5211, 5221, 5241, 5401), 5210, 5220],
  modes: named('metric imperial absolute incremental inverse_time coord_system plane motion_mode'),
  words: named('feed rpm spindle_on spindle_cw flood mist tool_offset current_tool selected_tool'),
};

function wordsFor(program: Program, random: Random, letter: string): string[] {
  if (letter === '*' || 'XYZA'.includes(letter)) {
    const axes = letter === '*' ? someAxes(program.axes, random) : [letter.toLowerCase()];
    return program.aim(pointNear(program, random, axes, random.size(0.2, 1.5)), 2).words;
  }
  if (letter === 'F') return [program.modes.frmo === 0 ? 'F400' : program.length('f', 900, 0).word];
  if (letter === 'R') {
    const height = program.isRelative ? 0 : along(program.at, 'z') - along(program.offset, 'z');
    return [program.length('r', height + random.between(1, 2), 2).word];
  }
  if ('IJK'.includes(letter)) return [program.length(letter, random.pick(SMALL), 2).word];
  return [letter.toUpperCase() + plain(random.pick(VALUES[letter] ?? SMALL))];
}

const usable = ({ codes }: Machine) => codes.filter((code) => /^[GM]/.test(code) && !LEFT_OUT.test(code));

function anyBlock(program: Program, random: Random, code: string): void {
  const second = random.pick(usable(program.machine));
  const codes = random.chance(0.35) ? [code, second] : [code];
  const usual = codes.flatMap((one) =>
    USUAL_WORDS.flatMap(([pattern, letters]) => (pattern.test(one) ? [...letters] : [])),
  );
  const stray = random.pick([...'*FIJKLPQRSTDHEN']);
  const letters = [...new Set([...usual.filter(() => !random.chance(0.12)), ...(random.chance(0.25) ? [stray] : [])])];
  const words = letters.flatMap((letter) => wordsFor(program, random, letter));
  const once = words.filter((word, index) => words.findLastIndex((other) => other[0] === word[0]) === index);
  program.doubt();
  program.block([...codes, ...once], 'unknown');
  program.wait(1);
  program.forgetMotion();
  program.frameChanged();
  program.moves = true;
  program.spoils ||= codes.some((one) => SPOILING.test(one));
  for (const [pattern, line] of UNDONE_BY) if (codes.some((one) => pattern.test(one))) program.undo(line);
  for (const one of codes) program.noteMode(one);
  // On grblHAL an error sticks to the lines behind it.
  if (!random.chance(0.3)) program.settle();
}

function expression(random: Random, depth: number): string {
  const operand = () =>
    depth > 0 && random.chance(0.4)
      ? expression(random, depth - 1)
      : plain(random.pick([0, 1, 2, 3, -2, 0.5, -0.5, 2.5, 30, 90]));
  if (random.next() < 0.3) return `[${random.pick(FUNCTIONS)}[${operand()}]]`;
  if (random.next() < 0.08) return `[ATAN[${operand()}]/[${operand()}]]`;
  const more = random.chance(0.5) ? ` ${random.pick(OPERATORS)} ${operand()}` : '';
  return `[${operand()} ${random.pick(OPERATORS)} ${operand()}${more}]`;
}

/** Sets a parameter, and has the board print it. */
function print(program: Program, value: string): void {
  program.rest();
  program.send(`#1=${value}`, 'unknown');
  program.send('(PRINT,#1)', 'unknown');
  program.settle();
}

const hasExpressions = (choices: string[]) => (machine: Machine) =>
  machine.codes.includes(EXPRESSIONS) ? choices : [];

function phrase(program: Program, random: Random, choice: string): void {
  const { book, settings } = program.machine;
  const { send = [], undo = [], spoils, moves } = book.phrases.find((one) => one.send.join(', ') === choice) ?? {};
  const keys = [...settings.keys()].filter((key) => !book.settings.offLimits.test(key));
  const fill = (line: string) =>
    line.replace(/<(axis|key|i|n)>/g, (_, name) => {
      if (name === 'axis') return random.pick(program.linearAxes).toUpperCase();
      if (name === 'key') return random.pick(keys);
      return name === 'i' ? String(random.integer(1, 6)) : (random.between(0.2, 1.5) / program.unit).toFixed(2);
    });
  program.rest();
  program.doubt();
  program.uncountReplies();
  for (const line of send) program.anyLine(fill(line));
  for (const line of undo) program.undo(line);
  program.spoils ||= !!spoils;
  program.moves ||= !!moves;
  if (moves) program.wait(1);
  program.settle();
  if (send.some((line) => /G[129]\d|reset|M7/.test(line))) program.regain();
}

const phrases = (moves: boolean) => (machine: Machine) =>
  machine.book.phrases.filter((one) => !!(one.moves || one.spoils) === moves).map(({ send }) => send.join(', '));

export const OTHER_CODES: Features = {
  code: {
    about: 'every code that the board knows, with usual and unusual words',
    group: 'other codes',
    role: 'moves',
    weight: 4,
    burst: 3,
    choices: usable,
    kindOf: (code) => (WELL_COVERED.test(code) ? `common ${code.charCodeAt(code.length - 1) % 6}` : code),
    write: anyBlock,
  },

  expression: {
    about: 'expressions',
    group: 'other codes',
    role: 'alone',
    burst: 4,
    weight: 2,
    choices: hasExpressions(['']),
    write: (program, random) => print(program, expression(random, 2)),
  },

  parameters: {
    about: "the board's own parameters",
    group: 'queries',
    role: 'alone',
    choices: hasExpressions(Object.keys(PARAMETERS)),
    write(program, _, group) {
      const names = PARAMETERS[group] ?? [];
      const write = () => {
        program.rest();
        // Where a stop left the machine is chance.
        if (program.drift.size === 0) program.send(`(PRINT,${names.map((name) => `#${name}`).join(' ')})`, 'unknown');
      };
      program.closeWith('reads', write, group);
    },
  },

  'tidy-up': {
    about: 'the lines that undo a case',
    group: 'other codes',
    role: 'moves',
    // It is never drawn, but added to a case whose tidying up went wrong.
    weight: 0,
    write(program) {
      const { clear, tidy } = tidyAfter(program);
      program.settle();
      program.doubt();
      for (const lines of [clear, tidy]) {
        for (const line of lines) program.anyLine(line);
        program.wait(2);
        program.settle();
      }
    },
  },

  command: {
    about: "the firmware's own commands",
    group: 'other codes',
    role: 'still',
    burst: 2,
    weight: 2,
    choices: phrases(false),
    write: phrase,
  },

  'moving-command': {
    about: "the firmware's own commands that move or store",
    group: 'other codes',
    role: 'moves',
    weight: 2,
    choices: phrases(true),
    write: phrase,
  },
};
