import type { Phrase } from '../../firmware/phrasebook/phrasebook.js';
import type { Machine } from '../machine.js';
import type { Program } from '../program.js';
import type { Random } from '../random.js';
import type { Features } from './feature.js';
import { configure, EDGES, willWrite } from './settings.js';

// The lines of a firmware's phrasebook. Another build is their judge.

const nameOf = ({ send }: Phrase) => send.join(', ');

/** What fills the gaps in the lines of a phrase. `Phrase` lists them. */
function fillerFor(program: Program, random: Random) {
  const { book, settings } = program.machine;
  const keys = [...settings.keys()].filter(
    (key) => !book.settings.offLimits.test(key) && !book.settings.fragile?.test(key),
  );
  const [key, other] = [random.pick(keys), random.pick(keys)];
  const values: Record<string, () => string> = {
    key: () => key,
    other: () => other,
    axis: () => random.pick(program.linearAxes).toUpperCase(),
    i: () => String(random.integer(1, 6)),
    n: () => (random.between(0.3, 1.5) / program.unit).toFixed(2),
    feed: () => (random.between(300, 600) / program.unit).toFixed(0),
    big: () => (random.sign() * random.size(100, 1e7)).toFixed(4),
    odd: () => random.pick(EDGES),
  };
  const fill = (line: string) =>
    line.replace(/(?<!#)<([^<>]*)>/g, (_, gap: string) => values[gap]?.() ?? random.pick(gap.split('|')));
  return { key, fill };
}

function writePhrase(program: Program, random: Random, choice: string): void {
  const phrase = program.machine.book.phrases.find((one) => nameOf(one) === choice);
  const { send = [], undo = [], sets = {}, writesKey, spoils, moves } = phrase ?? {};
  const { key, fill } = fillerFor(program, random);
  // An offset taken where a stop left the machine would differ from run to run.
  program.locate();
  configure(program, sets);
  if (writesKey) willWrite(program, key);
  program.rest();
  program.doubt();
  program.hasUsedOutputs ||= send.some((line) => /M<?[3478]\b/.test(line));
  for (const line of send) {
    program.uncountReplies();
    if (line === '<settle>') program.settle('unknown');
    else program.anyLine(fill(line));
    if (moves) program.wait(0.4);
  }
  for (const line of undo) program.undo(line);
  program.spoils ||= !!spoils;
  program.moves ||= !!moves;
  program.settle();
  if (send.some((line) => /G[129]\d|reset|stop|M(2|30|7\d)|\$C/.test(line))) program.regain();
  if (moves) program.losePlace();
}

function roleOf({ send, moves, spoils, writesKey }: Phrase): 'moves' | 'still' | 'alone' {
  if (writesKey || (!spoils && !moves && send.every((line) => /^([{(#o]|\$(?![CNJS]))/.test(line)))) return 'alone';
  return moves || spoils ? 'moves' : 'still';
}

const phrasesIn = (role: ReturnType<typeof roleOf>) => (machine: Machine) =>
  machine.book.phrases.filter((one) => roleOf(one) === role).map(nameOf);

export const COMMANDS: Features = {
  syntax: {
    about: "the firmware's own syntax, right and wrong",
    group: 'other codes',
    role: 'alone',
    weight: 1.2,
    burst: 2,
    choices: phrasesIn('alone'),
    write: writePhrase,
  },

  command: {
    about: "the firmware's own commands",
    group: 'other codes',
    role: 'still',
    place: 'among moves',
    context: 0.12,
    burst: 2,
    weight: 2,
    choices: phrasesIn('still'),
    write: writePhrase,
  },

  'moving-command': {
    about: "the firmware's own commands that move or store",
    group: 'other codes',
    role: 'moves',
    weight: 2.5,
    choices: phrasesIn('moves'),
    write: writePhrase,
  },
};
