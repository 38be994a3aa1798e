import { at } from '../motion/vector.js';
import { ALARM } from './codes.js';
import type { GrblMachine } from './machine.js';
import { NEVER, type Task } from './main-loop.js';
import { homePosition } from './readouts.js';

/** Z, and then X and Y together. */
const CYCLES = [[2], [0, 1]];
const SEARCH_TRAVELS = 1.5;
const LOCATE_PULL_OFFS = 5;

/** Finds each switch fast, backs off, finds it slowly, and backs off again. A failure resets the firmware. */
export function* home(machine: GrblMachine): Task {
  const { store, drive, bench } = machine;
  const [pullOff, seekRate] = [store.get('pullOff'), store.get('seekRate')];
  machine.homed = false;
  // Both stop the spindle, but only grblHAL's modes say so.
  machine.outputs.speed = 0;
  if (machine.build.homingSwitchesOff && machine.outputs.anyOn) {
    machine.switchOff();
    Object.assign(machine.program.modes, { spindle: 'M5', speed: 0, flood: false, mist: false });
  }
  for (const axes of CYCLES) {
    const travel = Math.max(...axes.map((axis) => store.get('travel', axis)));
    yield* stroke(machine, axes, SEARCH_TRAVELS * travel, seekRate);
    yield* stroke(machine, axes, -pullOff, seekRate);
    yield* stroke(machine, axes, LOCATE_PULL_OFFS * pullOff, store.get('locateRate'));
    yield* stroke(machine, axes, -pullOff - (bench.defect === 'wrong-back-off' ? 0.5 : 0), seekRate);
    drive.rename(homePosition(machine).map((end, axis) => (axes.includes(axis) ? end : at(drive.position, axis))));
  }
  machine.halt();
  machine.homed = true;
}

/** Towards the switches, where each axis stops dead at its own, or away from them for a negative distance. */
function* stroke(machine: GrblMachine, axes: number[], distance: number, rate: number): Task {
  const { drive, store, build } = machine;
  const tripped = (axis: number) => drive.limitTripped(axis, build.invertsLimitsByAxis);
  const seeking = distance > 0;
  drive.rename(drive.position.map((mm, axis) => (axes.includes(axis) ? 0 : mm)));
  let left = axes;
  do {
    left = left.filter((axis) => !(seeking && tripped(axis)));
    const end = (axis: number) => (store.bit('homesToMin', axis) ? -distance : distance);
    const together = Math.sqrt(left.length);
    drive.queue(
      drive.position.map((mm, axis) => (left.includes(axis) ? end(axis) : mm)),
      { line: 0, rate: () => rate * together },
    );
    yield () => !drive.planner.moving || (seeking && left.some(tripped));
    drive.halt();
  } while (seeking && left.some(tripped));

  if (seeking ? left.length > 0 : axes.some(tripped)) {
    machine.reset(seeking ? ALARM.switchMissed : ALARM.switchStuck);
    yield NEVER;
  }
  yield* machine.loop.delay(store.get('debounce'));
}
