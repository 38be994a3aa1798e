import { printable } from '../printable.js';
import type { RunRecord } from '../record/schema.js';
import { summaryOf } from '../reporters/summary.js';
import type { Verdict } from './view.js';

/** The tally names the tests that were left out, so that a pass of some tests is not read as a pass of all. */
export function verdictOf(record: RunRecord): Verdict {
  const { outcome, headline, tally, faults, notices, unchecked, otherFirmwareCount, reservations } = summaryOf(record);
  const leftOut = record.asked?.leftOut.length ?? 0;
  const counts = [
    reservations ? `${reservations}: ${tally}` : tally,
    otherFirmwareCount > 0 && `${otherFirmwareCount} for other firmware`,
    leftOut > 0 && `${leftOut} left out by the selection`,
  ];
  return {
    outcome,
    headline,
    tally: counts.filter(Boolean).join('; '),
    faults: faults.map(printable),
    notices: [unchecked ?? [], notices].flat().map(printable),
  };
}
