import { normalize } from './block.js';
import { ERROR, Rejection, rejectIf } from './codes.js';
import { runGcode, runJog } from './gcode.js';
import { home } from './homing.js';
import type { GrblMachine, State } from './machine.js';
import type { Task } from './main-loop.js';
import { printModes, printOffsets, printSettings } from './readouts.js';
import { keepingSteps, readSetting, writeSetting } from './setting-commands.js';
import type { StatusReport } from './status-report.js';

/** What the `$` commands need of the board. */
export interface Host {
  machine: GrblMachine;
  status: StatusReport;
  save(): Task;
  runStartupLines(): Task;
}

type Handler<Result> = (host: Host, ...groups: string[]) => Result;

interface Command {
  /** The line behind its `$`. The groups go to `run`. */
  form: RegExp;
  /** Where it is allowed. Default: everywhere. */
  states?: State[];
  run: Handler<Task> | Handler<void>;
}

const AT_REST: State[] = ['Idle', 'Alarm'];
const HAL_AT_REST: State[] = [...AT_REST, 'Check'];
const NOT_RUNNING: State[] = [...HAL_AT_REST, 'Jog', 'Sleep'];

const COMMANDS: Command[] = [
  { form: /^$/, run: ({ machine }) => machine.print(machine.build.help) },
  { form: /^G$/, run: showModes },
  { form: /^X$/, run: unlock },
  { form: /^C$/, states: ['Idle', 'Check'], run: toggleCheckMode },
  { form: /^\$$/, states: NOT_RUNNING, run: ({ machine }) => printSettings(machine) },
  { form: /^J=(.*)/, states: ['Idle', 'Jog', 'Tool'], run: ({ machine }, text = '') => runJog(machine, text) },
  { form: /^[$GCXJ]/, run: unknown },
  { form: /^#$/, states: AT_REST, run: ({ machine }) => printOffsets(machine) },
  { form: /^I$/, states: AT_REST, run: identify },
  { form: /^I=(.*)/, states: AT_REST, run: rename },
  { form: /^N$/, states: AT_REST, run: showStartupLines },
  { form: /^N(\d+)=(.*)/, states: ['Idle'], run: setStartupLine },
  { form: /^H(.*)/, states: AT_REST, run: homeAll },
  { form: /^SLP$/, states: AT_REST, run: sleep },
  { form: /^RST=([$#*])$/, states: AT_REST, run: restore },
  { form: /^([#ISR]|N\d)/, states: AT_REST, run: unknown },
  { form: /(.*)/, states: AT_REST, run: ({ machine }, text = '') => writeSetting(machine, text) },
];

/** These come first on grblHAL. */
const HAL_COMMANDS: Command[] = [
  { form: /^(HELP.*|E[AEGS]|ES[GH]|B|S|PINS|TLR|TPW|H[XYZ])$/, run: (_, name) => notSimulated(`$${name}`) },
  { form: /^#$/, run: ({ machine }) => printOffsets(machine) },
  { form: /^I\+?$/, states: HAL_AT_REST, run: identify },
  { form: /^N(\d+)=(.*)/, states: AT_REST, run: setStartupLine },
  { form: /^(\d+)$/, states: HAL_AT_REST, run: ({ machine }, id) => readSetting(machine, Number(id)) },
  { form: /^(\d.*)/, states: HAL_AT_REST, run: ({ machine }, text = '') => writeSetting(machine, text) },
  { form: /^(?!$|[$GCX]$|[IJ]=|N$|H|SLP$|RST=)/, run: unknown },
];

/** Runs a line that starts with `$`. */
export function* runCommand(host: Host, line: string): Task {
  const { machine } = host;
  // grblHAL keeps a name as it was written.
  const text = /^\$I=/.test(line) ? line.slice(1) : normalize(line).slice(1);
  rejectIf((machine.needsReset || machine.is('Sleep')) && /^[XHJC]/.test(text), ERROR.resetFirst);
  for (const { form, states, run } of machine.build.extraCommands ? [...HAL_COMMANDS, ...COMMANDS] : COMMANDS) {
    const groups = form.exec(text)?.slice(1);
    if (!groups) continue;
    rejectIf(states && !machine.is(...states), ERROR.notIdle);
    return yield* run(host, ...groups) ?? [];
  }
}

function unknown(): never {
  throw new Rejection(ERROR.unknownCommand);
}

function notSimulated(name: string): never {
  throw new Rejection(ERROR.unknownCommand, name);
}

function identify({ machine }: Host): void {
  machine.print(...machine.build.identity(machine.store.name));
}

function rename({ machine }: Host, name = ''): void {
  machine.store.name = name;
}

function showStartupLines({ machine }: Host): void {
  machine.print(...machine.store.startupLines.map((stored, index) => `$N${index}=${stored}`));
}

function showModes({ machine }: Host): void {
  printModes(machine);
  machine.due.add('H');
}

function unlock({ machine }: Host): void {
  if (!machine.is('Alarm')) return;
  rejectIf(machine.needsHoming(false), ERROR.homeFirst);
  machine.say('Caution: Unlocked');
  machine.state = 'Idle';
}

function toggleCheckMode({ machine }: Host): void {
  machine.say(machine.is('Idle') ? 'Enabled' : 'Disabled');
  if (machine.is('Idle')) machine.state = 'Check';
  else machine.reset();
}

/** Storing a line also runs it. */
function* setStartupLine({ machine }: Host, digits = '', text = ''): Task {
  const index = Number(digits);
  const { startupLines } = machine.store;
  rejectIf(index >= startupLines.length, ERROR.unknownCommand);
  yield* runGcode(machine, text);
  if (machine.build.saves === 'before ok') yield* machine.finishMotion();
  startupLines[index] = text;
}

function* homeAll(host: Host, axis = ''): Task {
  const { machine, status } = host;
  rejectIf(!machine.store.bit('homing', 0), ERROR.homingDisabled);
  rejectIf(axis !== '', ERROR.unknownCommand);
  machine.state = 'Home';
  if (machine.build.reportsAtHomingStart) {
    status.ask();
    status.answer();
  }
  yield* home(machine);
  status.answer();
  machine.state = 'Idle';
  machine.due.add('H');
  if (machine.build.clearsMessages) machine.say('');
  yield* host.runStartupLines();
}

function sleep({ machine }: Host): void {
  rejectIf(machine.build.sleepIsOptional && !machine.store.get('sleep'), ERROR.unknownCommand);
  machine.state = 'Sleep';
  machine.switchOff();
  // It comes behind the `ok`.
  machine.bench.timeline.after(0, () => machine.say('Sleeping'));
}

function* restore(host: Host, part = ''): Task {
  const { machine } = host;
  keepingSteps(machine, () => machine.store.restore(part));
  yield* host.save();
  machine.say('Restoring defaults');
  machine.reset();
}
