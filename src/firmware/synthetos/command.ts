import { type Block, readBlock } from '../gcode.js';
import { isSafeToRead } from './keys.js';

// Reads the text of a line, to learn what the board will do with it.

/** The real-time commands. The firmware's own word for them is *signals*. */
export const SIGNAL = { hold: '!', resume: '~', flush: '%', kill: '\x04', reset: '\x18' } as const;
export type SignalName = keyof typeof SIGNAL;

const SIGNAL_NAMES = Object.keys(SIGNAL) as SignalName[];

/** The names of these real-time commands, in order. ENQ is left out, because it only asks. */
export const signalsIn = (bytes: string): SignalName[] =>
  [...bytes].flatMap((byte) => SIGNAL_NAMES.filter((name) => SIGNAL[name] === byte));

/** What a line will make the board do, as far as its text tells. */
export interface Command {
  /** The line in lower case, without spaces and quotes. */
  compact: string;
  /** Its G-code, bare or wrapped in JSON. */
  block?: Block;
  /** The first name of a JSON or `$` line. */
  key?: string;
  /** How many values it writes. */
  writes: number;
  /** It only reads keys that do nothing when they are read. */
  onlyReads: boolean;
  restoresDefaults: boolean;
  moves: boolean;
  /** It has a word of an arc, and also moves. `Block.isArc` looks only for the letters. */
  isArcMove: boolean;
  /** Homing, probing, jogging or a self-test: moves that the firmware plans by itself, with stops between them. */
  isCycle: boolean;
  /** M101, which waits for an input for any length of time. */
  awaitsInput: boolean;
  spinsUp: boolean;
}

/** Matches once for each value that a JSON line writes. `n` and `null` only read. */
const VALUES = /:(?!n(?:ull)?[,}]|[{,}])/g;

export function readCommand(text: string): Command {
  const compact = text.toLowerCase().replace(/[\s"]/g, '');
  const code = /^\{gc2?:(.*)\}/.exec(compact)?.[1] ?? (/^[{$?h]/.test(compact) ? undefined : compact);
  const block = code === undefined ? undefined : readBlock(code.startsWith('/') ? '' : code);
  const startsCycle = /^[{$](home|test|jog\w)[:=](?!n)/.test(compact);
  const names = /^\{(\w+:n(ull)?[,}])+$/.test(compact) ? compact.match(/\w+(?=:)/g) : undefined;
  return {
    compact,
    block,
    key: /^[{$](\w+|\$)/.exec(compact)?.[1],
    writes: block ? 0 : (compact.match(compact.startsWith('{') ? VALUES : /=/)?.length ?? 0),
    onlyReads: !!names?.every(isSafeToRead),
    restoresDefaults: /[{,$]defa[:=](t|0*[1-9])/.test(compact),
    moves: startsCycle || !!block?.moves,
    isArcMove: !!block?.moves && block.has('ijkr'),
    isCycle: startsCycle || !!block?.has('g', 28.2, 28.4, 38.2, 38.3, 38.4, 38.5),
    awaitsInput: !!block?.has('m', 101),
    spinsUp: block ? block.has('m', 3, 4) || block.has('s') : /sp:?\{?[cs][:=](?!n)/.test(compact),
  };
}

/** The whole number that a line gives to a setting, with true and false as 1 and 0. */
export function assigned({ compact }: Command, key: string): number | undefined {
  const value = new RegExp(`(?:^\\$|[{,])${key}[:=](\\d+|t|f)`).exec(compact)?.[1];
  return value === undefined ? undefined : value === 't' ? 1 : value === 'f' ? 0 : Number(value);
}

export function query(keys: string[]): string {
  return `{${keys.map((key) => `${key}:n`).join(',')}}`;
}
