import { Fault } from '../fault.js';
import { SHORTEST_AXIS } from '../sizes.js';
import type { Axis } from '../steps.js';
import { ifAttended, type Trial, Unattended } from '../trial.js';
import { mm, nameOf } from '../words.js';

/** A longer travel is not a real size. It is set only to disable the soft limits. */
const LONGEST_AXIS = 10_000;
const TRIES = 3;

/** The board's travel is relied on where a far switch guards it, or where nobody can be asked. */
export async function settleSize(trial: Trial, axis: Axis): Promise<void> {
  const { reach, names } = trial.axis(axis);
  const name = nameOf(axis);
  if (trial.sizes[axis].from !== 'board') return;
  if (reach > LONGEST_AXIS) {
    return askSize(trial, axis).catch((error) => {
      if (!(error instanceof Unattended)) throw error;
      throw new Fault(
        `The board does not know the size of ${name}: its travel is set to ${mm(reach)} (${names.travel}). Give it as --var ${axis}=MM.`,
      );
    });
  }
  if (trial.farInputs[axis]) return;
  const question = `The board lets ${name} go ${mm(reach)} from home (${names.travel}), and no far switch was tested. Is that whole distance free of obstacles?`;
  const isFree = await ifAttended(trial, () => trial.confirm(question));
  if (isFree) trial.sizes[axis] = { length: reach, from: 'confirmed' };
  if (isFree === false) await askSize(trial, axis);
}

async function askSize(trial: Trial, axis: Axis): Promise<void> {
  const { reach, travel, names } = trial.axis(axis);
  const question = `How far can ${nameOf(axis)} go from home without touching anything, in mm?`;
  const most = Math.min(travel, LONGEST_AXIS);
  const range = `from ${SHORTEST_AXIS} to ${mm(most)}`;
  for (let count = 0; count < TRIES; count++) {
    const length = await trial.askNumber(count === 0 ? question : `Give a size ${range}. ${question}`);
    if (length < SHORTEST_AXIS || length > most) continue;
    trial.sizes[axis] = { length: Math.min(length, reach), from: 'operator' };
    return;
  }
  throw new Fault(`No size ${range} was given for ${nameOf(axis)}. If the axis is longer, correct ${names.travel}.`);
}
