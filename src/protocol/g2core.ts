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

const JOB_KILLED = 207;
const ALARM = 2;
const BRAKING_MS = 1000;
const SILENT_LEVELS = [0, 6];

const numbered = (prefix: string, count: number) => Array.from({ length: count }, (_, i) => `${prefix}${i + 1}`);

export function g2core(build: number): Dialect {
  const edge = build >= 101;
  const measured = build === 101.03 || build === 100.26;
  return {
    firmware: 'g2core',
    title: 'g2core',
    measured,

    lineLimit: 511,
    // The ring holds about 1020 bytes, and while it is full even a reset goes unheard.
    window: 900,
    splitSignals(text) {
      const signals = /^[!~%\x04\x05\x18]*/.exec(text)?.[0] ?? '';
      return { signals, rest: text.slice(signals.length) };
    },
    overtakes: (text) => text.startsWith('{'),
    predict,
    silentLevels: SILENT_LEVELS,
    confirmsFlush: false,
    persists: false,
    deafMs: 0,

    probes: [['qr', 'hold', 'stat']],
    probeEveryMs: 10,
    idleQueue: measured ? 48 : 0,
    startDelayMs: 40,
    lastStepsMs: 5,
    // Once held, 101.03 shows a second planner of 12 slots, in which it also lifts Z.
    isHeld: ({ stat, qr, hold = 0 }) => stat === HELD && (!measured || (edge ? qr === 12 && hold <= 1 : hold === 7)),
    parks: edge,
    spinUpKey: edge ? 'spde' : undefined,
    reportsAtOnce: false,
    quietQuery: (key, { ej }) => (ej === 1 ? `$${key}` : undefined),

    stop: (tools) => stop(tools, [edge ? 'spc' : 'spe', 'cof', 'com']),
    stopException: JOB_KILLED,
    reset: `\n${SIGNAL.reset}`,

    states: [...STATES, 'interlock', 'shut down', 'panic'],
    fatalState: 13,
    statuses: {
      ...STATUSES,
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
    },
    // The spindle, coolant and heater groups also hold live switches, so their settings are named one by one.
    configuration: [
      ...CONFIGURATION,
      ...'56uvw',
      ...numbered('di', 9),
      ...numbered('do', 13),
      ...numbered('tt', 32),
      ...'spmo spph spde spdw spsn spsm spep spdp coph comp cofp'.split(' '),
      ...numbered('he', 3).flatMap((heater) => ['p', 'i', 'd', 'fm', 'fl', 'fh'].map((key) => heater + key)),
    ],
    notRestored: [...NOT_RESTORED, 'hv'],
  };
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

/** A hold and flush would switch the spindle back on, so this firmware is stopped by killing the job. */
async function stop(tools: StopTools, outputs: string[]): Promise<Stop> {
  if (tools.dwellMayRun && !(Number((await tools.read(['vel']))?.vel) > 1)) {
    return tools.reset('a dwell may be running, which a job kill would wait for or crash on');
  }
  const isKill = (message: Message) => message.kind === 'exception' && message.body.st === JOB_KILLED;
  const killed = await tools.expect(`\n${SIGNAL.kill}\n`, isKill, tools.answers ? 500 : 2000);
  if (!tools.answers) {
    if (!killed) return tools.reset('the job kill went unheard');
    // Build 100 says so before it has braked, and cannot be asked now.
    await tools.expect('', () => false, BRAKING_MS);
    return { confirmed: true, detail: 'the board killed the job' };
  }
  // Braking from speed, or lifting Z, takes longer than that.
  const braking = killed || (await tools.read(['stat']))?.stat === HELD;
  if (!(await tools.standstill(braking ? 3000 : 0))) return tools.reset('the job kill did not stop the machine');

  const state = await tools.read(['stat', ...outputs]);
  if (state ? outputs.some((key) => state[key]) : !killed) return tools.reset('the spindle or coolant may still be on');
  // Build 100 ends a kill in an alarm, which would refuse the next run.
  if (killed && state?.stat === ALARM) await tools.expect('{clear:n}\n', ({ kind }) => kind === 'reply', 500);
  return { confirmed: true, detail: 'job killed; motion, spindle and coolant are off' };
}
