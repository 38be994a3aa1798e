import { Fault } from '../fault.js';
import { describeInputs, rolesOf } from '../roles.js';
import type { Input } from '../setup.js';
import { AXES } from '../steps.js';
import { type Checker, NotApplicable, type Trial } from '../trial.js';
import { capitalised, nameOf } from '../words.js';
import { clearSwitches } from './clear-start.js';

interface Contact {
  /** Such as `X home switch`. */
  name: string;
  /** Where it is expected. */
  input?: Input;
  /** Whether another input will do. */
  mayBeOn?(input: Input): boolean;
  settings: string;
  /** The tag that leaves it out. */
  tag?: string;
}

export const homeSwitch: Checker = async (trial, axis) => {
  const { homeInput, names } = trial.axis(axis);
  await seeByHand(trial, { name: `${nameOf(axis)} home switch`, input: homeInput, settings: names.input });
};

export const farSwitch: Checker = async (trial, axis) => {
  const { homeInput, farInput, names } = trial.axis(axis);
  const hasSpareInput = trial.setup.inputs.some((input) => rolesOf(trial, input).length === 0);
  if (!farInput && !hasSpareInput) throw new NotApplicable('the board has no input for it');
  trial.farInputs[axis] = await seeByHand(trial, {
    name: `${nameOf(axis)} far switch`,
    input: farInput,
    mayBeOn: (input) => !trial.setup.blind && (input === homeInput || rolesOf(trial, input).length === 0),
    settings: farInput?.polarity ?? names.input,
    tag: 'far-switches',
  });
};

export const probeInput: Checker = async (trial) => {
  await seeByHand(trial, {
    name: 'probe',
    input: inputOfProbe(trial),
    settings: trial.setup.probe.setting,
    tag: 'probe',
  });
};

/** Throws if the board has none, or if the probe reads as touching. */
export function inputOfProbe({ setup, machine }: Trial): Input {
  const { input, setting } = setup.probe;
  if (!input)
    throw new Fault(`The board has no probe input (${setting}). If the machine has no probe, add --skip-tag probe.`);
  if (!machine.closed.includes(input)) return input;
  throw new Fault(`The probe reads as closed. If it touches nothing, its input is inverted or shorted (${setting}).`);
}

async function seeByHand(trial: Trial, contact: Contact): Promise<Input> {
  const { name, input, mayBeOn, settings, tag } = contact;
  const orSkip = tag ? ` If the machine has no ${name}, add --skip-tag ${tag}.` : '';
  const instruct = async (text: string) => {
    const { done, tripped } = await trial.instruct(text);
    if (!done) throw new Fault(`The operator could not test the ${name}.${orSkip}`);
    return tripped;
  };
  const closed = await (trial.setup.blind ? byLimit : byReading)(trial, contact, instruct);
  const found = closed?.find((one) => one === input) ?? closed?.find((one) => mayBeOn?.(one));
  if (found) {
    trial.pass(name, `closes ${found.name}`);
    return found;
  }
  if (closed) {
    const other = closed.length > 0 ? describeInputs(trial, closed) : 'another input';
    throw new Fault(
      `The ${name} closes ${other}${input ? `, and not ${input.name}` : ''}. The likely cause is swapped switch wires. ` +
        `Check them, and ${settings}.`,
    );
  }
  throw new Fault(
    `The ${name} does not work: no input changed when it was closed. Check the ${name}, its wiring${input ? ` to ${input.name}` : ''}, ` +
      `and ${settings}.${orSkip}${trial.machine.doubtOfInputs}`,
  );
}

/** Each gives the inputs that closed. They are empty for one that cannot be named, and undefined if none did. */
type Method = (
  trial: Trial,
  contact: Contact,
  instruct: (text: string) => Promise<boolean>,
) => Promise<Input[] | undefined>;

const byReading: Method = async (trial, { name }, instruct) => {
  const { machine } = trial;
  await clearSwitches(trial, AXES, true);
  const before = machine.closed;
  await instruct(`Close the ${name} and hold it`);
  const closed = machine.closed.filter((input) => !before.includes(input));
  await instruct(`Let go of the ${name}`);
  const stuck = closed.find((input) => machine.closed.includes(input));
  if (stuck)
    throw new Fault(`${capitalised(stuck.name)} stays closed after the ${name} was released. The ${name} sticks.`);
  return closed.length > 0 ? closed : undefined;
};

const byLimit: Method = async ({ machine }, { name, input }, instruct) => {
  const expected = input ? [input] : [];
  await machine.setLimits({ hard: true, only: expected });
  if (await instruct(`Close the ${name}, and let go of it`)) return expected;
  await machine.setLimits({ hard: true });
  return (await instruct(`Close the ${name} once more, and let go of it`)) ? [] : undefined;
};
