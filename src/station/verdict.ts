import { printable } from '../printable.js';
import { overviewOf } from '../record/overview.js';
import type { RunRecord } from '../record/schema.js';
import { doubtTally, tally } from '../reporters/phrases.js';
import type { Verdict } from './view.js';

/** A partial run's PASS must not read as the whole suite's. */
export function verdictOf(record: RunRecord): Verdict {
  const { outcome, summary, tests, faults, notices, reservations } = overviewOf(record);
  const leftOut = record.asked?.leftOut.length ?? 0;
  return {
    outcome,
    tally: `${reservations && `${reservations}: `}${tally(summary)}${doubtTally(tests)}${leftOut > 0 ? `; ${leftOut} left out by the selection` : ''}`,
    faults: faults.map(printable),
    notices: notices.map(printable),
  };
}
