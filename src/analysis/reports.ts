import { field, type JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { failed, isFailed, type Rules, unchecked } from './compare.js';
import { LOST_FINAL_REPORT, weigh } from './evidence.js';
import { matches } from './matchers.js';
import type { Observation } from './observation.js';

const NO_SAMPLE = 'no status report had this key while the machine moved';
const UNWATCHED = 'for part of the motion the board sent no reports, or too few';

/** A report filter may take so small a change for none. */
const UNREPORTED_CHANGE = 0.001;

/** The `sr` analyser. */
export function checkStatus(expected: JsonObject, seen: Observation, rules: Rules, failMissing?: boolean): Check[] {
  return Object.entries(expected).flatMap(([key, value], index): Check[] => {
    const path = `sr.${key}`;
    const found = seen.stateOf(key);
    if (seen.settled?.lostFinalReport) {
      return [failed(path, value, found?.value, index === 0 ? LOST_FINAL_REPORT : 'no final status report')];
    }
    if (!found) {
      const isUnknown = field(seen.polled?.others, key) === null;
      const note = isUnknown
        ? 'the board cannot report this key'
        : 'no status report had this key, and the board was not answering queries';
      return [failMissing === false ? unchecked(path, value, note) : failed(path, value, undefined, note)];
    }
    if (failMissing && !found.listed) {
      const note = "it is not in the board's report list, and fail_missing_sr is set";
      return [{ ...failed(path, value, found.value, note), source: 'polled' }];
    }
    const checks = weigh(path, value, found, rules);
    // A pass on a report is no pass if the board has since changed without saying so.
    const now = seen.polled?.asked ? field(seen.polled.listed, key) : undefined;
    if (now === undefined || matches(now, found.value, UNREPORTED_CHANGE)) return checks;
    const withNote = (some: Check[], note: string) =>
      some.map((check) => (isFailed(check) ? { ...check, note } : check));
    if (checks.some(isFailed))
      return withNote(checks, `the board now has ${JSON.stringify(now)}, but never reported it`);
    const current = weigh(path, value, { ...found, value: now, source: 'polled' }, rules);
    return withNote(
      current,
      `it was last reported as ${JSON.stringify(found.value)}, and the board never reported the change`,
    );
  });
}

export function checkAlways(expected: JsonObject, seen: Observation, rules: Rules): Check[] {
  return Object.entries(expected).flatMap(([key, value]) => {
    const path = `always.${key}`;
    const course = seen.courses.get(key);
    if (!course) return [unchecked(path, value, 'no status report had this key')];
    const { extreme, samples } = course;
    const evidence = { value: extreme, unsettled: seen.whyUnproven(key) };
    if (!seen.settled?.moved) return weigh(path, value, evidence, rules);
    const foreign = samples === 0 ? NO_SAMPLE : seen.settled.unwatched ? UNWATCHED : undefined;
    return weigh(path, value, { ...evidence, foreign }, rules).map((check) => ({ ...check, samples }));
  });
}
