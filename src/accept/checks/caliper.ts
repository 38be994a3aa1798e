import { rounded } from '../../analysis/rounding.js';
import { Fault } from '../fault.js';
import { RUN_UP } from '../sizes.js';
import { AXES } from '../steps.js';
import { type Checker, NotApplicable, Unattended } from '../trial.js';
import { mm, nameOf } from '../words.js';
import { travelTo } from './travel.js';

/** Fits a caliper of 150 mm. */
const USUAL_SPAN = 100;
const TOLERANCE = 0.1;

function leftAlone(error: unknown): never {
  throw error instanceof Unattended
    ? new Fault('The operator did not answer, and the caliper may still be on the machine.')
    : error;
}

export const caliper: Checker = async (trial, axis, tolerance = TOLERANCE) => {
  const name = nameOf(axis);
  for (const one of AXES) await trial.need('slow-travel', one);
  const room = (trial.travelled[axis] ?? 0) - RUN_UP;
  const span = rounded(Math.min(Number(trial.vars.span ?? Math.floor(Math.min(USUAL_SPAN, room))), room), 2);
  if (span <= 0) throw new NotApplicable(`too little of the travel of ${name} has been tested`);
  const instruct = async (text: string) => {
    if (!(await trial.instruct(text)).done) throw new Fault(`The operator did not allow ${name} to move.`);
  };

  await travelTo(trial, axis, RUN_UP, false);
  try {
    await instruct(`Take the first caliper reading on ${name}, then stand clear: it will move ${mm(span)}`);
  } catch (error) {
    if (error instanceof Unattended) await travelTo(trial, axis, 0, false);
    throw error;
  }
  await travelTo(trial, axis, RUN_UP + span, false);
  const measured = await trial.askNumber(`How far did ${name} travel, in mm?`).catch(leftAlone);
  const { stepsPerMm, names } = trial.axis(axis);
  const better =
    measured > 0
      ? ` It is set to ${rounded(stepsPerMm)} steps/mm. The right value would be ${rounded((stepsPerMm * span) / measured)}.`
      : '';
  const cause = `${name} travels ${mm(measured)} when it should travel ${mm(span)}. Check its scale (${names.scale}).${better}`;
  trial.measure('Caliper reading', axis, measured, { min: span - tolerance, max: span + tolerance }, cause);
  await instruct(`Take the caliper away and stand clear: ${name} will go home`).catch(leftAlone);
  await travelTo(trial, axis, 0);
};
