import { acceptanceNotices, reservationsOf } from './acceptance.js';
import { partsOf } from './parts.js';
import { isBroken, outcomeOf, ran } from './results.js';
import type { BoardRecord, RunRecord, TestRecord } from './schema.js';
import { counts, summarize } from './summary.js';

/** What every report says of a run as a whole. */
export interface Overview {
  /** The record's outcome, but never `passed` where anything else in the record says otherwise. */
  outcome: RunRecord['outcome'];
  summary: RunRecord['summary'];
  /** The entries that the summary counts. */
  tests: TestRecord[];
  /** What went wrong outside the tests. A run that did not pass has a broken test or one of these. */
  faults: string[];
  /** What a reader must know before trusting a pass. */
  notices: string[];
  /** Of an acceptance that passed: such as `in part, with remarks`. Else empty. */
  reservations: string;
}

export function overviewOf(record: RunRecord): Overview {
  const tests = record.tests.filter(counts).map((test) => ({ ...test, outcome: outcomeOf(test) }));
  const summary = summarize(tests);
  const faults = faultsOf(record, summary);
  const evidence = faults.length + summary.error > 0 ? 'error' : summary.failed > 0 ? 'failed' : 'passed';
  const outcome = record.outcome === 'passed' ? evidence : record.outcome;
  const notices = [...acceptanceNotices(record), ...runNotices(record)];
  return { outcome, summary, tests, faults, notices, reservations: outcome === 'passed' ? reservationsOf(record) : '' };
}

function faultsOf(record: RunRecord, summary: RunRecord['summary']): string[] {
  const faults = record.outcome === 'interrupted' ? ['The run was interrupted.'] : [];
  if (record.reason) faults.push(record.reason);
  for (const { name, fault, stop } of record.boards) {
    if (fault !== undefined) faults.push(`${name}: ${fault}`);
    if (stop && !stop.confirmed) faults.push(`${name}: stop not confirmed, check the machine: ${stop.detail}`);
  }
  if (faults.length > 0 || record.tests.some(isBroken)) return faults;
  if (summary.notRun > 0) return [`${summary.notRun} of the tests did not run.`];
  if (record.outcome !== 'passed') return [`The run's outcome is "${record.outcome}", with no reason given.`];
  return record.shard || record.tests.some(ran) ? [] : ['No test ran.'];
}

/** The notices that are not about an accepted machine. */
export function runNotices(record: RunRecord): string[] {
  const notices = record.boards.flatMap((board) => leftOnBy(board) ?? []);
  // A pass on the other boards must not read as a pass on this one.
  const tested = new Set(record.tests.filter(ran).map(({ board }) => board));
  const untested = record.boards.map(({ name }) => name).filter((name) => !tested.has(name));
  if (tested.size > 0 && record.boards.length > 1 && untested.length > 0)
    notices.push(`No test ran on ${untested.join(', ')}.`);
  const simulated = record.boards.filter((board) => board.simulated).map(({ name }) => name);
  if (simulated.length > 0) notices.push(`This run was simulated on ${simulated.join(', ')}, not run on hardware.`);
  if (isReplayed(record)) notices.push('This run was replayed from a recording: no board was tested.');
  if (record.shard) notices.push(`This is only shard ${record.shard.index}/${record.shard.count} of a run.`);
  return notices;
}

export function leftOnBy({ name, leftOn = [] }: BoardRecord): string | undefined {
  return leftOn.length > 0 ? `Left on at the end of the run on ${name}: ${leftOn.join(', ')}.` : undefined;
}

export function isReplayed(record: RunRecord): boolean {
  return [record, ...partsOf(record)].some(({ replayed }) => replayed);
}
