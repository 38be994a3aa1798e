import type { Json } from '../json.js';
import type { Check } from '../record/schema.js';
import { compare, type Rules } from './compare.js';

/** Something that the board said, with all that keeps it from proving a check. */
export interface Evidence {
  /** Undefined where the board answered without it. */
  value: Json | undefined;
  source?: Check['source'];
  /** Why it may not speak for the lines in question. */
  foreign?: string;
  /** Why something may have changed it since. */
  outdated?: string;
  /** Why the machine may not have been at rest, or not where it said. */
  unsettled?: string;
}

export const LOST_FINAL_REPORT =
  'the final status report never came: the last report said "running", but the machine had stopped';

export const doubtOf = ({ foreign, outdated, unsettled }: Omit<Evidence, 'value'>) => foreign ?? outdated ?? unsettled;

/** The one place where what the board said becomes a pass. A match with any doubt about it is unchecked. */
export function weigh(path: string, expected: Json, evidence: Evidence, rules: Rules): Check[] {
  const { value, source = 'reported' } = evidence;
  const note = doubtOf(evidence);
  return compare(path, expected, value, rules).map((check) => {
    if (note === undefined) return { ...check, source };
    const outcome = check.outcome === 'passed' ? 'unchecked' : check.outcome;
    return { ...check, source, outcome, marginal: undefined, note };
  });
}
