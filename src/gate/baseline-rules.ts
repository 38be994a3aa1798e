import { isReplayed } from '../record/overview.js';
import { partsOf } from '../record/parts.js';
import { ran } from '../record/results.js';
import type { RunRecord } from '../record/schema.js';
import { shardProblems } from '../record/shards.js';
import { counted } from '../reporters/phrases.js';
import { type Finding, finding } from './finding.js';
import type { Policy } from './policy.js';
import { boardsOf, missedBy, selectionFor } from './selection-rules.js';

/** Whether the baseline is fit to be one. `records` are those that `record` was merged from. */
export function judgeBaseline(baseline: RunRecord, record: RunRecord, records: RunRecord[], policy: Policy): Finding[] {
  const problems = [
    ...holesIn(baseline, policy).map((hole) => `the baseline is incomplete: ${hole}`),
    records.includes(baseline) ? OWN_BASELINE : misdated(baseline, record),
    isReplayed(baseline) &&
      'the baseline was replayed from a recording, so its date and its checks may differ from those of the original run',
    isSimulated(baseline) && !isSimulated(record) && 'the baseline was simulated, and this run was not',
  ];
  return problems.flatMap((problem) => (problem ? finding('baseline', problem) : []));
}

const OWN_BASELINE = 'the run is its own baseline';
const isSimulated = ({ boards }: RunRecord) => boards.some(({ simulated }) => simulated);

/** What the baseline is missing. With an incomplete baseline, a test could disappear unnoticed. */
function holesIn(baseline: RunRecord, policy: Policy): string[] {
  const parts = partsOf(baseline);
  const holes = new Set(shardProblems(parts, baseline.boards));
  if (!baseline.tests.some(ran)) holes.add('no test ran');
  for (const part of parts) {
    const missed = missedBy(baseline, part).length;
    const isMeant = part.asked && selectionFor(part.asked, boardsOf(baseline, part), policy);
    if (missed > 0 && !isMeant) holes.add(`its selection left out ${counted(missed, 'test')}`);
  }
  return [...holes];
}

function misdated(baseline: RunRecord, record: RunRecord): string | undefined {
  const startsOf = (run: RunRecord) =>
    partsOf(run)
      .map(({ startedAt = '' }) => Date.parse(startedAt))
      .filter(Number.isFinite);
  const [before, after] = [startsOf(baseline), startsOf(record)];
  if (after.some((start) => before.includes(start))) return OWN_BASELINE;
  const [latest, earliest] = [Math.max(...before), Math.min(...after)];
  if (earliest > latest) return undefined;
  const date = (time: number) => new Date(time).toISOString();
  return `the run began at ${date(earliest)}, before its baseline of ${date(latest)}`;
}
