import { Fault } from '../fault.js';
import { type Contact, guardedMove, STRIDE } from '../guarded-moves.js';
import { describeInputs } from '../roles.js';
import { swingOf } from '../setup.js';
import { AXES, type Axis } from '../steps.js';
import { type Checker, ifAttended, type Trial } from '../trial.js';
import { mm, nameOf, opposite, signOf, type Way } from '../words.js';
import { settleSize } from './ask-size.js';
import { clearSwitches } from './clear-start.js';

/** Enough to be seen. */
const NUDGE = 2;
/** How much farther than its given size an axis may be from its switch. */
const BEYOND_SIZE = 20;
const USUALLY: Record<Axis, [minus: string, plus: string]> = {
  x: ['usually left', 'usually right'],
  y: ['usually the front', 'usually the back'],
  z: ['down', 'up'],
};

const towards = (axis: Axis, way: Way) => `towards ${signOf(way)} (${USUALLY[axis][way > 0 ? 1 : 0]})`;

/** Asked for both axes before either moves. A `--var` that agrees with the board has answered it. */
async function confirmHomeEnds(trial: Trial): Promise<void> {
  if (AXES.some((axis) => trial.has('direction', axis))) return;
  for (const axis of (['x', 'y'] as const).filter((one) => trial.vars[`${one}home`] === undefined)) {
    const { home, names } = trial.axis(axis);
    const name = nameOf(axis);
    if (await trial.confirm(`The board homes ${name} ${towards(axis, home)}. Is the ${name} home switch at that end?`))
      continue;
    throw new Fault(
      `${name} would home in the wrong direction: the board homes it towards ${signOf(home)}, and its home switch is ` +
        `at the other end. Correct ${names.homeEnd}.`,
    );
  }
}

export const direction: Checker = async (trial, axis) => {
  const { home, homeInput, farInput, names } = trial.axis(axis);
  const name = nameOf(axis);
  const where = `${towards(axis, opposite(home))}, away from its home switch`;
  await confirmHomeEnds(trial);
  const { done } = await trial.instruct(`Stand clear and watch ${name}: it will move ${mm(NUDGE)} ${where}`);
  if (!done) throw new Fault(`The operator did not allow ${name} to move.`);
  await clearSwitches(trial, [axis], false);
  trial.home = undefined;
  const contact = await guardedMove(trial.machine, axis, -home * NUDGE, { likely: [farInput, homeInput] });
  const own = [homeInput, farInput, trial.farInputs[axis], trial.setup.probe.input];
  if (contact && !contact.inputs.some((input) => own.includes(input))) throw swapped(trial, axis, contact);
  const question = contact
    ? `${name} met a switch, and backed off. Did it first move ${where}?`
    : `Did ${name} move ${where}, by about ${mm(NUDGE)}?`;
  if (!(await trial.confirm(question))) {
    throw new Fault(
      `${name} moves in the wrong direction, or not at all. If it went the other way, reverse its motor (${names.motor}). ` +
        `If it did not move, or another axis moved, check the motor's wiring. If it went much too far, check its scale (${names.scale}).`,
    );
  }
  trial.pass(`${name} direction`, `moves towards ${signOf(opposite(home))} when told to`);
};

/** The one search for a switch that has not been met. */
export const approach: Checker = async (trial, axis) => {
  const { home, homeInput, farInput, travel, backOff } = trial.axis(axis);
  for (const one of AXES) await ifAttended(trial, () => trial.need('direction', one));
  for (const one of AXES) await settleSize(trial, one);
  // With the tool up, X and Y meet nothing on the table.
  if (axis !== 'z' && !trial.nearHome.has('z')) await trial.perform({ name: 'approach', axis: 'z' });
  await clearSwitches(trial, [axis], false);
  const size = trial.sizes[axis];
  const most = Math.min(travel, size.from === 'board' ? Infinity : size.length + BEYOND_SIZE) + backOff + 1;
  trial.home = undefined;
  const contact = await guardedMove(trial.machine, axis, home * most, { likely: [homeInput, farInput] });
  if (!contact) throw notMet(trial, axis, most);
  if (!contact.inputs.includes(homeInput) || contact.end === opposite(home)) throw wrongContact(trial, axis, contact);
  await proveSwing(trial, axis);
  trial.nearHome.add(axis);
  trial.pass(`${nameOf(axis)} home switch`, `the axis closes ${homeInput.name}`);
};

