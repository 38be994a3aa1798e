import { assigned, type Command, SIGNAL } from './command.js';
import { type Answer, dialectWith, FACTORY_MODES, type Model, type Modes, softLimits } from './model.js';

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

/** The build decides only how the soft limits are worded: 101 counts U, V and W among the axes. */
export function g2core(build = 101): Model {
  const statuses = { ...STATUSES, ...softLimits(build < 101 ? 'XYZABC' : 'XYZUVWABC') };
  const states = ['interlock', 'shut down', 'panic'];
  // A `*` is taken for the start of a checksum, even there.
  const actsInComments = /[!~%*]|[^\t -~]/g;
  return {
    dialect: dialectWith(
      { firmware: 'g2core', title: 'g2core', states, statuses, realtime: SIGNAL, lineLimit: 511, actsInComments },
      splitSignals,
    ),
    splitSignals,
    predict,
    silentLevels: SILENT_LEVELS,
    // About 1020 bytes are usable, and once they are taken even a reset goes unheard.
    room: { query: 620, line: 740, stop: 1000 },
    picksOutJson: true,
    hasQuietQueries: true,
    greetsEachClient: true,
    saveMs: 0,
    usualSlots: 48,
    canPark: true,
    muteWhenFatal: false,
    reportsAtOnce: false,
    pollMs: 10,
  };
}

/** They act only at the start of a line. */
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
  // At ej 2 the board answers in the language of the last command that was not G-code.
  const follows = ej === 2 && newEj === undefined;
  const text = follows ? isTextCommand || (before.text && first !== '{') : ej === 0;
  const modes = { text, ej, jv };

  if (text) return { answer: first === '{' ? 'none' : 'prompt', modes };
  if (SILENT_LEVELS.includes(jv)) return { answer: 'none', modes };
  // An unknown text command gets no answer at all.
  return { answer: isTextCommand && command.compact.length > 1 ? 'maybe' : 'reply', modes };
}
