import { rounded } from '../../analysis/rounding.js';
import type { Json, JsonObject } from '../../json.js';
import type { Machine } from '../machine.js';
import { type Program, plain } from '../program.js';
import type { Random } from '../random.js';
import type { Feature, Features } from './feature.js';
import { byItself, feedMove } from './moves.js';

export const EDGES =
  '-1 0 0 0.0004 0.5 1 2 3 4 7 8 32 100 127 255 256 1000.5 12.3456 65535 65536 16777217 4294967296 -0 1e3 abc true false'.split(
    ' ',
  );

const textOf = (value: Json | undefined) => (typeof value === 'number' ? plain(value) : String(value));
const allKeys = ({ settings }: Machine) => [...settings.keys()];
const writable = (machine: Machine) => allKeys(machine).filter((key) => !machine.book.settings.offLimits.test(key));
const kindOf = (key: string, { book }: Machine) => book.settings.kindOf(key);

/** Boards show a setting with as few as no decimals, and TinyG shows a whole number as a float. */
const near = (value: Json): Json =>
  typeof value === 'number' ? { $near: value, $tol: rounded(Math.abs(value) * 0.001 + 0.001, 4) } : value;

/** Whether the numbers of the settings are those of the listing. */
const isInMm = (program: Program) => !program.machine.book.settings.followUnits || program.unit === 1;

/** Notes how to put back a setting that the next line may write. The laws no longer know its value. */
export function willWrite(program: Program, key: string): void {
  const { writes, undoneBy, benign } = program.machine.book.settings;
  const restored = program.settings.has(undoneBy?.(key) ?? '') ? (undoneBy?.(key) ?? key) : key;
  const [undo = ''] = writes(restored, textOf(program.settings.get(restored)));
  program.rest();
  program.undo(undo, `setting ${restored}`);
  program.written.add(key).add(restored);
  if (!benign.test(key)) program.isKnown = false;
}

function write(program: Program, key: string, text: string, spelling = 0): number {
  const lines = program.machine.book.settings.writes(key, text);
  willWrite(program, key);
  return program.send(lines[spelling % lines.length] ?? '', 'may refuse');
}

/** Writes settings that a feature needs. */
export function configure(program: Program, values: JsonObject): void {
  const changes = Object.entries(values).filter(
    ([key, value]) => program.settings.has(key) && textOf(program.settings.get(key)) !== textOf(value),
  );
  if (changes.length === 0) return;
  const wasInInches = !isInMm(program);
  if (wasInInches) program.setMode('unit', 1);
  for (const [key, value] of changes) {
    write(program, key, textOf(value));
    program.settings.set(key, value);
  }
  program.settle();
  if (wasInInches) program.setMode('unit', 0);
}

/** Reads a setting, and with it whichever others the reply holds. Those that nothing wrote must be as they were. */
function read(program: Program, key: string, spelling: number): { reply: number; path: string } {
  const { readings, derived } = program.machine.book.settings;
  const { line = '', path = '' } = readings(key).at(spelling % readings(key).length) ?? {};
  program.rest();
  const reply = program.send(line, 'unknown');
  const mayKnow = (other: string) => !program.written.has(other) && !derived.test(other);
  for (const [other, value] of isInMm(program) && !program.spoils ? program.settings : []) {
    const within = other === key ? path : program.machine.listedBy.get(line)?.get(other);
    if (within !== undefined && mayKnow(other))
      program.claim({ part: 'r', reply, key: within, expected: near(value), law: 'untouched' }, true);
  }
  return { reply, path };
}

/** Reads a setting once more, in millimetres, when the case ends. */
function readAtEnd(program: Program, key: string): void {
  program.closeWith(key, () => {
    if (!isInMm(program)) program.setMode('unit', 1);
    read(program, key, 0);
  });
}

/** Another value that a setting like this one is likely to take. */
function likelyValue(program: Program, random: Random, key: string): string {
  const value = program.settings.get(key);
  if (typeof value !== 'number') return String(![true, 'true'].includes(value as boolean));
  if (program.machine.book.settings.measures.test(key) && value > 0) {
    const other = value * random.between(0.45, 0.85);
    return plain(other > 20 ? Math.round(other) : Number(other.toPrecision(2)));
  }
  if (!Number.isInteger(value)) return plain(Number((value * random.between(0.5, 0.95)).toPrecision(2)));
  if (value <= 1) return plain(random.chance(0.3) ? random.integer(2, 7) : 1 - value);
  const bit = 1 << random.integer(0, Math.min(11, Math.ceil(Math.log2(value + 1))));
  return plain(random.pick([value - 1, Math.ceil(value / 2), value ^ bit]));
}

