import { field, type Json, type JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { failed, isFailed, type Rules, unchecked } from './compare.js';
import { checkDuration } from './duration.js';
import { doubtOf, weigh } from './evidence.js';
import { checkExceptionList, checkExceptions, checkUnexpected } from './exceptions.js';
import { checkJob } from './job.js';
import type { Observation } from './observation.js';
import { checkProbe, probeEvidence } from './probe.js';
import { checkReplies, whyUnanswered } from './replies.js';
import { checkAlways, checkStatus } from './reports.js';
import { checkSequence } from './sequence.js';

/** The expected values of a test, by the key beside `t` that holds them. */
export interface Expected {
  r?: JsonObject | JsonObject[];
  sr?: JsonObject;
  er?: JsonObject | JsonObject[];
  prb?: JsonObject;
  always?: JsonObject;
  sequence?: JsonObject[];
  job?: JsonObject;
  duration?: Json;
  text?: Json;
}

/** What a test asks of its `send`. */
export interface Demands extends Expected {
  failReturnedEr: boolean;
  failMissingSr?: boolean;
}

const TEXT_SHOWN = 2000;
/** The path of the check that an `ask` step makes. */
export const OPERATOR = 'operator';
const DONE = 'done';

export function judge(demands: Demands, seen: Observation, rules: Rules): Check[] {
  const { r, sr = {}, er = {}, prb = {}, always = {}, sequence = [], job = {}, duration, text } = demands;
  if (seen.wasCutShort) return checkProblems(seen);
  const forbidsOthers = demands.failReturnedEr && !Array.isArray(er);
  return [
    ...seen.asked.flatMap(({ text }) =>
      weigh(OPERATOR, DONE, { value: DONE }, rules).map((check) => ({ ...check, note: text })),
    ),
    ...checkReplies(r, seen, rules),
    ...checkFile(seen),
    ...checkStatus(sr, seen, rules, demands.failMissingSr),
    ...(Array.isArray(er) ? checkExceptionList(er, seen, rules) : checkExceptions(er, seen, rules)),
    ...(forbidsOthers ? checkUnexpected(er, seen, rules) : []),
    ...checkProbe(prb, seen.probe, rules),
    ...checkAlways(always, seen, rules),
    ...checkSequence(sequence, seen, rules),
    ...checkJob(
      job,
      seen.jobs.flatMap(({ flow }) => flow ?? []),
      rules,
    ),
    ...(duration === undefined ? [] : checkDuration(duration, seen, rules)),
    ...(text === undefined ? [] : checkText(text, seen, rules)),
  ];
}

/** Whether an exception report is expected and has not come. Nothing can ask the board for it. */
export function isInDoubt({ er = {} }: Demands, seen: Observation, rules: Rules): boolean {
  if (seen.wasCutShort) return false;
  return Array.isArray(er) ? seen.exceptions.length < er.length : checkExceptions(er, seen, rules).some(isFailed);
}

/** Steps that could not be taken. */
export function checkProblems({ problems, asked }: Observation): Check[] {
  const undone = asked.flatMap(({ text, done }) => {
    if (done === false) return failed(OPERATOR, DONE, 'it cannot be done', text);
    return done ? [] : unchecked(OPERATOR, DONE, `nobody was there for "${text}", so no later step was taken`);
  });
  return [...problems.map(({ path, expected, actual, note }) => failed(path, expected, actual, note)), ...undone];
}

/** The value at `r.x.vm`, `r[1].xvm`, `sr.posx` or `prb.z`. A plain `r` is the last reply that holds it. */
export function valueAt(path: string, seen: Observation): Json | undefined {
  const [root = '', ...keys] = path.split('.');
  const dig = (start: Json | undefined, rest: string[]) => rest.reduce(field, start);
  if (root === 'sr' || root === 'prb') {
    const [key = ''] = keys;
    const evidence = root === 'sr' ? seen.stateOf(key) : probeEvidence(key, seen.probe);
    return evidence && doubtOf(evidence) === undefined ? dig(evidence.value, keys.slice(1)) : undefined;
  }
  if (seen.whyUnsettled(...keys)) return undefined;
  const index = /\[(\d+)\]/.exec(root)?.[1];
  if (index !== undefined) return dig(seen.replies[Number(index)]?.values, keys);
  return seen.replies.map(({ values }) => dig(values, keys)).findLast((value) => value !== undefined);
}

/** A refused line fails its file, so a file is only known to be good if each refusal would have been heard. */
function checkFile({ unanswered }: Observation): Check[] {
  const unheard = unanswered.find(({ cause, ofFile }) => cause === 'unheard' && ofFile);
  return unheard ? [unchecked('file', 'every line accepted', whyUnanswered(unheard))] : [];
}

function checkText(expected: Json, seen: Observation, rules: Rules): Check[] {
  const text = seen.text.trim();
  const shown = text.length > TEXT_SHOWN ? `${text.slice(0, TEXT_SHOWN)}...` : text;
  if (seen.textWasCut) return [failed('text', expected, shown, 'there was too much text to judge')];
  const actual = text === '' && expected === '*' ? undefined : text;
  const unheard = text === '' ? seen.unanswered.find(({ cause }) => cause === 'unheard') : undefined;
  return weigh('text', expected, { value: actual, foreign: unheard && whyUnanswered(unheard) }, rules).map((check) => ({
    ...check,
    actual: actual && shown,
  }));
}
