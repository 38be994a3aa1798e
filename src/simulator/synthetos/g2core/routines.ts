import { at, minus, type Vector } from '../../motion/vector.js';
import type { Block } from '../gcode/block.js';
import type { Stage } from '../gcode/interpreter.js';
import { stopProgram } from '../gcode/program-flow.js';
import {
  along,
  axesToHome,
  borrowModes,
  declareHomed,
  HOMING_MODES,
  NO_AXIS,
  queueFeed,
  reportFault,
  SHORTEST_PROBE_MM,
  type Steps,
  startRoutine,
  zeroBackOff,
} from '../gcode/routine.js';
import { axisWords, targetOf } from '../gcode/targets.js';
import type { Routine, SynthetosMachine } from '../machine.js';
import { STATE, STATUS } from '../status.js';
import type { G2coreBuild } from './builds.js';
import { isActive, probeInput } from './pins.js';

const ALREADY_TRIPPED = 254;
const RADIUS_MODE = 3;

/** G28.2, G28.4 and G38.2 to G38.5. */
export function routines(build: G2coreBuild): Stage {
  const probing = (towards: boolean, mustTouch: boolean) => (machine: SynthetosMachine, block: Block) =>
    startProbing(machine, build, block, { towards, mustTouch });
  return {
    'G28.2': (machine, block) => startHoming(machine, build, block, true),
    'G28.4': (machine, block) => startHoming(machine, build, block, false),
    'G38.2': probing(true, true),
    'G38.3': probing(true, false),
    'G38.4': probing(false, true),
    'G38.5': probing(false, false),
  };
}

/** A command behind each move tells the firmware that it is over. */
function* feed(machine: SynthetosMachine, routine: Routine, to: Vector, speed: number): Steps {
  if (routine.flushed) return;
  queueFeed(machine, to, speed);
  machine.queue();
  yield;
}

/** Build 101.06 ends a routine as it does an M0, and so switches the spindle and the coolant off. */
function end(machine: SynthetosMachine): void {
  machine.inCycle = false;
  machine.state = STATE.stopped;
  machine.closeCycle();
  if (machine.traits.endsWhenRead) stopProgram(machine);
}

function startHoming(machine: SynthetosMachine, build: G2coreBuild, block: Block, sets: boolean): void {
  const axes = axesToHome(block, 'zxyabc');
  machine.openCycle();
  machine.homingDone = false;
  startRoutine(machine, 'homing', function* (routine) {
    const restore = borrowModes(machine, HOMING_MODES);
    let fault = axes.length === 0 ? NO_AXIS : undefined;
    for (const name of axes) {
      if (fault || routine.flushed) break;
      machine.homed.delete(name);
      fault = faultOf(machine, name);
      if (!fault) yield* homeAxis(machine, build, routine, name, sets);
    }
    if (fault) reportFault(machine, fault);
    machine.homingDone = !fault && !routine.flushed;
    restore();
    end(machine);
  }).stat = STATE.homing;
}

function searchLength({ setting }: SynthetosMachine, name: string): number {
  const travel = Math.abs(setting(`${name}tm`) - setting(`${name}tn`));
  return travel === 0 && setting(`${name}am`) === RADIUS_MODE ? 360 : travel + setting(`${name}lb`);
}

function faultOf(machine: SynthetosMachine, name: string): string | undefined {
  const { setting, traits } = machine;
  const input = setting(`${name}hi`);
  const shared = traits.axes.some((other) => other !== name && setting(`${other}hi`) === input);
  const faults = {
    'Homing input is misconfigured': input === 0,
    'Search velocity is zero': setting(`${name}sv`) === 0,
    'Latch velocity is zero': setting(`${name}lv`) === 0,
    'Travel min & max are the same': searchLength(machine, name) === 0,
    'Must clear switches before homing': shared && isActive(machine, input) === true,
  };
  const [text] = Object.entries(faults).find(([, found]) => found) ?? [];
  return text && `${name.toUpperCase()} axis Homing Err - ${text}`;
}

