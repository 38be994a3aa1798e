import type { JsonObject } from '../../json.js';
import type { AlarmSource, Dialect } from '../../protocol/driver.js';
import { STATES } from '../../protocol/vocabulary.js';
import { cachedByLine } from '../line-cache.js';
import { classify } from './classify.js';
import { SIGNAL } from './command.js';
import { effectsOf } from './effects.js';
import type { Model } from './model.js';
import { synthetosSettings } from './settings.js';

// What the rest of the program may know about g2core and TinyG without a board: their statuses, states and limits.

/** The statuses that mean the same on both firmwares. */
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

/** The statuses from 221 on name the soft limits: the minimum and then the maximum of each of these axes. */
export function softLimits(axes: string): Record<number, string> {
  const ends = [...axes].flatMap((axis) => [`soft limit, ${axis} min`, `soft limit, ${axis} max`]);
  return Object.fromEntries(ends.map((words, index) => [221 + index, words]));
}

/** The board finds a soft limit when it reads a line. A shutdown, panic, alarm or limit switch comes while it runs one. */
function alarmOf({ st }: JsonObject): AlarmSource | undefined {
  if (typeof st === 'number' && st >= 220 && st < 240) return 'reading';
  return [5, 6, 18, 203, 204, 205, 206].includes(Number(st)) ? 'running' : undefined;
}

type Particulars = Pick<Dialect, 'firmware' | 'title' | 'states' | 'statuses' | 'lineLimit' | 'actsInComments'> &
  Partial<Dialect>;

/** Adds what both firmwares share. `own.states` are the states that follow the shared ones. The last of them is fatal. */
export function dialectWith(own: Particulars, splitSignals: Model['splitSignals']): Dialect {
  const statuses = { ...STATUSES, ...own.statuses };
  const states = [...STATES, ...own.states];
  const { kill: _, ...realtime } = SIGNAL;
  return {
    realtime,
    // tg_pytest sends these lines before each file, and its test files rely on that.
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
