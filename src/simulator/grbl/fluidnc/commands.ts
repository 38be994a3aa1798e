import { normalize } from '../block.js';
import { ERROR, Rejection, rejectIf } from '../codes.js';
import { runJog } from '../gcode.js';
import { home } from '../homing.js';
import type { GrblMachine } from '../machine.js';
import { NEVER, type Task } from '../main-loop.js';
import { lengths, printModes, printSetting } from '../readouts.js';
import { BANNER_FACTS } from './build.js';
import type { Jobs } from './jobs.js';
import type { Macro, NamedSettings } from './settings.js';

/** What the `$` commands need of the board. */
export interface Host {
  machine: GrblMachine;
  settings: NamedSettings;
  jobs: Jobs;
  /** The lines of each stored file, by its name. */
  files: Map<string, string[]>;
  /** Raises an alarm behind the reply to the line in hand. */
  raiseLater(alarm: number): void;
}

type Handler<Result> = (host: Host, value: string) => Result;

/** Each command has a short name and a long one. A setting's name has the same shape. */
const COMMANDS: [names: RegExp, run: Handler<Task> | Handler<void>][] = [
  [/^$/, ({ machine }) => machine.print(machine.build.help)],
  [/^(G|GCode\/Modes)$/i, ({ machine }) => printModes(machine)],
  [/^(J|Jog)$/i, jog],
  [/^(X|Alarm\/Disable)$/i, unlock],
  [/^(H|Home)$/i, homeAll],
  [/^(GS|Grbl\/Show)$/i, printBanner],
  [/^Alarm\/Send$/i, atRest((host, value) => host.raiseLater(Number(value)))],
  [/^(LocalFS|SD)\/Run$/i, runFile],
  [/^LocalFS\/Format$/i, ({ files }) => files.clear()],
  [/^(MD|Motor\/Disable)$/i, (host) => log(host, 'INFO: Disabling all motors')],
  [/^(RST|Settings\/Restore)$/i, restore],
  [/^(I|Build\/Info)$/i, atRest(({ machine }) => machine.print(...machine.build.identity(machine.store.name)))],
  [/^(S|Settings\/List)$/i, atRest(({ machine, settings }) => machine.print(...settings.list()))],
  [/^(CD|Config\/Dump)$/i, atRest(({ machine, settings }) => machine.print(...settings.dump()))],
  [/^(#|GCode\/Offsets)$/i, atRest(printOffsets)],
  [/^\$$/, atRest(printNumbered)],
];

/** Runs a line that starts with `$`. */
export function* runCommand(host: Host, line: string): Task {
  const [, name = '', value = ''] = /^\$([^=]*)=?(.*)$/s.exec(line) ?? [];
  const [, run] = COMMANDS.find(([names]) => names.test(name.trim())) ?? [];
  if (run) yield* run(host, value) ?? [];
  else yield* readOrWrite(host, name.trim(), value);
}

/** `$Message/Level=None` silences every message. */
export function log({ machine, settings }: Host, message: string): void {
  if (!/^none$/i.test(settings.get('Message/Level'))) machine.say(message);
}

export function printBanner({ machine, settings }: Host): void {
  machine.print(
    '',
    settings.get('Start/Message').replace(/\\(.)/g, (_, letter) => BANNER_FACTS[letter] ?? letter),
  );
}

export function runMacro({ jobs, settings }: Host, name: Macro): void {
  jobs.start(name, settings.get(`/macros/${name}`).split('&'));
}

/** Most commands wait until the planner is empty. */
function atRest(run: Handler<void>): Handler<Task> {
  return function* (host, value) {
    yield* host.machine.finishMotion();
    run(host, value);
  };
}

function printNumbered({ machine }: Host): void {
  for (const id of machine.store.settings.keys()) if (!/^(1[12]|2[4-7])$/.test(`${id}`)) printSetting(machine, id);
}

function printOffsets({ machine }: Host): void {
  const { build, store, program } = machine;
  const points = [...build.systems, 'G28', 'G30'].map((code) => [code, store.point(code)] as const);
  for (const [name, point] of [...points, ['G92', program.g92] as const, ['TLO', program.toolOffset] as const])
    machine.print(`[${name}:${lengths(machine, point)}]`);
}

function* jog({ machine }: Host, text: string): Task {
  rejectIf(!machine.is('Idle', 'Jog'), ERROR.notIdle);
  yield* runJog(machine, normalize(text));
}

/** The macro runs even where there was no alarm. After a limit, the line is never answered. */
function* unlock(host: Host): Task {
  const { machine } = host;
  if (machine.needsReset) yield NEVER;
  if (machine.is('Alarm')) {
    log(host, 'INFO: Caution: Unlocked');
    machine.state = 'Idle';
  }
  runMacro(host, 'after_unlock');
}

function* homeAll(host: Host): Task {
  const { machine } = host;
  rejectIf(machine.needsReset || !machine.is('Idle', 'Alarm'), ERROR.notIdle);
  machine.state = 'Home';
  yield* home(machine);
  machine.state = 'Idle';
  runMacro(host, 'after_homing');
}

function runFile({ machine, files, jobs }: Host, name: string): void {
  const lines = files.get(name.replace(/^\//, ''));
  rejectIf(machine.is('Alarm'), ERROR.notIdle);
  if (!lines) throw new Rejection(ERROR.noSuchFile);
  jobs.start(`/littlefs/${name}`, lines);
}

function restore({ machine }: Host, part: string): void {
  if (part !== '#') throw new Rejection(ERROR.unknownCommand, `$RST=${part}`);
  machine.store.restore(part);
  machine.due.add('WCO');
}

/** `$NAME=` with no value is a question, so `%00` stands for an empty text. */
function* readOrWrite(host: Host, name: string, value: string): Task {
  const { machine, settings } = host;
  const item = settings.find(name);
  const isNumber = /^\d+$/.test(name);
  const isNumbered = isNumber && machine.store.settings.has(Number(name));
  rejectIf(!item && !isNumbered, ERROR.unknownCommand);
  if (value === '') {
    if (isNumbered) printSetting(machine, Number(name));
    else machine.print(`$${item?.name.startsWith('/') ? name.replace(/^\/?/, '/') : item?.name}=${item?.read()}`);
    return;
  }
  if (!item?.write) throw new Rejection(ERROR.readOnly);
  yield* machine.finishMotion();
  if (!item.write(item.name.startsWith('/') ? value : value.replace(/%00.*/, ''))) log(host, 'ERR: Bad numeric value');
  machine.due.add('WCO');
}