/** Nothing checks that the switch was found: an axis that misses it counts as homed where the moves end. */
function* homeAxis(
  machine: SynthetosMachine,
  build: G2coreBuild,
  routine: Routine,
  name: string,
  sets: boolean,
): Steps {
  const of = (key: string) => machine.setting(name + key);
  const [side, latch] = [of('hd') ? 1 : -1, Math.abs(of('lb'))];
  const toward = (distance: number, speed: string) =>
    feed(machine, routine, along(machine, name, side * distance), of(speed));
  routine.input = of('hi');
  routine.sharp = false;
  if (isActive(machine, routine.input)) yield* toward(-latch, 'sv');
  routine.sharp = build.generation !== 101.06;
  yield* toward(searchLength(machine, name), 'sv');
  yield* toward(-latch, 'sv');
  yield* toward(latch, 'lv');
  yield* toward(-Math.max(0, zeroBackOff(machine, name)), 'sv');
  if (sets && !routine.flushed) declareHomed(machine, name, of(side > 0 ? 'tm' : 'tn') + Math.max(0, -of('zb')));
}

function startProbing(
  machine: SynthetosMachine,
  build: G2coreBuild,
  block: Block,
  kind: { towards: boolean; mustTouch: boolean },
): void {
  const { program, host } = machine;
  const { feed: speed } = program.modes;
  const words = axisWords(machine, block);
  const input = probeInput(machine);
  if (speed === 0) machine.fault(STATUS.noFeedRate, 'Feedrate not specified - Feedrate is zero');
  if (words.length === 0) machine.fault(STATUS.noAxis, 'Axis word missing - Axis is missing');
  if (input === undefined) {
    const detail = build.generation === 100 ? 'No probe input' : 'Probe input not configured';
    machine.fault(STATUS.noProbe, `No probe switch configured - ${detail}`);
  }
  const target = targetOf(machine, block, machine.workOffset());
  const tripped = () => Boolean(isActive(machine, input)) === kind.towards;
  machine.probed = { touched: false, position: [] };
  machine.queue();

  startRoutine(machine, 'probing', function* (routine) {
    if (routine.flushed) return;
    const restore = borrowModes(machine, { units: 1, distance: 0 });
    const tooShort = Math.hypot(...minus(target, program.target)) < SHORTEST_PROBE_MM;
    const starts = !tooShort && !tripped();
    let touched = false;
    if (starts) {
      Object.assign(routine, { stat: STATE.probing, input, sharp: build.generation !== 101.06 });
      machine.openCycle();
      yield* feed(machine, routine, target, speed);
      touched = tripped() && !routine.flushed;
      // It goes back to where the contact was made, so the result does not depend on the braking.
      if (touched && routine.contact) yield* feed(machine, routine, routine.contact, speed);
    }
    restore();
    end(machine);
    if (tooShort) host.alarm(STATUS.probeTravelTooSmall, 'Probe travel is too small - probe error');
    else if (!starts) host.alarm(ALREADY_TRIPPED, 'Probe is already tripped - probe error');
    else {
      machine.probed = { touched, position: machine.planner.position };
      if (!touched && kind.mustTouch) host.alarm(STATUS.probeFailed, 'Probe cycle failed - probing failed');
      if (machine.setting('prbr')) host.print(probeReport(machine, build, words.at(-1)?.axis ?? 0));
    }
  });
}

/** Build 100 names only the last axis of the line, and 101.03 has no such report. */
function probeReport(
  { probed, traits }: SynthetosMachine,
  { generation, positionDigits }: G2coreBuild,
  lastAxis: number,
): string {
  const pairs = traits.axes.map((name, axis) => `"${name}":${at(probed.position, axis).toFixed(positionDigits)}`);
  return `{"prb":{"e":${Number(probed.touched)},${generation === 100 ? ` ${pairs[lastAxis]}` : pairs.join()}}}`;
}
