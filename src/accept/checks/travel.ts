import { Fault } from '../fault.js';
import { type Contact, guardedMove, lowSpeedOf, measureSwitch, STRIDE } from '../guarded-moves.js';
import { describeInputs, rolesOf } from '../roles.js';
import type { Input } from '../setup.js';
import { AXES, type Axis } from '../steps.js';
import { type Checker, ifAttended, type Trial } from '../trial.js';
import { mm, nameOf } from '../words.js';
import { swapped } from './approach.js';
import { depthOf, homeAll, homeOf, locate, switchOf } from './homing.js';

const TOLERANCE = 0.05;
const SHORT_OF_THE_TOUCH = 0.2;

/** One move will do where a limit has been seen to stop this axis, and every input that it could close is a limit. */
function isStoppedByLimits({ setup, limitStops }: Trial, axis: Axis): boolean {
  return limitStops[axis] === true && setup.inputs.every((input) => input.isLimit || input === setup.probe.input);
}

/** The probe does not stop a move, so Z moves in short steps until it is known where the probe touches. */
function guardFor(trial: Trial, axis: Axis, ignored: Input[] = []) {
  const { homeInput, farInput } = trial.axis(axis);
  const watchesProbe = axis === 'z' && ignored.length === 0;
  const likely = [farInput, axis === 'z' ? trial.setup.probe.input : undefined, homeInput];
  return { inOneMove: isStoppedByLimits(trial, axis) && !watchesProbe, ignored, likely };
}

/** The probe's input, unless it is also a limit of Z. It may close in a move of Z that is known to be free. */
function probeOf(trial: Trial, axis: Axis): Input[] {
  const { input } = trial.setup.probe;
  const { farInput, hardLimits } = trial.axis('z');
  return axis === 'z' && input && !(input === farInput && hardLimits.far) ? [input] : [];
}

export const slowTravel: Checker = async (trial, axis, tolerance = TOLERANCE) => {
  const { machine, setup } = trial;
  const { home } = trial.axis(axis);
  const probe = probeOf(trial, axis);
  await switchOf(trial, axis);

  /** Gives how far from home the probe touched, if it did. */
  async function goTo(depth: number, ignored: Input[] = []): Promise<number | undefined> {
    const from = await depthOf(trial, axis);
    trial.nearHome.delete(axis);
    const contact = await guardedMove(machine, axis, -home * (depth - from), guardFor(trial, axis, ignored));
    if (!contact) return undefined;
    const after = from + contact.after;
    if (!contact.inputs.every((input) => probe.includes(input))) throw tooShort(trial, axis, { ...contact, after });
    if (setup.blind) {
      // The limit made the board lose its position, and the switch is one that the axis has met.
      trial.nearHome.add(axis);
      await homeAll(trial);
    }
    return after;
  }

  let length = trial.lengthOf(axis);
  let touchedAt = await goTo(length);
  // If the far switch may share this input, Z never moves past it, even if the operator agrees.
  if (touchedAt !== undefined && (await mayGoOn(trial, touchedAt)))
    touchedAt = await goTo(length, setup.probe.isShared ? [] : probe);
  if (touchedAt !== undefined) {
    length = Math.max(0, touchedAt - STRIDE - SHORT_OF_THE_TOUCH);
    await goTo(length, probe);
    const orEnd = setup.probe.isShared
      ? ' A far switch may share that input, so each probe touch may really be that switch.'
      : '';
    trial.remarks.add(
      `Z was tested only down to ${mm(length)} of ${mm(trial.sizes.z.length)}, since the probe's input closed.${orEnd} Check what closed it. If Z ` +
        `ends there, the size is wrong: its travel (${trial.axis('z').names.travel}) is larger than the axis.`,
    );
  }
  trial.travelled[axis] = length;
  await returnAndCount(trial, axis, 'Steps lost at low speed', tolerance, lowSpeedOf(trial.axis(axis)));
};

/** The probe's input has closed on the way down at home, where nothing should be. */
async function mayGoOn(trial: Trial, depth: number): Promise<boolean> {
  const { isShared, input } = trial.setup.probe;
  const question =
    `The probe's input closed about ${mm(depth)} below home. If the probe touched something, take that away. ` +
    `Does Z have room to continue down to ${mm(trial.lengthOf('z'))}?`;
  const hasRoom = await ifAttended(trial, () => trial.confirm(question));
  if (hasRoom !== false) return hasRoom ?? (!isShared && trial.sizes.z.from !== 'board');
  throw new Fault(
    `Z closed ${input?.name} about ${mm(depth)} below home, and can go no farther. The size is wrong: its travel ` +
      `(${trial.axis('z').names.travel}) lets it go ${mm(trial.axis('z').reach)}.`,
  );
}

