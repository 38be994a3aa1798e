import { lines, stateIn } from '../bench-machine.js';
import { Fault } from '../fault.js';
import { slowly } from '../guarded-moves.js';
import { AXES, type Axis } from '../steps.js';
import { ifAttended, type Trial } from '../trial.js';
import { mm, nameOf, opposite, signOf, type Way } from '../words.js';

/** The direction is not proved yet, so this is also how far the axis may be driven deeper into its switch. */
const ONE_TRY = 1;

/** A switch that is closed from the start shows no edge, so a search would run through it. */
export async function clearSwitches(trial: Trial, axes: readonly Axis[], asksFirst: boolean): Promise<void> {
  const { machine, setup } = trial;
  await machine.setLimits({});
  const isInverted = !setup.blind && AXES.every((axis) => machine.closed.includes(setup.axes[axis].homeInput));
  if (isInverted) {
    throw new Fault(
      'Every home switch reads as closed, so nothing was moved. The inputs are probably inverted: check whether the ' +
        `switches are set as normally open or normally closed (${setup.axes.x.names.input}). If an axis is pressing a switch, move it off by hand.`,
    );
  }
  for (const axis of axes) {
    const end = await closedEnd(trial, axis);
    if (end === undefined) continue;
    const question = `A switch of ${nameOf(axis)} is closed. May ${nameOf(axis)} move ${mm(ONE_TRY)} towards ${signOf(opposite(end))} to leave it?`;
    const mayMove = (await ifAttended(trial, () => trial.confirm(question))) ?? !asksFirst;
    if (mayMove) {
      await machine.setLimits({});
      await slowly(machine, axis, -end * ONE_TRY);
      await machine.debounce();
      if ((await closedEnd(trial, axis)) === undefined) continue;
    }
    const { home, homeInput, farInput = homeInput, names } = trial.axis(axis);
    const input = end === home ? homeInput : farInput;
    throw new Fault(
      `A switch of ${nameOf(axis)}, on ${input.name}, reads as closed${mayMove ? `, also after a move of ${mm(ONE_TRY)}` : ''}. If the axis ` +
        'is pressing a switch, move it off by hand. If not, the input is inverted or its wire is broken ' +
        `(${input.polarity ?? names.input}).`,
    );
  }
}

/** Where the board cannot tell the two switches apart, a closed one is taken for the home switch. */
async function closedEnd({ machine, setup }: Trial, axis: Axis): Promise<Way | undefined> {
  const { home, homeInput, farInput } = setup.axes[axis];
  if (setup.blind) {
    const { settings, line, flag } = setup.blind.homeTest(axis);
    await machine.setLimits({}, settings);
    const seen = await machine.insist(`Testing the ${nameOf(axis)} home switch`, lines(line), { keys: [flag] });
    await machine.setLimits({});
    return stateIn(seen)[flag] ? home : undefined;
  }
  if (machine.closed.includes(homeInput)) return (await machine.closedEnd(axis)) ?? home;
  return farInput && machine.closed.includes(farInput) ? opposite(home) : undefined;
}
