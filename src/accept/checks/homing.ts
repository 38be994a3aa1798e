import { lines, stateIn, troubleIn } from '../bench-machine.js';
import { Fault } from '../fault.js';
import { measureSwitch, STRIDE, slowly } from '../guarded-moves.js';
import { AXES, type Axis } from '../steps.js';
import type { Checker, Trial } from '../trial.js';
import { listOf, mm, nameOf } from '../words.js';

export const BACK_OFF_TOLERANCE = 0.4;
const BACK_OFF = 'Distance from home to the switch';
const REPEAT_TOLERANCE = 0.05;
const REPEATS = 3;
/** Z first, which lifts the tool. */
export const IN_HOMING_ORDER = ['z', 'x', 'y'] as const;

/** Runs the firmware's own homing cycle. We cannot guard its moves, so it starts only next to switches that the axes have just touched. */
export async function homeAll(trial: Trial): Promise<Record<Axis, number>> {
  const { machine, setup } = trial;
  for (const axis of IN_HOMING_ORDER) if (!trial.nearHome.has(axis)) await trial.perform({ name: 'approach', axis });
  trial.home = undefined;
  trial.switchAt = {};
  await machine.setLimits({ hard: true, cycle: 'homing' });
  await machine.unlock();
  const settings = (name: 'backOff' | 'search' | 'latch', axes: readonly Axis[] = AXES) =>
    listOf(axes.map((axis) => trial.axis(axis).names[name]));
  let state = {};
  for (const line of setup.homing.lines) {
    const seen = await machine.run(lines(line), { keys: setup.homing.flags });
    state = stateIn(seen);
    const trouble = troubleIn(machine.bench.board, seen);
    if (!trouble) continue;
    throw new Fault(
      `Homing failed, because ${trouble}. Each axis had met its switch. The likely cause is a back-off too short to ` +
        `open a switch (${settings('backOff')}), or lost steps in the search (${settings('search')}).`,
    );
  }
  const unset = Object.entries(state).filter(([key, value]) => setup.homing.flags.includes(key) && !value);
  if (unset.length > 0) {
    const flags = listOf(unset.map(([key]) => key));
    throw new Fault(
      `Homing did not find a switch that the axis had met before (${flags} stayed 0). Check it for a loose contact.`,
    );
  }
  const stuck = AXES.filter((axis) => machine.closed.includes(trial.axis(axis).homeInput));
  if (stuck.length > 0) {
    throw new Fault(
      `Homing leaves ${listOf(stuck.map(nameOf))} on the switch. Raise the back-off (${settings('backOff', stuck)}), ` +
        `or lower the latch speed (${settings('latch', stuck)}).`,
    );
  }
  trial.home = machine.position;
  trial.isHomed = true;
  machine.wasUnlocked = false;
  if (setup.homing.mayMiss) for (const axis of AXES) await confirmSwitch(trial, axis);
  return homeOf(trial);
}

/** A touch where the switch was before is quicker than a measurement. */
async function confirmSwitch(trial: Trial, axis: Axis): Promise<void> {
  const { machine } = trial;
  const { home, homeInput } = trial.axis(axis);
  const earlier = trial.measured(BACK_OFF, axis);
  if (earlier !== undefined) {
    await machine.setLimits({});
    await slowly(machine, axis, home * (earlier + BACK_OFF_TOLERANCE));
    const isThere = machine.closed.includes(homeInput);
    await machine.debounce();
    await slowly(machine, axis, -machine.moved);
    if (isThere) return;
  }
  await switchOf(trial, axis);
}

/** Where home is. The machine is homed first if that is not known. */
export async function homeOf(trial: Trial): Promise<Record<Axis, number>> {
  return trial.home ?? homeAll(trial);
}

/** How far from home an axis is. */
export async function depthOf(trial: Trial, axis: Axis): Promise<number> {
  const origin = (await homeOf(trial))[axis];
  return trial.axis(axis).home * (origin - trial.machine.position[axis]);
}

