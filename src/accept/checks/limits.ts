import { Fault } from '../fault.js';
import { STRIDE, slowly } from '../guarded-moves.js';
import type { Axis } from '../steps.js';
import { type Checker, NotApplicable, type Trial } from '../trial.js';
import { mm, nameOf } from '../words.js';
import { BACK_OFF_TOLERANCE, homeAll, homeOf, judgeBackOff, switchOf } from './homing.js';

// Every move here ends less than a millimetre past a home switch, so a limit that fails harms nothing.

const FEED = 100;
const PAST_SWITCH = 0.9;
/** A move that ends this much before its target was stopped. */
const CUT_SHORT = 0.3;
const PAST_SOFT_LIMIT = 0.4;
const BLIND_STEP = 0.1;

export const hardLimit: Checker = async (trial, axis, tolerance) => {
  const { machine, setup } = trial;
  const { home, homeInput, names } = trial.axis(axis);
  const name = nameOf(axis);
  if (!homeInput.isLimit) throw new NotApplicable(`${homeInput.name} is not set up as a hard limit`);
  const edge = await switchOf(trial, axis);
  const from = machine.position[axis];
  trial.home = undefined;
  await machine.setLimits({ hard: true, only: [homeInput] });
  const trippedAt = await (setup.blind ? stepOntoSwitch : runOntoSwitch)(trial, axis, edge);
  await machine.setLimits({});
  await machine.debounce();
  const gone = setup.blind ? (trippedAt ?? edge + PAST_SWITCH) : home * (machine.position[axis] - from);
  await slowly(machine, axis, -home * Math.max(gone, edge + CUT_SHORT));
  await machine.debounce();
  if (trippedAt === undefined) {
    throw new Fault(
      `The hard limit of ${name} does not work: the axis went ${mm(PAST_SWITCH)} past its home switch with hard limits ` +
        `on, and the board raised no alarm. Check ${names.hard}${setup.blind ? `, and the back-off (${names.backOff})` : ''}.`,
    );
  }
  if (setup.blind) judgeBackOff(trial, axis, trippedAt, tolerance);
  else if (trippedAt < edge - BACK_OFF_TOLERANCE) {
    throw new Fault(
      `A hard limit tripped ${mm(edge - trippedAt)} before ${name} reached its switch. The likely cause is noise on the ` +
        `switch wires. Check their shielding and pull-ups (${names.input}).`,
    );
  } else trial.limitStops[axis] = trippedAt < edge + PAST_SWITCH - CUT_SHORT;
  trial.pass(`${name} hard limit`, 'the switch raises an alarm');
  await homeAll(trial);
};

/** Each gives how far from home the axis was after the limit, if there was one. */
async function runOntoSwitch({ machine, setup }: Trial, axis: Axis, edge: number): Promise<number | undefined> {
  const { home } = setup.axes[axis];
  const ending = await machine.move(axis, home * (edge + PAST_SWITCH), FEED);
  return ending === 'hard limit' ? home * machine.moved : undefined;
}

async function stepOntoSwitch({ machine, setup }: Trial, axis: Axis, edge: number): Promise<number | undefined> {
  const earliest = edge - BACK_OFF_TOLERANCE - BLIND_STEP;
  for (let gone = 0; gone < edge + PAST_SWITCH - BLIND_STEP / 2; ) {
    const stride = Math.min(STRIDE, Math.max(BLIND_STEP, earliest - gone));
    gone += stride;
    if ((await machine.move(axis, setup.axes[axis].home * stride, FEED)) === 'hard limit') return gone - BLIND_STEP / 2;
  }
  return undefined;
}

export const softLimit: Checker = async (trial, axis) => {
  const { machine } = trial;
  const { home, softMargin, names } = trial.axis(axis);
  const name = nameOf(axis);
  if (softMargin === undefined)
    throw new NotApplicable(`${names.travel} put no soft limit between home and the switch`);
  await (trial.isHomed ? homeOf : homeAll)(trial);
  trial.home = undefined;
  await machine.setLimits({ soft: true });
  const ending = await machine.move(axis, home * (softMargin + PAST_SOFT_LIMIT), FEED);
  const gone = home * machine.moved;
  if (ending !== 'soft limit' || gone > softMargin + 0.05) {
    await machine.setLimits({});
    await machine.debounce();
    await slowly(machine, axis, -home * gone);
    throw new Fault(
      `The soft limit of ${name} does not work: with soft limits on (${names.soft}), the axis went ` +
        `${mm(gone - softMargin)} beyond its travel (${names.travel}).`,
    );
  }
  trial.pass(`${name} soft limit`, 'a move beyond the travel is refused');
  await homeAll(trial);
};
