import type { Input } from './setup.js';
import { AXES } from './steps.js';
import type { Trial } from './trial.js';
import { listOf, nameOf } from './words.js';

/** What the board takes an input for, such as `the Y home switch`. Empty for an input that has no such job. */
export function rolesOf({ setup, farInputs }: Trial, input: Input): string[] {
  const switches = AXES.flatMap((axis) => {
    const isHome = setup.axes[axis].homeInput === input;
    const isFar = (farInputs[axis] ?? setup.axes[axis].farInput) === input;
    return isHome || isFar
      ? `the ${nameOf(axis)} ${isHome && isFar ? 'switches' : isHome ? 'home switch' : 'far switch'}`
      : [];
  });
  return input === setup.probe.input ? ['the probe', ...switches] : switches;
}

/** Such as `input 3, which is for the Y home switch`. */
export function describeInputs(trial: Trial, inputs: Input[]): string {
  const roles = inputs.flatMap((input) => rolesOf(trial, input).filter((role) => !input.name.startsWith(role)));
  const names = listOf(inputs.map(({ name }) => name));
  return roles.length > 0 ? `${names}, which ${inputs.length > 1 ? 'are' : 'is'} for ${listOf(roles)}` : names;
}
