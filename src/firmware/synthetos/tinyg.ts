import { assigned, type Command, SIGNAL } from './command.js';
import { dialectWith, softLimits } from './dialect.js';
import { type Answer, FACTORY_MODES, type Model, type Modes } from './model.js';

// What holds for every build of TinyG.

/** Real-time commands act anywhere in a line, even in a comment. */
const SIGNALS = /[!~%\x18]/g;

/** The build only chooses the names of two statuses, whose numbers are swapped from 442 on. */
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
    // On 440.21 the buffer holds 252 bytes, and XOFF is sent above 203. Real-time commands take no room in it.
    room: { query: 200, line: 200, stop: 200 },
    readsJsonFirst: false,
    hasQuietQueries: false,
    greetsEachClient: false,
    // TinyG's maintainer gives 20 to 30 ms for one value. Chosen: a margin above that.
    saveMs: 50,
    // Chosen: twice g2core's gap, because each key of a sample needs a line of its own at 115200 baud.
    pollMs: 20,
    tracking: { usualSlots: 32, canPark: false, isSilentWhenFatal: true, reportsAtOnce: true },
  };
}

function splitSignals(text: string) {
  return { signals: text.match(SIGNALS)?.join('') ?? '', rest: text.replace(SIGNALS, '') };
}

function objection(line: string): string | undefined {
  const cutter = splitSignals(line).rest.trim() && /[%\x18]/.exec(line)?.[0];
  if (!cutter) return undefined;
  const what = cutter === SIGNAL.flush ? 'a %, which makes TinyG flush its queue' : 'a ^X, which makes TinyG reset';
  return `contains ${what} and lose the line, even inside a comment`;
}

function predict(line: string, command: Command, before: Modes): { answer: Answer; modes: Modes } {
  if (line === '') return { answer: before.text ? 'prompt' : 'none', modes: before };
  // TinyG 440.21 takes any line with a leading space for G-code. Of several keys it executes only the first.
  const executed = {
    ...command,
    compact: /^[{$]/.test(line) ? command.compact.replace(/^(\{\w+:[^{,]*),.*/, '$1') : '',
  };
  const ej = assigned(executed, 'ej');
  const newJv = assigned(executed, 'jv');
  const jv = command.restoresDefaults ? FACTORY_MODES.jv : newJv !== undefined && newJv <= 5 ? newJv : before.jv;
  const asksForText = /^[$?h]/i.test(line) || (before.text && !line.startsWith('{'));
  const text = ej === 0 || (ej !== 1 && asksForText);
  const modes = { text, ej: Number(!text), jv };

  if (text) return { answer: line.startsWith('{') ? 'none' : 'prompt', modes };
  return { answer: jv === 0 ? 'none' : 'reply', modes };
}