/** Nothing guards the firmware's moves away from the switch, so a long one is made by strides first. */
async function proveSwing(trial: Trial, axis: Axis): Promise<void> {
  const { home, farInput } = trial.axis(axis);
  const { distance, setting } = swingOf(trial.axis(axis));
  if (distance <= NUDGE) return;
  const contact = await guardedMove(trial.machine, axis, -home * (distance - STRIDE), { likely: [farInput] });
  if (!contact) return;
  throw new Fault(
    `Homing would back ${nameOf(axis)} off its switch by ${mm(distance)}, but during that move it closes ` +
      `${describeInputs(trial, contact.inputs)}. Lower ${setting}.`,
  );
}

function notMet(trial: Trial, axis: Axis, distance: number): Fault {
  const { home, homeInput, names } = trial.axis(axis);
  const name = nameOf(axis);
  const cause = trial.has('home-switch', axis)
    ? 'The switch works by hand, so the axis does not touch it. Check where the switch and its stop are mounted.'
    : `The likely cause is a switch that does not work, or that the axis does not touch. Check the switch, its wiring to ${homeInput.name}, and ${names.input}.`;
  const others = [
    ...(trial.has('direction', axis) ? [] : [`a wrong direction (${names.motor} or ${names.homeEnd})`]),
    'a motor that loses steps or does not turn',
    `a travel that is set too short (${names.travel})`,
  ];
  return new Fault(
    `${name} went ${mm(distance)} towards ${signOf(home)} and did not meet its home switch. ${cause} ` +
      `It could also be ${others.join(', or ')}.`,
  );
}

function wrongContact(trial: Trial, axis: Axis, contact: Contact): Fault {
  const { farInput, names } = trial.axis(axis);
  const name = nameOf(axis);
  const met = `While moving home, ${name} closed ${contact.end ? 'the pin of its far switch' : describeInputs(trial, contact.inputs)}.`;
  const isProbe = contact.inputs.some((input) => input === trial.setup.probe.input);
  const isFarEnd =
    contact.end !== undefined ||
    (isProbe && axis === 'z') ||
    contact.inputs.some((input) => input === (trial.farInputs[axis] ?? farInput));
  if (!isFarEnd)
    return isProbe
      ? new Fault(`${met} The probe ran into something, or its wires and a switch's are swapped.`)
      : swapped(trial, axis, contact);
  const orBlind = trial.setup.blind ? ' It can also mean that the axis was already on that switch at the start.' : '';
  if (trial.has('direction', axis))
    return new Fault(
      `${met} The axis moves in the right direction, so its two switches are swapped (${names.input}).${orBlind}`,
    );
  const orSwapped = trial.has('home-switch', axis)
    ? ''
    : ` If ${name} did move towards home, its two switches are swapped.`;
  return new Fault(
    `${met} The likely cause is a wrong direction: check ${names.motor} and ${names.homeEnd}.${orSwapped}${orBlind}`,
  );
}

export function swapped(trial: Trial, axis: Axis, { inputs }: Contact): Fault {
  const name = nameOf(axis);
  const orMotors = trial.has('direction', axis)
    ? ''
    : ` If another axis moved in place of ${name}, the motors are swapped.`;
  return new Fault(
    `${name} moved, and closed ${describeInputs(trial, inputs)}. The likely cause is swapped switch wires. ` +
      `Check them, and ${trial.axis(axis).names.input}.${orMotors}`,
  );
}
