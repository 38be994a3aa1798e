import { at, minus } from '../../motion/vector.js';
import type { Block } from '../gcode/block.js';
import type { Stage } from '../gcode/interpreter.js';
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
import { isInputClosed, PROBE_INPUT } from '../inputs.js';
import type { Routine, SynthetosMachine } from '../machine.js';
import type { Settings } from '../settings.js';
import { Refusal, STATE, STATUS } from '../status.js';
import type { TinygBuild } from './builds.js';
import { MODE, modeOf } from './switches.js';

/** G28.2, G28.4 and G38.2. */
export function routines(build: TinygBuild, settings: Settings): Stage {
  return {
    'G28.2': (machine, block) => startHoming(machine, build, block, true),
    'G28.4': (machine, block) => startHoming(machine, build, block, false),
    'G38.2': (machine, block) => startProbing(machine, build, settings, block),
  };
}

function startHoming(machine: SynthetosMachine, build: TinygBuild, block: Block, sets: boolean): void {
  const axes = axesToHome(block, 'zxya');
  machine.homingDone = false;
  startRoutine(machine, 'homing', function* (routine) {
    const restore = borrowModes(machine, HOMING_MODES);
    let found = axes.length > 0;
    if (!found) reportFault(machine, NO_AXIS);
    for (const name of axes) found &&= yield* homeAxis(machine, build, routine, name, sets);
    machine.homingDone = found;
    restore();
    machine.closeCycle();
  }).stat = build.generation === 440 ? STATE.homing : STATE.stopped;
}

/** Returns whether the switch was found. If it was not, nothing says so but `hom`. */
function* homeAxis(
  machine: SynthetosMachine,
  build: TinygBuild,
  routine: Routine,
  name: string,
  sets: boolean,
): Steps<boolean> {
  const of = (key: string) => machine.setting(name + key);
  const travel = Math.abs(of('tm') - of('tn')) + of('lb');
  const [atMin, atMax] = [of('sn') & MODE.homing, of('sx') & MODE.homing];
  machine.homed.delete(name);
  if (of('sv') === 0 || of('lv') === 0 || of('lb') < 0 || travel === 0 || atMin === atMax) {
    reportFault(machine, `Homing error - ${name.toUpperCase()} axis settings misconfigured`);
    return false;
  }

  const side = atMin ? -1 : 1;
  function* toward(distance: number, speed: string): Steps {
    queueFeed(machine, along(machine, name, side * distance), Math.abs(of(speed)));
    yield;
  }
  function isHit(end: number): boolean {
    const input = 2 * 'xyza'.indexOf(name) + (end < 0 ? 1 : 2);
    return modeOf(machine, input) !== MODE.off && isInputClosed(machine.host.rig, input);
  }

  routine.sharp = routine.flushed = false;
  if (isHit(side)) yield* toward(-of('lb'), 'sv');
  else if (isHit(-side)) yield* toward(of('lb'), 'sv');
  routine.sharp = true;
  const aim = along(machine, name, side * travel);
  yield* toward(travel, 'sv');
  if (!isHit(side)) {
    // After a `!`, build 440 believes that the search ran its whole length.
    if (build.generation === 440 && !routine.flushed) {
      machine.program.target = aim;
      machine.rename(aim);
    }
    return false;
  }
  // The switch's opening ends this move.
  yield* toward(-of('lb'), 'lv');
  yield* toward(-zeroBackOff(machine, name), 'sv');
  if (sets) declareHomed(machine, name, 0);
  return true;
}

/** The result is where the machine came to a stop, which lies beyond the contact by the way that it took to brake. */
function startProbing(machine: SynthetosMachine, build: TinygBuild, settings: Settings, block: Block): void {
  const { program, host, traits } = machine;
  const { feed } = program.modes;
  const older = build.generation === 440;
  const words = axisWords(machine, block);
  if (feed === 0) throw new Refusal(STATUS.noFeedRate);
  if (!words.some(({ axis }) => axis < 3)) throw new Refusal(STATUS.noAxis);
  if (!older && modeOf(machine, PROBE_INPUT) !== MODE.probe) throw new Refusal(STATUS.noProbe);
  // The firmware takes an axis that the line does not name for one that goes to 0.
  const named = traits.axes.map((_, index) => words.find(({ axis }) => axis === index)?.value ?? 0);
  const start = older ? program.target : minus(program.target, machine.workOffset());
  const tooShort = Math.hypot(...minus(named, start)) < SHORTEST_PROBE_MM;
  if (tooShort && !older) throw new Refusal(STATUS.probeTravelTooSmall);

  startRoutine(machine, 'probing', function* (routine) {
    // The target is absolute even under G91, and on build 440 it is in machine coordinates.
    const restore = borrowModes(machine, { distance: 0, ...(older && { coordinates: 0 }) });
    Object.assign(routine, { stat: older ? STATE.probing : machine.state, sharp: true });
    machine.probed = { touched: false, position: [] };
    if (tooShort) reportFault(machine, 'Probing error - invalid probe destination', STATUS.probeFailed);
    else {
      machine.tooling.stopSpindle();
      const offset = machine.workOffset();
      if (!isInputClosed(host.rig, PROBE_INPUT)) queueFeed(machine, targetOf(machine, block, offset), feed);
      yield;
      const position = machine.planner.position.map((value, axis) => value - (older ? 0 : at(offset, axis)));
      machine.probed = { touched: isInputClosed(host.rig, PROBE_INPUT), position };
      host.reply([['prb', settings.read('prb')]], STATUS.ok);
    }
    restore();
    machine.closeCycle();
  });
}