/** Writes a likely value, and reads it back with its neighbours. */
function change(program: Program, random: Random, key: string): void {
  const { measures } = program.machine.book.settings;
  const text = likelyValue(program, random, key);
  const [writing, reading] = [random.chance(0.4) ? random.integer(1, 2) : 0, random.integer(0, 5)];
  const isMeasure = measures.test(key) && Number(program.settings.get(key)) > 0;
  write(program, key, text, writing);
  const { reply, path } = read(program, key, random.chance(0.5) ? reading : -1);
  // In inches the board rounds more.
  const expected = { $near: Number(text), $tol: rounded(Number(text) * 0.01 + 0.001, 4) };
  if (isMeasure) program.claim({ part: 'r', reply, key: path, expected, law: 'readBack' }, true);
  if (isInMm(program) && Number.isFinite(Number(text))) program.settings.set(key, Number(text));
  else program.isKnown = false;
  program.settle();
}

function readAsText(program: Program, lines: string): void {
  const { sets = {}, enter = '', leave = '' } = program.machine.book.textMode ?? {};
  if (program.hasStopped && /\?|pos|ofs|g92|g28/.test(lines)) return;
  configure(program, sets);
  program.settle();
  program.uncountReplies();
  for (const line of [enter, ...lines.split(' '), leave]) program.send(line, 'unknown');
  program.settle();
}

/** A feature with one choice for each row of values whose keys the board has. */
function switching(
  about: string,
  rowsIn: (settings: Machine['book']['settings']) => JsonObject[],
  weight: number,
): Feature {
  const nameOf = (row: JsonObject) =>
    Object.entries(row)
      .map(([key, value]) => `${key}=${value}`)
      .join(' ');
  const rowsOf = ({ book, settings }: Machine) =>
    rowsIn(book.settings).filter((row) => Object.keys(row).every((key) => settings.has(key)));
  return {
    ...{ about, weight, context: 0.2, group: 'settings', role: 'still' },
    choices: (machine) => rowsOf(machine).map(nameOf),
    write: (program, _, choice) =>
      configure(program, rowsOf(program.machine).find((row) => nameOf(row) === choice) ?? {}),
  };
}

export const SETTINGS: Features = {
  'read-setting': {
    about: 'reading each setting, in each spelling',
    group: 'queries',
    role: 'alone',
    onMachine: true,
    weight: 3,
    choices: allKeys,
    write(program, random, key) {
      read(program, key, random.integer(0, 5));
      // A read changes nothing, whatever the modes were.
      readAtEnd(program, key);
    },
  },

  'write-setting': {
    about: 'writing each setting, in each spelling',
    group: 'settings',
    role: 'alone',
    weight: 5,
    choices: writable,
    write(program, random, key) {
      change(program, random, key);
      if (!isInMm(program)) readAtEnd(program, key);
    },
  },

  'odd-setting': {
    about: 'settings at and beyond their limits',
    group: 'settings',
    role: 'alone',
    weight: 4,
    choices: writable,
    kindOf,
    write(program, random, key) {
      program.isKnown = false;
      // Several values share the cost of putting the setting back.
      const isFragile = program.machine.book.settings.fragile?.test(key);
      const edges = isFragile ? EDGES.filter((text) => /^\d$/.test(text)) : EDGES;
      for (const [index, text] of random.shuffled(edges).slice(0, 3).entries()) {
        if (index > 0 && !random.chance(0.6)) continue;
        write(program, key, text);
        program.settle();
        read(program, key, 0);
      }
    },
  },

  'setting-effect': {
    about: 'the effect of each setting on motion',
    group: 'settings',
    role: 'moves',
    weight: 2,
    burst: 5,
    place: 'first',
    choices: (machine) => writable(machine).filter((key) => !machine.book.settings.inert.test(key)),
    // A length or a speed is used in the most places, and each axis may have code of its own for it.
    kindOf: (key, machine) => (machine.book.settings.measures.test(key) ? key : kindOf(key, machine)),
    simpler: ['feed', 'write-setting'],
    write(program, random, key) {
      change(program, random, key);
      // At once, since the next write may make the board take up a value that this one only stored. And on every axis,
      // since any of them may be the one that the setting is for.
      byItself(program, () => feedMove(program, random, 0.13, program.axes, true));
      read(program, key, -1);
    },
  },

  option: switching('settings that switch a behaviour on', ({ options }) => options, 3),
  reporting: switching('what status reports hold, and when they come', ({ reporting }) => reporting, 3),

  'text-mode': {
    about: 'reading in text mode',
    group: 'queries',
    role: 'alone',
    // It is only added to cases with motion, where it has more to show.
    weight: 0,
    context: 0.25,
    choices: ({ book }) => book.textMode?.lines ?? [],
    burst: 2,
    write: (program, _, line) => program.closeWith(line, () => readAsText(program, line)),
  },

  readout: {
    about: 'queries',
    group: 'queries',
    role: 'alone',
    onMachine: true,
    weight: 1.5,
    choices: ({ book }) => [...book.readouts.state, ...book.readouts.others],
    write(program, _, line) {
      program.rest();
      program.send(line, 'unknown');
    },
  },
};
