import { field, type Json, type JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { failed, isFailed, type Rules } from './compare.js';
import { checkDuration } from './duration.js';
import { doubtOf, weigh } from './evidence.js';
import { checkExceptions, checkUnexpected } from './exceptions.js';
import type { Observation } from './observation.js';
import { checkReplies } from './replies.js';
import { checkAlways, checkStatus } from './reports.js';

/** The expected values of a test, by the key beside `t` that holds them. */
export interface Expected {
  r?: JsonObject | JsonObject[];
  sr?: JsonObject;
  er?: JsonObject;
  always?: JsonObject;
  duration?: Json;
  text?: Json;
}

/** What a test asks of its `send`. */
export interface Demands extends Expected {
  failReturnedEr: boolean;
  failMissingSr?: boolean;
}

const TEXT_SHOWN = 2000;

export function judge(demands: Demands, seen: Observation, rules: Rules): Check[] {
  const { r, sr = {}, er = {}, always = {}, duration, text } = demands;
  if (seen.problems.length > 0) return checkProblems(seen);
  return [
    ...checkReplies(r, seen, rules),
    ...checkStatus(sr, seen, rules, demands.failMissingSr),
    ...checkExceptions(er, seen.exceptions, rules),
    ...(demands.failReturnedEr ? checkUnexpected(er, seen.exceptions, rules) : []),
    ...checkAlways(always, seen, rules),
    ...(duration === undefined ? [] : checkDuration(duration, seen, rules)),
    ...(text === undefined ? [] : checkText(text, seen, rules)),
  ];
}

/** Whether an exception report is expected and has not come. Nothing can ask the board for it. */
export function isInDoubt({ er = {} }: Demands, seen: Observation, rules: Rules): boolean {
  return seen.problems.length === 0 && checkExceptions(er, seen.exceptions, rules).some(isFailed);
}

/** Steps that could not be taken. */
export function checkProblems({ problems }: Observation): Check[] {
  return problems.map(({ path, expected, actual, note }) => failed(path, expected, actual, note));
}

/** The value at `r.x.vm`, `r[1].xvm` or `sr.posx`. A plain `r` is the last reply that holds it. */
export function valueAt(path: string, seen: Observation): Json | undefined {
  const [root = '', ...keys] = path.split('.');
  const dig = (start: Json | undefined, rest: string[]) => rest.reduce(field, start);
  if (root === 'sr') {
    const evidence = seen.stateOf(keys[0] ?? '');
    return evidence && doubtOf(evidence) === undefined ? dig(evidence.value, keys.slice(1)) : undefined;
  }
  const index = /\[(\d+)\]/.exec(root)?.[1];
  if (index !== undefined) return dig(seen.replies[Number(index)]?.values, keys);
  return seen.replies.map(({ values }) => dig(values, keys)).findLast((value) => value !== undefined);
}

function checkText(expected: Json, seen: Observation, rules: Rules): Check[] {
  const text = seen.text.trim();
  const shown = text.length > TEXT_SHOWN ? `${text.slice(0, TEXT_SHOWN)}...` : text;
  if (seen.textWasCut) return [failed('text', expected, shown, 'there was too much text to judge')];
  const actual = text === '' && expected === '*' ? undefined : text;
  return weigh('text', expected, { value: actual }, rules).map((check) => ({ ...check, actual: actual && shown }));
}