/** How far from home the switch closes. */
export async function switchOf(trial: Trial, axis: Axis): Promise<number> {
  const { backOff, names } = trial.axis(axis);
  const origin = (await homeOf(trial))[axis];
  if (trial.setup.blind) return backOff;
  trial.switchAt[axis] ??= await measureSwitch(trial.machine, axis, { origin, guess: backOff, most: backOff + STRIDE });
  if (trial.switchAt[axis] !== undefined) return trial.switchAt[axis];
  throw new Fault(
    `The ${nameOf(axis)} home switch is not within ${mm(backOff + STRIDE)} of where homing ended, though the back-off ` +
      `(${names.backOff}) is ${mm(backOff)}. The switch has a loose contact, or the axis loses steps.`,
  );
}

export function judgeBackOff(trial: Trial, axis: Axis, distance: number, tolerance = BACK_OFF_TOLERANCE): void {
  const { backOff, overrun, names } = trial.axis(axis);
  const isLatch = distance < backOff && (overrun?.inLatch ?? 0) > (backOff - distance) / 2;
  const likely = isLatch
    ? `a latch speed that is too high (${names.latch})`
    : `that ${nameOf(axis)} loses steps (${names.search}, ${names.ramp}). It could also be a loose switch, or play in the axis`;
  const cause =
    `${nameOf(axis)} homes ${mm(distance)} from its switch, but its back-off is set to ${mm(backOff)} (${names.backOff}). ` +
    `The likely cause is ${likely}.`;
  const limits = { min: backOff - tolerance, max: backOff + tolerance };
  trial.demand(BACK_OFF, axis, distance, limits, cause);
}

export const home: Checker = async (trial, _, tolerance) => {
  await homeAll(trial);
  trial.pass('homing', 'every axis is homed');
  // Where inputs cannot be read, the test of the hard limit measures this.
  if (!trial.setup.blind) for (const axis of AXES) judgeBackOff(trial, axis, await switchOf(trial, axis), tolerance);
};

/** Where inputs cannot be read: has the firmware find the switch, and gives how much farther away it was than before. */
export async function locate(trial: Trial, axis: Axis, line: string): Promise<number> {
  const { machine } = trial;
  const seconds =
    (60 * Math.abs(await depthOf(trial, axis))) / Math.min(trial.axis(axis).searchSpeed, trial.axis(axis).safeSpeed);
  await machine.setLimits({ hard: true, cycle: 'homing' });
  await machine.insist(`Finding the ${nameOf(axis)} home switch`, lines(line), { seconds });
  const shift = -(await depthOf(trial, axis));
  trial.isHomed = false;
  trial.home = { ...(await homeOf(trial)), [axis]: machine.position[axis] };
  return shift;
}

export const homeAgain: Checker = async (trial, _, tolerance = REPEAT_TOLERANCE) => {
  const { locate: lineFor } = trial.setup.homing;
  const places: Record<Axis, number[]> = { x: [], y: [], z: [] };
  for (const axis of AXES) places[axis].push(await switchOf(trial, axis));
  for (let count = 0; count < REPEATS; count++) {
    if (!lineFor) await homeAll(trial);
    for (const axis of AXES) {
      const last = places[axis].at(-1) ?? 0;
      places[axis].push(lineFor ? last + (await locate(trial, axis, lineFor(axis))) : await switchOf(trial, axis));
    }
  }
  if (lineFor) await homeAll(trial);
  for (const axis of AXES) {
    const spread = Math.max(...places[axis]) - Math.min(...places[axis]);
    const cause =
      `The ${nameOf(axis)} home switch is found in places up to ${mm(spread)} apart. The likely cause is a loose switch ` +
      `or pulley, lost steps, or a latch speed that is too high (${trial.axis(axis).names.latch}).`;
    trial.measure(`Spread of ${REPEATS + 1} homings`, axis, spread, { max: trial.toleranceOf(axis, tolerance) }, cause);
  }
};
