import { field, type JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { FAILURES_SHOWN, failed, isFailed, type Rules } from './compare.js';
import { weigh } from './evidence.js';

function checkOne(expected: JsonObject, exception: JsonObject, rules: Rules): Check[] {
  return Object.entries(expected).flatMap(([key, value]) =>
    weigh(`er.${key}`, value, { value: field(exception, key) }, rules),
  );
}

/** The `er` analyser: all keys must match one report. A failure shows the report that came closest. */
export function checkExceptions(expected: JsonObject, exceptions: JsonObject[], rules: Rules): Check[] {
  const [closest] = exceptions
    .map((exception) => checkOne(expected, exception, rules))
    .sort((a, b) => a.filter(isFailed).length - b.filter(isFailed).length);
  return (
    closest ??
    Object.entries(expected).map(([key, value]) => failed(`er.${key}`, value, undefined, 'no exception report came'))
  );
}

export function checkUnexpected(expected: JsonObject, exceptions: JsonObject[], rules: Rules): Check[] {
  const expectsNone = Object.keys(expected).length === 0;
  return exceptions
    .filter((exception) => expectsNone || checkOne(expected, exception, rules).some(isFailed))
    .slice(0, FAILURES_SHOWN)
    .map((exception) => failed('er', 'no other exception report', exception, 'fail_returned_er is set'));
}
