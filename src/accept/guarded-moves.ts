import type { BenchMachine } from './bench-machine.js';
import { Fault } from './fault.js';
import type { AxisSetup, Input } from './setup.js';
import type { Axis } from './steps.js';
import { capitalised, listOf, mm, nameOf, type Way } from './words.js';

// Moves that may meet a switch. They rely on no limit that has not been seen to work: the axis goes a short way, and the
// inputs are read before it goes on. So a switch on the wrong input, a limit that does not stop, or a lost connection
// costs one stride at most.

/** The farthest that an axis is told to go past a switch. A wrong microstep setting can double what it really does. */
export const STRIDE = 0.95;
const RETREAT = STRIDE + 0.5;
/** A switch that needs more than this to open is stuck. */
const LONGEST_RETREAT = 4;
/** A limit can stop an axis so close to the switch's edge that the contact opens again. */
const PRESS_ON = 0.3;
const LOW_SPEED = 600;
const RESOLUTION = 0.01;

export interface Contact {
  inputs: Input[];
  /** How far the axis had gone, to within a stride. */
  after: number;
  /** The end of the axis whose switch closed, where the inputs do not tell it and the board does. */
  end?: Way;
}

export interface Guard {
  /** The hard limits were seen to stop a move, so one move will do. */
  inOneMove?: boolean;
  ignored?: Input[];
  /** Where inputs cannot be read: those to try first. */
  likely?: (Input | undefined)[];
}

export const lowSpeedOf = ({ topSpeed, safeSpeed }: AxisSetup): number =>
  Math.max(1, Math.min(LOW_SPEED, topSpeed / 2, safeSpeed));

/** Moves at low speed with hard limits on. If an input closes, the axis backs off it, and the contact is given. */
export async function guardedMove(
  machine: BenchMachine,
  axis: Axis,
  distance: number,
  { inOneMove, ignored = [], likely = [] }: Guard = {},
): Promise<Contact | undefined> {
  const { setup } = machine;
  const watched = setup.inputs.filter((input) => !ignored.includes(input));
  const strides = inOneMove ? 1 : Math.ceil(Math.abs(distance) / STRIDE);
  const [from, way] = [machine.position[axis], Math.sign(distance)];
  await machine.setLimits({ hard: true, only: watched });
  for (let count = 1; count <= strides; count++) {
    const open = watched.filter((input) => !machine.closed.includes(input));
    const met = () => open.filter((input) => machine.closed.includes(input));
    const ending = await machine.move(axis, distance / strides, lowSpeedOf(setup.axes[axis]));
    if (ending === 'arrived' && met().length === 0) continue;
    if (setup.blind) {
      const candidates = new Set([...likely.filter((input) => input && watched.includes(input)), ...watched]);
      const input = await identify(machine, axis, way, [...candidates] as Input[]);
      return { inputs: [input], after: (Math.abs(distance) * count) / strides };
    }
    const after = Math.abs(machine.position[axis] - from);
    await machine.setLimits({});
    if (met().length === 0) await slowly(machine, axis, way * PRESS_ON);
    const inputs = met();
    if (inputs.length === 0) throw noise(machine, axis);
    const end = await machine.closedEnd(axis);
    await backOff(machine, axis, way, inputs, RETREAT);
    return { inputs, after, end };
  }
  return undefined;
}

/** A move that nothing is expected to stop. */
export async function slowly(machine: BenchMachine, axis: Axis, distance: number): Promise<void> {
  const ending = await machine.move(axis, distance, lowSpeedOf(machine.setup.axes[axis]));
  if (ending !== 'arrived' && machine.closed.length === 0) throw noise(machine, axis);
}

function noise({ setup, doubtOfInputs }: BenchMachine, axis: Axis): Fault {
  return new Fault(
    `A limit tripped while ${nameOf(axis)} moved, but no switch is closed. The likely cause is noise on the switch ` +
      `wires, or a loose contact. Check their shielding and pull-ups (${setup.axes[axis].names.input}).${doubtOfInputs}`,
  );
}

/** Leaves inputs that closed in a move this `way`. The limits must be off. */
async function backOff(machine: BenchMachine, axis: Axis, way: number, inputs: Input[], stride: number): Promise<void> {
  await machine.debounce();
  const stuck = () => inputs.filter((input) => machine.closed.includes(input));
  for (let gone = 0; stuck().length > 0; gone += stride) {
    if (gone >= LONGEST_RETREAT) {
      const names = capitalised(listOf(stuck().map(({ name }) => name)));
      throw new Fault(
        `${names} stays closed after ${nameOf(axis)} has backed off by ${mm(gone)}. The switch sticks, or the axis ` +
          `loses steps (${machine.setup.axes[axis].names.ramp}), or its motor turns only one way: check the direction wire.`,
      );
    }
    await slowly(machine, axis, -way * stride);
  }
  await machine.debounce();
}

/** Where inputs cannot be read: backs off, and comes to the same place again with one input a limit at a time. */
async function identify(machine: BenchMachine, axis: Axis, way: number, candidates: Input[]): Promise<Input> {
  const retreat = async () => {
    await machine.setLimits({});
    await slowly(machine, axis, -way * RETREAT);
    await machine.debounce();
  };
  await retreat();
  for (const input of candidates) {
    await machine.setLimits({ hard: true, only: [input] });
    const ending = await machine.move(axis, way * RETREAT, lowSpeedOf(machine.setup.axes[axis]));
    await retreat();
    if (ending !== 'arrived') return input;
  }
  throw noise(machine, axis);
}

/**
 * Measures where the home switch closes, as a distance from `origin` towards it, and returns to `origin`. It looks around
 * `guess` first, and no farther than `most`. Each try comes from the open side, as homing does.
 */
export async function measureSwitch(
  machine: BenchMachine,
  axis: Axis,
  { origin, guess, most }: { origin: number; guess: number; most: number },
): Promise<number | undefined> {
  const { home, homeInput } = machine.setup.axes[axis];
  const depth = () => home * (machine.position[axis] - origin);
  const isClosed = () => machine.closed.includes(homeInput);
  await machine.setLimits({});

  async function closesAt(place: number): Promise<boolean> {
    if (isClosed()) await backOff(machine, axis, home, [homeInput], 0.3);
    // The switch is open here, so a place farther from it needs no move.
    for (let left = place - depth(); left > 0 && !isClosed(); left -= STRIDE)
      await slowly(machine, axis, home * Math.min(left, STRIDE));
    return isClosed();
  }

  let width = 8 * RESOLUTION;
  let [open, closed] = [guess - width / 2, Infinity];
  for (; await closesAt(open); width *= 2) [closed, open] = [open, open - width];
  for (; closed === Infinity && open < most; width = Math.min(2 * width, STRIDE)) {
    if (await closesAt(open + width)) closed = open + width;
    else open += width;
  }
  if (closed === Infinity) return undefined;
  while (closed - open > 1.01 * RESOLUTION) {
    const middle = (open + closed) / 2;
    if (await closesAt(middle)) closed = middle;
    else open = middle;
  }
  if (isClosed()) await backOff(machine, axis, home, [homeInput], 0.3);
  if (depth() > 0) await slowly(machine, axis, -home * depth());
  return closed;
}
