import { assigned, type Command, SIGNAL } from './command.js';
import { dialectWith, softLimits } from './dialect.js';
import { type Answer, FACTORY_MODES, type Model, type Modes } from './model.js';

// What holds for every build of g2core.

/** The status of the exception report that announces a job kill (^D). */
export const JOB_KILLED = 207;
const SILENT_LEVELS = [0, 6];

const STATUSES = {
  5: 'shutdown',
  6: 'panic',
  18: 'alarm',
  118: 'bad line checksum',
  157: 'arc without offsets',
  161: 'bad P word',
  203: 'limit switch',
  204: 'refused in alarm',
  205: 'refused in shutdown',
  206: 'refused in panic',
  [JOB_KILLED]: 'job killed',
  252: 'no probe input',
};

/** The build only chooses the names of the soft limits: from 101 on, U, V and W are among the axes. */
export function g2core(build = 101): Model {
  const statuses = { ...STATUSES, ...softLimits(build < 101 ? 'XYZABC' : 'XYZUVWABC') };
  const states = ['interlock', 'shut down', 'panic'];
  // g2core takes a `*` for the start of a checksum, even in a comment.
  const actsInComments = /[!~%*]|[^\t -~]/g;
  return {
    dialect: dialectWith(
      { firmware: 'g2core', title: 'g2core', states, statuses, realtime: SIGNAL, lineLimit: 511, actsInComments },
      splitSignals,
    ),
    splitSignals,
    predict,
    silentLevels: SILENT_LEVELS,
    // Measured on 101.03: about 1020 bytes are usable. When they are full, the board does not even hear a reset.
    room: { query: 620, line: 740, stop: 1000 },
    readsJsonFirst: true,
    hasQuietQueries: true,
    greetsEachClient: true,
    saveMs: 0,
    // Measured on 101.03: with this gap, a test ends 10 to 13 ms after the machine stops.
    pollMs: 10,
    tracking: { usualSlots: 48, canPark: true, isSilentWhenFatal: false, reportsAtOnce: false },
  };
}

/** Real-time commands act only at the start of a line. */
function splitSignals(text: string) {
  const signals = /^[!~%\x04\x05\x18]*/.exec(text)?.[0] ?? '';
  return { signals, rest: text.slice(signals.length) };
}

function predict(line: string, command: Command, before: Modes): { answer: Answer; modes: Modes } {
  const first = command.compact[0];
  if (line.trim() === '') return { answer: 'none', modes: before };
  const isTextCommand = first === '$' || first === '?' || first === 'h';

  const valid = (key: string, highest: number) => {
    const value = assigned(command, key);
    return value !== undefined && value <= highest ? value : undefined;
  };
  const newEj = command.restoresDefaults ? FACTORY_MODES.ej : valid('ej', 2);
  const ej = newEj ?? before.ej;
  const jv = command.restoresDefaults ? FACTORY_MODES.jv : (valid('jv', 8) ?? before.jv);
  // At `ej` 2, a `$` line switches to text and a JSON line switches back. G-code changes nothing.
  const follows = ej === 2 && newEj === undefined;
  const text = follows ? isTextCommand || (before.text && first !== '{') : ej === 0;
  const modes = { text, ej, jv };

  if (text) return { answer: first === '{' ? 'none' : 'prompt', modes };
  if (SILENT_LEVELS.includes(jv)) return { answer: 'none', modes };
  // An unknown text command gets no answer at all.
  return { answer: isTextCommand && command.compact.length > 1 ? 'maybe' : 'reply', modes };
}
