import { doubtsOf, hasFailed, outcomeOf } from '../record/results.js';
import type { BoardRecord, RunRecord, TestRecord } from '../record/schema.js';
import { causesOf, checkLine, explainDoubt } from '../reporters/phrases.js';
import { type Finding, finding, testFinding } from './finding.js';
import type { KnownFailure, Policy } from './policy.js';

/** The rules about single tests. `today` is a date such as 2030-01-31. */
export function judgeTests({ boards, tests }: RunRecord, { knownFailures }: Policy, today: string): Finding[] {
  const byName = new Map(boards.map((board) => [board.name, board]));
  const findings = tests.flatMap((test) => {
    const known = knownFailures.filter((entry) => names(entry, test) && appliesTo(entry, byName.get(test.board)));
    return [
      ...judgeOutcome(test, known, today),
      ...judgeSetup(test),
      ...judgeSnapshot(test),
      ...doubtsOf(test).map((doubt) => testFinding(doubt, test, explainDoubt(test, doubt).join('; '))),
    ];
  });
  const unused = knownFailures
    .filter((entry) => !tests.some((test) => names(entry, test)))
    .map(({ id, file, label }) => finding('unused', `the known failure ${id ?? `${file} "${label}"`} names no test`));
  return [...findings, ...unused];
}

function judgeOutcome(test: TestRecord, known: KnownFailure[], today: string): Finding[] {
  const outcome = outcomeOf(test);
  if (outcome === 'skipped') return [];
  if (outcome === 'passed') {
    return known.map(({ reason }) => testFinding('now-passes', test, `a known failure now passes (${reason})`));
  }
  const causes = causesOf(test).join('; ');
  const excuse = known.find(({ expires = today }) => today <= expires);
  const [expired] = known;
  if (outcome !== 'failed' || !expired) return [testFinding(outcome, test, causes)];
  if (!excuse) {
    return [
      testFinding('expired', test, `${causes}; its known failure expired after ${expired.expires} (${expired.reason})`),
    ];
  }
  const until = excuse.expires ? ` until ${excuse.expires}` : '';
  return [testFinding('known', test, `${causes}; a known failure${until} (${excuse.reason})`)];
}

/** How a record without `mismatches` words a setup step's failed check among its warnings. */
const MISMATCH = /^(r|sr|er|always|duration|text|capture|snapshot|ask)\b\S* expected .*, got /;

/** The tests after it ran on a machine that was not as they assume. */
function judgeSetup(test: TestRecord): Finding[] {
  if (test.kind !== 'setup' || test.outcome !== 'passed') return [];
  const failures = [...test.checks, ...(test.mismatches ?? [])].filter(hasFailed).map(checkLine);
  const causes = failures.length > 0 ? failures : test.warnings.filter((warning) => MISMATCH.test(warning));
  return causes.length > 0 ? [testFinding('setup', test, causes.join('; '))] : [];
}

function judgeSnapshot(test: TestRecord): Finding[] {
  const isWritten = test.checks.some(({ path, note }) => path === 'snapshot' && note === 'written');
  return isWritten
    ? [testFinding('snapshot', test, 'its snapshot was written in this run, so nothing was compared')]
    : [];
}

/** A setup step is no test: the tests after a failed one ran on a machine in an unknown state. */
function names({ id, file, label }: KnownFailure, test: TestRecord): boolean {
  if (test.kind !== 'test') return false;
  return id === undefined
    ? label === test.label && file?.replaceAll('\\', '/').replace(/^\.\//, '') === test.file
    : id === test.id;
}

function appliesTo({ firmware, builds }: KnownFailure, board: BoardRecord | undefined): boolean {
  if (firmware && firmware !== board?.firmware) return false;
  if (!builds) return true;
  const { from = 0, to = Infinity } = builds;
  return typeof board?.build === 'number' && from <= board.build && board.build <= to;
}
