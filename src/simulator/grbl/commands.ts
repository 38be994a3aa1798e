import { NUMBER, normalize } from './block.js';
import { ERROR, Rejection, rejectIf } from './codes.js';
import { runGcode, runJog } from './gcode.js';
import { home } from './homing.js';
import type { Machine } from './machine.js';
import type { Task } from './main-loop.js';
import { printModes, printOffsets, printSetting } from './readouts.js';
import { SETTING } from './settings.js';

/** What the `$` commands need of the board. */
export interface Host {
  machine: Machine;
  save(): Task;
  runStartupLines(): Task;
  /** Sends a status report now if one has been asked for, or `anyway`. */
  report(anyway: boolean): void;
}

const WRITE = new RegExp(`^(${NUMBER.source})?(=)?(${NUMBER.source})?(.*)$`, 's');
const HAL_NOT_SIMULATED = /^(HELP|E[AEGS]|ESH|ESG|B|S|PINS|TLR|TPW|H[XYZ])$/;

function needRest(machine: Machine): void {
  rejectIf(!machine.is('Idle', 'Alarm') && !(machine.build.hal && machine.is('Check')), ERROR.notIdle);
}

/** Runs a line that starts with `$`. */
export function* runCommand(host: Host, line: string): Task {
  const { machine } = host;
  const { build, store } = machine;
  const text = normalize(line).slice(1);
  const [name = '', value] = text.split(/=(.*)/s);
  rejectIf(machine.needsReset && /^[XHJC]/.test(text), ERROR.resetFirst);

  if (text === '') machine.print(build.help);
  else if (text === 'G') showModes(machine);
  else if (text === 'X') unlock(machine);
  else if (text === 'C') toggleCheckMode(machine);
  else if (text === '#' && build.hal) printOffsets(machine);
  else if (text === '$') {
    rejectIf(machine.is('Run'), ERROR.notIdle);
    for (const id of store.settings.keys()) printSetting(machine, id);
  } else if (text.startsWith('J')) {
    rejectIf(!machine.is('Idle', 'Jog'), ERROR.notIdle);
    rejectIf(name !== 'J' || value === undefined, ERROR.unknownCommand);
    yield* runJog(machine, value ?? '');
  } else {
    rejectIf(/^[$GCX]/.test(text), ERROR.unknownCommand);
    if (build.hal && HAL_NOT_SIMULATED.test(text)) throw new Rejection(ERROR.unknownCommand, `$${text}`);
    needRest(machine);
    if (text === '#') printOffsets(machine);
    else if (text === 'I' || (text === 'I+' && build.hal)) machine.print(...build.identity(store.name));
    else if (name === 'I') store.name = build.hal ? line.slice(line.indexOf('=') + 1) : (value ?? '');
    else if (text === 'N') machine.print(...store.startupLines.map((stored, index) => `$N${index}=${stored}`));
    else if (/^N\d+$/.test(name) && value !== undefined) yield* setStartupLine(machine, Number(name.slice(1)), value);
    else if (text.startsWith('H')) yield* homeAll(host, text);
    else if (text === 'SLP' && (!build.hal || store.get('sleep'))) sleep(machine);
    else if (/^RST=[$#*]$/.test(text)) yield* restore(host, text.slice(-1));
    else if (build.hal && /^\d+$/.test(text) && store.settings.has(Number(text))) printSetting(machine, Number(text));
    else {
      rejectIf((build.hal ? /^\D/ : /^([#ISR]|N\d)/).test(text), ERROR.unknownCommand);
      writeSetting(machine, text);
    }
  }
}

function showModes(machine: Machine): void {
  printModes(machine);
  machine.due.add('H');
}

function unlock(machine: Machine): void {
  if (!machine.is('Alarm')) return;
  rejectIf(machine.needsHoming(false), ERROR.homeFirst);
  machine.say('Caution: Unlocked');
  machine.state = 'Idle';
}

function toggleCheckMode(machine: Machine): void {
  rejectIf(!machine.is('Idle', 'Check'), ERROR.notIdle);
  machine.say(machine.is('Idle') ? 'Enabled' : 'Disabled');
  if (machine.is('Idle')) machine.state = 'Check';
  else machine.reset();
}

/** Storing a line also runs it. */
function* setStartupLine(machine: Machine, index: number, text: string): Task {
  const { startupLines } = machine.store;
  rejectIf(!machine.is('Idle'), ERROR.notIdle);
  rejectIf(index >= startupLines.length, ERROR.unknownCommand);
  yield* runGcode(machine, text);
  if (!machine.build.hal) yield* machine.finishMotion();
  startupLines[index] = text;
}

function* homeAll(host: Host, text: string): Task {
  const { machine } = host;
  const { hal } = machine.build;
  rejectIf(!machine.store.bit('homing', 0), ERROR.homingDisabled);
  rejectIf(text !== 'H', ERROR.unknownCommand);
  machine.state = 'Home';
  if (hal) host.report(true);
  yield* home(machine);
  host.report(false);
  machine.state = 'Idle';
  machine.due.add('H');
  if (hal) machine.say('');
  yield* host.runStartupLines();
}

function sleep(machine: Machine): void {
  machine.state = 'Sleep';
  machine.switchOff();
  // It comes behind the `ok`.
  machine.bench.timeline.after(0, () => machine.say('Sleeping'));
}

function* restore(host: Host, part: string): Task {
  const { machine } = host;
  keepingSteps(machine, () => machine.store.restore(part));
  yield* host.save();
  machine.say('Restoring defaults');
  machine.reset();
}

/** The firmware counts steps, so other steps per millimetre put it at another position. */
function keepingSteps({ store, drive }: Machine, change: () => void): void {
  const steps = drive.position.map((mm, axis) => mm * store.get('stepsPerMm', axis));
  change();
  drive.rename(steps.map((count, axis) => count / (store.get('stepsPerMm', axis) || Infinity)));
}

function writeSetting(machine: Machine, text: string): void {
  const { build, store, bench } = machine;
  const [, number, equals, digits, rest] = WRITE.exec(text) ?? [];
  const [id, value] = [Math.trunc(Number(number)), Number(digits)];
  const known = build.settings.get(id);
  rejectIf(number === undefined, ERROR.badNumber);
  rejectIf(!equals, ERROR.unknownCommand);
  rejectIf(!known && build.hal, ERROR.noSuchSetting);
  rejectIf(digits === undefined || (rest && build.hal), ERROR.badNumber);
  rejectIf(rest || (id > 255 && !build.hal), ERROR.unknownCommand);
  const unchecked = bench.defect === 'missing-range-check';
  rejectIf(value < 0 && !(known && known.initial < 0) && !unchecked, ERROR.negative);
  if (!known) throw new Rejection(ERROR.unknownCommand);
  const stored = unchecked ? value : known.accept(value);
  rejectIf(id === SETTING.softLimits && stored && !store.bit('homing', 0), ERROR.softLimitsNeedHoming);
  if (id >= SETTING.stepsPerMm && id <= SETTING.travel + 2 && bench.defect === 'forgotten-setting') return;

  keepingSteps(machine, () => store.settings.set(id, stored));
  if (!store.bit('homing', 0)) store.settings.set(SETTING.softLimits, 0);
  if (id === SETTING.reportInches) machine.due.add('WCO');
}
