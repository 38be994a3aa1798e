import { assigned, type Command } from './command.js';
import {
  type Answer,
  type Dialect,
  FACTORY_MODES,
  HELD,
  type Modes,
  SIGNAL,
  type Stop,
  type StopTools,
} from './dialect.js';
import type { Message } from './messages.js';
import { CONFIGURATION, NOT_RESTORED, STATES, STATUSES } from './vocabulary.js';

/** These act wherever they stand, even in a comment. */
const SIGNALS = /[!~%\x18]/g;
const REFUSED_IN_ALARM = 203;
const OWN_STATUSES = {
  9: 'setting not saved',
  159: 'arc ends where it starts',
  [REFUSED_IN_ALARM]: 'refused in alarm',
  204: 'limit switch',
};

export function tinyg(build: number): Dialect {
  const measured = Math.floor(build) === 440;
  return {
    firmware: 'tinyg',
    title: 'TinyG',
    measured,

    lineLimit: 254,
    // The ring holds 252 bytes, and XOFF is sent above 203.
    window: 200,
    splitSignals: (text) => ({ signals: text.match(SIGNALS)?.join('') ?? '', rest: text.replace(SIGNALS, '') }),
    overtakes: () => false,
    predict,
    silentLevels: [0],
    confirmsFlush: measured,
    persists: true,
    deafMs: 50,
    // Any G-code line sets the reported line number, so the fence repeats the one before it.
    offsetFence: ({ lineNumber }) => `${lineNumber === undefined ? '' : `N${lineNumber} `}G4 P0.001`,

    // Only the first key of a line is executed.
    probes: [['qr'], ['stat'], ['hold']],
    probeEveryMs: 25,
    idleQueue: measured ? 32 : 0,
    startDelayMs: 0,
    lastStepsMs: 10,
    isHeld: ({ stat, hold }) => stat === HELD && (!measured || hold === 4),
    parks: false,
    reportsAtOnce: measured,

    stop,
    reset: SIGNAL.reset,

    states: [...STATES, 'shut down'],
    fatalState: 11,
    // Later builds swap 203 and 204.
    statuses: measured ? { ...STATUSES, ...OWN_STATUSES } : STATUSES,
    configuration: CONFIGURATION,
    notRestored: NOT_RESTORED,
  };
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

/** A flush leaves the spindle and coolant on, so they are switched off after it. */
async function stop(tools: StopTools): Promise<Stop> {
  const flushed = await tools.expect(SIGNAL.hold + SIGNAL.flush, ({ kind }) => kind === 'flushed', 2000);
  if (!flushed) return tools.reset('the hold and flush went unanswered for 2 s');

  const send = async (line: string) => {
    const isAnswer = (message: Message) => message.kind === 'prompt' || (message.kind === 'reply' && !message.followUp);
    const answer = await tools.expect(`${line}\n`, isAnswer, 500);
    if (answer?.kind === 'prompt') return /alarm/i.test(answer.text) ? REFUSED_IN_ALARM : 0;
    return answer?.kind === 'reply' ? answer.status : undefined;
  };
  const isSilent = tools.modes.jv === 0;
  if (isSilent) await send(`{jv:${FACTORY_MODES.jv}}`);
  let spindle = await send('M5');
  if (spindle === REFUSED_IN_ALARM && (await send('{clear:n}')) === 0) spindle = await send('M5');
  const coolant = await send('M9');

  // Under G1 or G2 a line without axes can get a motion error, but its M codes have acted by then.
  const acted = (status?: number) => status !== undefined && status !== REFUSED_IN_ALARM;
  if (!acted(spindle) || !acted(coolant)) return tools.reset('M5 and M9 were not accepted');
  if (!(await tools.standstill(1000))) return tools.reset('the machine did not come to rest');
  const more = isSilent ? '; replies were switched on to confirm it' : '';
  return { confirmed: true, detail: `held and flushed; motion, spindle and coolant are off${more}` };
}
