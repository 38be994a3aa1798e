import { field, type JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { compare, failed, type Rules, unchecked } from './compare.js';
import type { Observation } from './observation.js';

const LOST_FINAL_REPORT =
  'the final status report never came: the reports last said "running" and then fell silent, but the machine had stopped';

/** The `sr` analyser. */
export function checkStatus(expected: JsonObject, seen: Observation, rules: Rules, failMissing?: boolean): Check[] {
  return Object.entries(expected).flatMap(([key, value], index): Check[] => {
    const path = `sr.${key}`;
    const found = seen.valueOf(key);
    if (seen.settled?.lostFinalReport) {
      return [failed(path, value, found?.value, index === 0 ? LOST_FINAL_REPORT : 'no final status report')];
    }
    if (!found) {
      const isUnknown = field(seen.polled?.others, key) === null;
      const note = isUnknown
        ? 'the board cannot report this key'
        : 'it was not reported, and the board could not be asked';
      return [failMissing === false ? unchecked(path, value, note) : failed(path, value, undefined, note)];
    }
    if (failMissing && !found.listed) {
      const note = "it is not in the board's report list, and fail_missing_sr is set";
      return [{ ...failed(path, value, found.value, note), source: 'polled' }];
    }
    return compare(path, value, found.value, rules).map((check) => ({ ...check, source: found.source }));
  });
}

export function checkAlways(expected: JsonObject, seen: Observation, rules: Rules): Check[] {
  return Object.entries(expected).flatMap(([key, value]) => {
    const extreme = seen.extremes.get(key);
    if (extreme === undefined) return [unchecked(`always.${key}`, value, 'no status report held this key')];
    return compare(`always.${key}`, value, extreme, rules);
  });
}
