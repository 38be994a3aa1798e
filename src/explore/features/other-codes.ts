import { along } from '../geometry.js';
import type { Machine } from '../machine.js';
import { type Program, plain } from '../program.js';
import type { Random } from '../random.js';
import { tidyAfter } from '../tidy.js';
import type { Features } from './feature.js';
import { pointNear, someAxes } from './moves.js';

// Lines that no law covers. They are drawn from all that the board accepts, and another build is their judge.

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
  P: [0, 0.5, 1, 1, 2, 6, 7, 10],
  Q: [0, 0.3, 1, 2],
  S: [0, 50, 150, 600, 1500],
  T: [0, 1, 2, 300],
  N: [0, 1, 99_999, 10_000_000],
};
const ODD_NUMBERS = ['0', '-1', '0.5', '3', '9', '10', '255', '256', '-0.0001', '1234.5678', '65536', '10000000'];
const SMALL = [0, 0.5, 1, 1, 2, -1];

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

/** A line with this code, with most of its usual words, and by chance with a second code and a stray word. */
function blockWith(program: Program, random: Random, code: string, oddness: number) {
  const all = usable(program.machine);
  // Codes with close numbers are often of one modal group, and must then be refused together.
  const neighbour = all[all.indexOf(code) + random.pick([-2, -1, 1, 2])] ?? code;
  const second = random.chance(0.5) ? neighbour : random.pick(all);
  const codes = random.chance(0.35 * oddness) ? [code, second] : [code];
  const usual = codes.flatMap((one) =>
    USUAL_WORDS.flatMap(([pattern, letters]) => (pattern.test(one) ? [...letters] : [])),
  );
  const stray = random.pick([...'*FIJKLPQRSTDHEN']);
  const kept = usual.filter(() => !random.chance(0.12));
  const letters = [...new Set([...kept, ...(random.chance(0.25 * oddness) ? [stray] : [])])];
  const words = letters.flatMap((letter) => wordsFor(program, random, letter));
  const once = words.filter((word, index) => words.findLastIndex((other) => other[0] === word[0]) === index);
  program.spoils ||= codes.some((one) => SPOILING.test(one));
  for (const [pattern, line] of UNDONE_BY) if (codes.some((one) => pattern.test(one))) program.undo(line);
  return { codes, words: once };
}

function anyBlock(program: Program, random: Random, code: string): void {
  program.locate();
  const { codes, words } = blockWith(program, random, code, 1);
  program.doubt();
  program.block([...codes, ...words], 'unknown');
  program.wait(1);
  program.forgetMotion();
  program.frameChanged();
  program.moves = true;
  for (const one of codes) program.noteMode(one);
  // On grblHAL an error sticks to the lines behind it.
  if (!random.chance(0.3)) program.settle();
  if (codes.some((one) => /^G(2|3|38\..)$/.test(one))) program.recover();
  if (codes.some((one) => /^M(2|30)$/.test(one))) program.regain();
  if (words.some((word) => /^[XYZA]/.test(word)) || codes.some((one) => /^G(28|30|92|5[4-9]|49)/.test(one)))
    program.losePlace();
}

/** In check mode a line costs only its time on the wire, and its words may have any value. */
function checkedBlock(program: Program, random: Random, code: string): void {
  const { toggle = '', modes = '' } = program.machine.book.checkMode ?? {};
  if (!program.isChecking) {
    program.rest();
    program.doubt();
    program.send(toggle, 'unknown');
    program.isChecking = true;
    program.closeWith('check mode', () => {
      program.rest();
      program.uncountReplies();
      program.send(toggle, 'unknown');
    });
  }
  const { codes, words } = blockWith(program, random, code, 1.5);
  // An arc is cut into segments even in check mode, and a huge one would take minutes.
  const values = codes.some((one) => /^G([235]|7[36]|8\d)/.test(one)) ? ODD_NUMBERS.slice(0, 5) : ODD_NUMBERS;
  const odd = words.map((word) => (random.chance(0.15) ? word[0] + random.pick(values) : word));
  const twice = random.chance(0.05) ? odd.slice(-1) : [];
  const decimal = random.chance(0.05) ? random.pick(['.0', '.1', '.2', '.5']) : '';
  program.block([...codes.with(0, code.includes('.') ? code : code + decimal), ...odd, ...twice], 'unknown');
  program.send(modes, 'unknown');
}

export const OTHER_CODES: Features = {
  code: {
    about: 'every code that the board knows, with usual and unusual words',
    group: 'other codes',
    role: 'moves',
    weight: 2,
    burst: 4,
    choices: usable,
    kindOf: (code) => (WELL_COVERED.test(code) ? `common ${code.charCodeAt(code.length - 1) % 6}` : code),
    write: anyBlock,
  },

  'checked-code': {
    about: 'the same in check mode, with values at and beyond their limits',
    group: 'other codes',
    role: 'alone',
    weight: 4,
    burst: 24,
    choices: (machine) => (machine.book.checkMode ? usable(machine) : []),
    write: checkedBlock,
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
};