function tooShort(trial: Trial, axis: Axis, contact: Contact): Fault {
  const { homeInput, farInput, reach, names } = trial.axis(axis);
  const name = nameOf(axis);
  const { length, from } = trial.sizes[axis];
  const own = [homeInput, farInput, trial.farInputs[axis]];
  const isOwn = contact.inputs.some((input) => own.includes(input) || rolesOf(trial, input).length === 0);
  if (!isOwn && contact.inputs.some((input) => input === trial.setup.probe.input))
    return new Fault(
      `${name} closed ${describeInputs(trial, contact.inputs)}, with Z at home. The probe ran into something.`,
    );
  const given =
    from === 'given'
      ? `--var ${axis} gives ${mm(Number(trial.vars[axis]))}, and `
      : from === 'operator'
        ? `the operator gave ${mm(length)}, and `
        : '';
  const size =
    `${name} met its far switch about ${mm(contact.after)} from home, but ${given}its travel setting (${names.travel}) ` +
    `lets it go ${mm(reach)}. The size is wrong: it is larger than the axis. If the axis really is that long, check ${names.scale}.`;
  return new Fault(isOwn ? size : `${swapped(trial, axis, contact).message} ${size}`);
}

/** Goes home at low speed, and measures how far the switch seems to have moved. */
async function returnAndCount(
  trial: Trial,
  axis: Axis,
  title: string,
  tolerance: number,
  speed: number,
): Promise<void> {
  const { setup } = trial;
  const { home, names } = trial.axis(axis);
  const length = trial.travelled[axis] ?? 0;
  const shift = setup.homing.locate
    ? await locate(trial, axis, setup.homing.locate(axis))
    : await returnAndMeasure(trial, axis, home, length);
  trial.nearHome.add(axis);
  const cause =
    `${nameOf(axis)} loses steps: after ${mm(length)} out and back at up to ${speed} mm/min, it is about ` +
    `${mm(Math.abs(shift))} from where it started. Lower its speed (${names.speed}) or its acceleration (${names.ramp}), ` +
    'and check the motor current, the pulley or coupling, and that nothing binds.';
  const max = trial.toleranceOf(axis, tolerance);
  trial.demand(title, axis, shift, { min: -max, max }, cause);
}

async function returnAndMeasure(trial: Trial, axis: Axis, home: number, length: number): Promise<number> {
  const { machine } = trial;
  const [origin, before, depth] = [
    (await homeOf(trial))[axis],
    await switchOf(trial, axis),
    await depthOf(trial, axis),
  ];
  const contact = await guardedMove(machine, axis, home * depth, guardFor(trial, axis, probeOf(trial, axis)));
  if (contact && !contact.inputs.includes(trial.axis(axis).homeInput)) throw swapped(trial, axis, contact);
  if (contact) return contact.after - depth - before;
  const after = await measureSwitch(machine, axis, { origin, guess: before, most: before + length });
  if (after === undefined) {
    throw new Fault(
      `The ${nameOf(axis)} home switch did not close again after the travel. Check it for a loose contact.`,
    );
  }
  trial.switchAt[axis] = after;
  return after - before;
}

/** Goes to a distance from home that the travel has shown to be free, as fast as has been shown to be safe. */
export async function travelTo(trial: Trial, axis: Axis, depth: number, isFast = trial.has('fast-travel', axis)) {
  const { machine, setup } = trial;
  const distance = -trial.axis(axis).home * (depth - (await depthOf(trial, axis)));
  const probe = probeOf(trial, axis);
  trial.nearHome.delete(axis);
  await machine.setLimits({
    hard: true,
    isWayFree: true,
    only: setup.inputs.filter((input) => !probe.includes(input)),
  });
  if ((await machine.move(axis, distance, isFast ? undefined : lowSpeedOf(trial.axis(axis)))) !== 'arrived') {
    throw new Fault(
      `A limit tripped in a part of the travel that ${nameOf(axis)} had already passed. The likely cause is lost steps ` +
        `(${trial.axis(axis).names.speed}), or noise on the switch wires.`,
    );
  }
  if (depth === 0) trial.nearHome.add(axis);
}

/**
 * A motor that stalls leaves the axis short of its target, which is safe only if the move began at a known place. So each
 * way is run at full speed by itself, and the other way at low speed.
 */
export const fastTravel: Checker = async (trial, axis, tolerance = TOLERANCE) => {
  for (const one of AXES) await trial.need('slow-travel', one);
  const topSpeed = trial.peakOf(axis);
  const length = trial.travelled[axis] ?? 0;
  await switchOf(trial, axis);
  await travelTo(trial, axis, length, true);
  await returnAndCount(trial, axis, 'Steps lost at full speed, outwards', tolerance, topSpeed);
  await travelTo(trial, axis, length, false);
  await travelTo(trial, axis, 0, true);
  await returnAndCount(trial, axis, 'Steps lost at full speed, homewards', tolerance, topSpeed);
};
