import { field, type Json } from '../json.js';
import type { Check } from '../record/schema.js';
import type { Expectations, Test } from '../suite/plan/plan.js';
import { compare, failed, isFailed, type Rules } from './compare.js';
import { checkExceptions, checkUnexpected } from './exceptions.js';
import type { Observation } from './observation.js';
import { checkReplies } from './replies.js';
import { checkAlways, checkStatus } from './reports.js';

/** What a test asks of its `send`. */
export type Demands = Omit<Expectations, 'showReplies' | 'showExceptions'> &
  Pick<Test, 'failReturnedEr' | 'failMissingSr'>;

const TEXT_SHOWN = 2000;

export function judge(demands: Demands, seen: Observation, rules: Rules): Check[] {
  const { r, er = {}, always = {}, duration, text } = demands;
  if (seen.problems.length > 0) return checkProblems(seen);
  return [
    ...checkReplies(r, seen, rules),
    ...checkLate(demands, seen, rules),
    ...(demands.failReturnedEr ? checkUnexpected(er, seen.exceptions, rules) : []),
    ...checkAlways(always, seen, rules),
    ...(duration === undefined ? [] : compare('duration', duration, roundedSeconds(seen), rules)),
    ...(text === undefined ? [] : checkText(text, seen, rules)),
  ];
}

/** Whether a check fails that a late report could still mend. */
export function isInDoubt(demands: Demands, seen: Observation, rules: Rules): boolean {
  return seen.problems.length === 0 && !seen.settled?.lostFinalReport && checkLate(demands, seen, rules).some(isFailed);
}

/** Steps that could not be taken. */
export function checkProblems({ problems }: Observation): Check[] {
  return problems.map(({ path, expected, actual, note }) => failed(path, expected, actual, note));
}

/** The value at `r.x.vm`, `r[1].xvm` or `sr.posx`. A plain `r` is the last reply that holds it. */
export function valueAt(path: string, seen: Observation): Json | undefined {
  const [root = '', ...keys] = path.split('.');
  const dig = (start: Json | undefined, rest: string[]) => rest.reduce(field, start);
  if (root === 'sr') return dig(seen.valueOf(keys[0] ?? '')?.value, keys.slice(1));
  const index = /\[(\d+)\]/.exec(root)?.[1];
  if (index !== undefined) return dig(seen.replies[Number(index)]?.values, keys);
  return seen.replies.map(({ values }) => dig(values, keys)).findLast((value) => value !== undefined);
}

function checkLate({ sr = {}, er = {}, failMissingSr }: Demands, seen: Observation, rules: Rules): Check[] {
  return [...checkStatus(sr, seen, rules, failMissingSr), ...checkExceptions(er, seen.exceptions, rules)];
}

function roundedSeconds({ settled }: Observation): number | undefined {
  return settled && Math.round(settled.seconds * 1000) / 1000;
}

function checkText(expected: Json, seen: Observation, rules: Rules): Check[] {
  const text = seen.text.trim();
  const shown = text.length > TEXT_SHOWN ? `${text.slice(0, TEXT_SHOWN)}...` : text;
  if (seen.textWasCut) return [failed('text', expected, shown, 'there was too much text to judge')];
  const actual = text === '' && expected === '*' ? undefined : text;
  return compare('text', expected, actual, rules).map((check) => ({ ...check, actual: actual && shown }));
}
