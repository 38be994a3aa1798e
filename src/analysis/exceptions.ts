import { field, type JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { FAILURES_SHOWN, failed, isFailed, type Rules, unchecked } from './compare.js';
import { weigh } from './evidence.js';
import type { Observation } from './observation.js';
import { whyUnanswered } from './replies.js';

const NO_OTHER = 'no other exception report';
const UNASKED = 'the board was not answering queries, so more exception reports may have followed';

function checkOne(expected: JsonObject, exception: JsonObject, rules: Rules, path = 'er', foreign?: string): Check[] {
  return Object.entries(expected).flatMap(([key, value]) =>
    weigh(`${path}.${key}`, value, { value: field(exception, key), foreign }, rules),
  );
}

/** The `er` analyser: all keys must match one report. A failure shows the report that came closest. */
export function checkExceptions(expected: JsonObject, seen: Observation, rules: Rules): Check[] {
  const [closest] = seen.exceptions
    .map((exception) => checkOne(expected, exception, rules, 'er', seen.whyForeign))
    .sort((a, b) => a.filter(isFailed).length - b.filter(isFailed).length);
  return (
    closest ??
    Object.entries(expected).map(([key, value]) => failed(`er.${key}`, value, undefined, 'no exception report came'))
  );
}

/** `er` as a list: one object for each report, in order, and no others. */
export function checkExceptionList(expected: JsonObject[], seen: Observation, rules: Rules): Check[] {
  const { exceptions, settled, unanswered } = seen;
  const checks = expected.flatMap((one, index) => {
    const exception = exceptions[index];
    return exception ? checkOne(one, exception, rules, `er[${index}]`, seen.whyForeign) : [];
  });
  const unread = unanswered.find(({ cause }) => cause === 'blocked' || cause === 'lost');
  const evidence = {
    value: exceptions.length,
    foreign: unread && whyUnanswered(unread),
    unsettled: !settled || settled.rest === 'silent' ? UNASKED : seen.whyUnfinished,
  };
  const [surplus, missing] = [exceptions[expected.length], expected[exceptions.length]];
  const note = surplus ? `${JSON.stringify(surplus)} came too` : `${JSON.stringify(missing)} never came`;
  const count = weigh('er.length', expected.length, evidence, { ...rules, precision: 0 });
  return [...checks, ...count.map((check) => (isFailed(check) ? { ...check, note } : check))];
}

export function checkUnexpected(expected: JsonObject, { exceptions, settled }: Observation, rules: Rules): Check[] {
  const expectsNone = Object.keys(expected).length === 0;
  const failures = exceptions
    .filter((exception) => expectsNone || checkOne(expected, exception, rules).some(isFailed))
    .slice(0, FAILURES_SHOWN)
    .map((exception) => failed('er', NO_OTHER, exception, 'fail_returned_er is set'));
  const mayBeToCome = settled?.rest === 'silent' && settled.moved && exceptions.length === 0;
  return mayBeToCome ? [unchecked('er', NO_OTHER, UNASKED)] : failures;
}
