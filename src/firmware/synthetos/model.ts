import type { JsonObject } from '../../json.js';
import { type AlarmSource, ANYTHING, type Dialect, type Effects } from '../../protocol/driver.js';
import { STATES } from '../../protocol/vocabulary.js';
import { cachedByLine } from '../line-cache.js';
import { classify } from './classify.js';
import { type Command, readCommand, SIGNAL } from './command.js';
import { isKnownKey, isSafeToRead } from './keys.js';
import { synthetosSettings } from './settings.js';

/** The settings that decide whether, and how, the board answers. */
export interface Modes {
  /** It answers in text at the moment. */
  text: boolean;
  ej: number;
  jv: number;
}

export const FACTORY_MODES: Modes = { text: false, ej: 1, jv: 2 };

/** What ends the wait for a line. `maybe` is a reply that the line is not sure to earn. */
export type Answer = 'reply' | 'maybe' | 'prompt' | 'none';

/** What every build of one firmware has in common. What differs between builds is in `Abilities`. */
export interface Model {
  dialect: Dialect;
  /** Parts a line into the single-character commands that act at once, and the rest. */
  splitSignals(text: string): { signals: string; rest: string };
  /** How the board answers a line, and its modes afterwards. */
  predict(text: string, command: Command, modes: Modes): { answer: Answer; modes: Modes };
  /** The `jv` levels at which a query gets no reply. */
  silentLevels: number[];
  /** How many bytes of the receive buffer our queries, a test's lines and the stop may fill. */
  room: { query: number; line: number; stop: number };
  /** It picks JSON out of its buffer ahead of other lines, and frees that room only when those are read. */
  picksOutJson: boolean;
  /** It answers a `$` query in JSON, and sends no report because of it. */
  hasQuietQueries: boolean;
  /** It sends its banner to whoever opens its port. */
  greetsEachClient: boolean;
  /** How long it may be deaf while it saves one value. Zero where a reset keeps nothing. */
  saveMs: number;
  /** A guess at `qr` of an empty planner, until the board shows it. */
  usualSlots: number;
  /** It can rest with work queued, so a `qr` that stands still need not be the planner's size. */
  canPark: boolean;
  /** In its fatal state it answers nothing, and still finishes its moves. */
  muteWhenFatal: boolean;
  /** A status report follows a line or the end of motion at once, not up to `si` later. */
  reportsAtOnce: boolean;
  pollMs: number;
}

/** What the board showed of itself when it was connected. */
export interface Abilities {
  /** Those that it has of the keys that tell what it is doing. */
  keys: string[];
  /** It reads every key of a line, not only the first. */
  severalKeys: boolean;
  /** It answers JSON while G-code waits unread. */
  answersAhead: boolean;
  /** It answers `%` with a line of its own. */
  confirmsFlush: boolean;
  roundTripMs: number;
}

/** What both firmwares mean by the same status. */
const STATUSES: Record<number, string> = {
  0: 'ok',
  1: 'error',
  3: 'nothing done',
  15: 'restoring defaults',
  29: 'test exception',
  100: 'unknown name',
  101: 'malformed command',
  102: 'bad number',
  103: 'unsupported type',
  104: 'read-only',
  105: 'cannot be read',
  106: 'not accepted now',
  107: 'too long',
  108: 'too low',
  109: 'too high',
  110: 'out of range',
  111: 'JSON syntax',
  112: 'too many keys',
  113: 'reply too long',
  130: 'G-code fault',
  131: 'unsupported G code',
  132: 'unsupported M code',
  133: 'modal group clash',
  142: 'no feed rate',
  155: 'bad arc',
  201: 'move too short',
  202: 'move too brief',
  220: 'soft limit',
  240: 'homing failed',
  250: 'probing failed',
};

/** The statuses from 221 on, which name each of these axes' two ends in turn. */
export function softLimits(axes: string): Record<number, string> {
  const ends = [...axes].flatMap((axis) => [`soft limit, ${axis} min`, `soft limit, ${axis} max`]);
  return Object.fromEntries(ends.map((words, index) => [221 + index, words]));
}

/** A soft limit is found as a line is read. Shutdown, panic, alarm and a limit switch come as the machine runs. */
function alarmOf({ st }: JsonObject): AlarmSource | undefined {
  if (typeof st === 'number' && st >= 220 && st < 240) return 'reading';
  return [5, 6, 18, 203, 204, 205, 206].includes(Number(st)) ? 'running' : undefined;
}

type Particulars = Pick<Dialect, 'firmware' | 'title' | 'states' | 'statuses' | 'lineLimit' | 'actsInComments'> &
  Partial<Dialect>;

/** A dialect from what is its own. Its `states` are those that follow the common ones, the last of them fatal. */
export function dialectWith(own: Particulars, splitSignals: Model['splitSignals']): Dialect {
  const statuses = { ...STATUSES, ...own.statuses };
  const states = [...STATES, ...own.states];
  const { kill: _, ...realtime } = SIGNAL;
  return {
    realtime,
    // tg_pytest sends these, and its files count on it.
    preamble: ['M2', '{clear:null}'],
    readsAhead: true,
    alarmOf,
    decoder: () => ({ sent() {}, received: classify }),
    settings: synthetosSettings,
    ...own,
    states,
    fatalState: states.length - 1,
    statuses,
    exceptions: statuses,
    objection(line) {
      const bytes = Buffer.byteLength(line);
      if (bytes <= own.lineLimit) return own.objection?.(line);
      return `is too long for ${own.title}: it has ${bytes} bytes, and the limit is ${own.lineLimit}`;
    },
    effectsOf: cachedByLine((line) => effectsOf(line, splitSignals(line).rest)),
  };
}

/** Homing, setting the origin, the overrides, and the lines that carry JSON. */
const OWN_CODES = { g: [28.2, 28.3, 28.4], m: [48, 49, 50, 51, 100, 100.1, 101] };

function isUnderstood({ block, compact, key }: Command): boolean {
  if (block) return block.isUnderstood(OWN_CODES);
  if (key === undefined) return /^[$?h]?$/.test(compact);
  // The members of a group go by its name, so only the outer names count.
  const outer = compact.startsWith('{') ? compact.replace(/(?<=.)\{[^{}]*\}/g, '').match(/[\w$]+(?=:)/g) : undefined;
  return outer ? outer.every(isKnownKey) : /^\$[\w$]+(=|$)/.test(compact) && isKnownKey(key);
}

function effectsOf(line: string, rest: string): Effects {
  const command = readCommand(rest);
  const { block, moves, spinsUp, compact, restoresDefaults, key = '' } = command;
  const isRealtime = line !== '' && rest === '';
  const switchesOn = block ? block.has('m', 7, 8, 100, 100.1) : /co[fm]|out/.test(compact);
  return {
    isUnderstood: true,
    onlyReads: line === rest && (command.onlyReads || (compact === `$${key}` && isSafeToRead(key))),
    isGcode: block !== undefined && !isRealtime,
    isRealtime,
    moves,
    takesTime: moves || spinsUp || isRealtime || !!block?.dwellMs,
    stops: block?.stops ?? true,
    stopLasts: block?.stopLasts ?? moves,
    isArc: !!block?.isArc,
    pauses: !!block?.has('m', 0, 1, 60),
    acts: moves || spinsUp || switchesOn || line.includes(SIGNAL.resume),
    wipes: restoresDefaults,
    ...(!isUnderstood(command) && ANYTHING),
  };
}
