import { assigned, type Command, SIGNAL } from './command.js';
import { type Answer, dialectWith, FACTORY_MODES, type Model, type Modes, softLimits } from './model.js';

/** These act wherever they stand, even in a comment. */
const SIGNALS = /[!~%\x18]/g;

/** The build decides only how two statuses are worded, which 442 swaps. */
export function tinyg(build = 440): Model {
  const [inAlarm, limit] = build < 442 ? [203, 204] : [204, 203];
  const statuses = {
    ...softLimits('XYZABC'),
    9: 'setting not saved',
    159: 'arc ends where it starts',
    [inAlarm]: 'refused in alarm',
    [limit]: 'limit switch',
  };
  const actsInComments = /[!~%]|[^\t -~]/g;
  return {
    dialect: dialectWith(
      { firmware: 'tinyg', title: 'TinyG', states: ['shut down'], statuses, lineLimit: 254, actsInComments, objection },
      splitSignals,
    ),
    splitSignals,
    predict,
    silentLevels: [0],
    // The buffer holds 252 bytes, and XOFF is sent above 203. Signals take no room in it.
    room: { query: 200, line: 200, stop: 200 },
    picksOutJson: false,
    hasQuietQueries: false,
    greetsEachClient: false,
    saveMs: 50,
    usualSlots: 32,
    canPark: false,
    muteWhenFatal: true,
    reportsAtOnce: true,
    pollMs: 20,
  };
}

function splitSignals(text: string) {
  return { signals: text.match(SIGNALS)?.join('') ?? '', rest: text.replace(SIGNALS, '') };
}

function objection(line: string): string | undefined {
  const cutter = splitSignals(line).rest.trim() && /[%\x18]/.exec(line)?.[0];
  if (!cutter) return undefined;
  const what = cutter === SIGNAL.flush ? 'a %, on which TinyG flushes' : 'a ^X, on which TinyG resets';
  return `holds ${what} even in a comment, and loses the line`;
}

function predict(line: string, command: Command, before: Modes): { answer: Answer; modes: Modes } {
  if (line === '') return { answer: before.text ? 'prompt' : 'none', modes: before };
  // A leading space makes G-code of anything, and a second key is ignored outside a group.
  const executed = {
    ...command,
    compact: /^[{$]/.test(line) ? command.compact.replace(/^(\{\w+:[^{,]*),.*/, '$1') : '',
  };
  const ej = assigned(executed, 'ej');
  const newJv = assigned(executed, 'jv');
  const jv = command.restoresDefaults ? FACTORY_MODES.jv : newJv !== undefined && newJv <= 5 ? newJv : before.jv;
  const language = /^[$?h]/i.test(line) || (before.text && !line.startsWith('{'));
  const text = ej === 0 || (ej !== 1 && language);
  const modes = { text, ej: Number(!text), jv };

  if (text) return { answer: line.startsWith('{') ? 'none' : 'prompt', modes };
  return { answer: jv === 0 ? 'none' : 'reply', modes };
}
