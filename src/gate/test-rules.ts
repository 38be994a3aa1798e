import { failedOnlyByStall, isStalled, wasWritten } from '../record/causes.js';
import { doubtsOf, hasFailed, outcomeOf, ran } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { causesOf, checkLine, explainDoubt } from '../reporters/phrases.js';
import { describeSymptoms } from './failures.js';
import { type Finding, finding, testFinding } from './finding.js';
import { knownFailuresIn, names } from './known-failures.js';
import type { Policy } from './policy.js';

type Known = ReturnType<typeof knownFailuresIn>;

/** If stalls left checks unchecked in more tests than both of these, too little is known and the run needs a review. */
const MOST_STALLED = { tests: 10, share: 0.5 };

/** The rules about single tests. `today` is a date such as 2030-01-31. */
export function judgeTests(record: RunRecord, policy: Policy, today: string, baseline?: RunRecord): Finding[] {
  const { tests } = record;
  const known = knownFailuresIn(record, policy.knownFailures, today, baseline);
  const stalled = tests.filter((test) => ran(test) && test.checks.some(isStalled));
  const isTooMany = stalled.length > Math.max(MOST_STALLED.tests, MOST_STALLED.share * tests.filter(ran).length);
  const unused = policy.knownFailures
    .filter((entry) => !tests.some((test) => names(entry, test)))
    .map(({ id, file, label }) =>
      finding('unused', `the known failure ${id ?? `${file} "${label}"`} matches no test in this run`),
    );
  return [
    ...tests.flatMap((test) => [
      ...judgeOutcome(test, known),
      ...judgeSetup(test),
      ...judgeSnapshot(test),
      ...judgeDoubts(test),
    ]),
    ...stalled.map((test) =>
      testFinding(
        policy.reviewStalls || isTooMany ? 'unchecked' : 'stalled',
        test,
        test.checks.filter(isStalled).map(checkLine).join('; '),
      ),
    ),
    ...unused,
  ];
}

function judgeOutcome(test: TestRecord, known: Known): Finding[] {
  const outcome = outcomeOf(test);
  if (outcome === 'skipped' || failedOnlyByStall(test)) return [];
  if (outcome === 'passed') {
    // A stall may have hidden the failure.
    const entries = test.checks.some(isStalled) ? [] : known.entriesFor(test);
    return entries.map(({ reason }) => testFinding('now-passes', test, `a known failure now passes (${reason})`));
  }
  const causes = causesOf(test).join('; ');
  const standing = outcome === 'failed' ? known.standingOf(test) : ({ is: 'unknown' } as const);
  if (standing.is === 'unknown') return [testFinding(outcome, test, causes)];
  const { expires, reason } = standing.entry;
  if (standing.is === 'expired')
    return [testFinding('expired', test, `${causes}; its known failure expired after ${expires} (${reason})`)];
  if (standing.is === 'changed')
    return [
      testFinding(
        'failed',
        test,
        `${causes}; it is a known failure, but only with ${describeSymptoms(standing.known)} (${reason})`,
      ),
    ];
  const anyhow = standing.known
    ? ''
    : '; any failure of this test is excused, because its entry has no failsWith and no baseline shows the failure';
  return [
    testFinding('known', test, `${causes}; a known failure${expires ? ` until ${expires}` : ''} (${reason})${anyhow}`),
  ];
}

/** An unchecked check or a retry that a stall of the host caused says nothing against the board. */
function judgeDoubts(test: TestRecord): Finding[] {
  const isRetriedForStall = test.attempts?.length && test.attempts.every(failedOnlyByStall);
  const own = { ...test, checks: test.checks.filter((check) => !isStalled(check)) };
  return doubtsOf(own)
    .filter((doubt) => doubt !== 'flaky' || !isRetriedForStall)
    .map((doubt) => testFinding(doubt, test, explainDoubt(own, doubt).join('; ')));
}

/** How a record of release 0.1.0, which has no `terms` and no `mismatches`, words a setup step's failed check among its warnings. */
const OLD_MISMATCH = /^(r|sr|er|always|duration|text|capture|snapshot|ask)\b\S* expected .*, got /;

/** After a setup step with a failed check, the later tests ran on a machine that was not set up as they assume. */
function judgeSetup(test: TestRecord): Finding[] {
  if (test.kind !== 'setup' || test.outcome !== 'passed') return [];
  const failures = [...test.checks, ...(test.mismatches ?? [])].filter(hasFailed).map(checkLine);
  const causes =
    failures.length > 0 || test.terms ? failures : test.warnings.filter((warning) => OLD_MISMATCH.test(warning));
  return causes.length > 0 ? [testFinding('setup', test, causes.join('; '))] : [];
}

function judgeSnapshot(test: TestRecord): Finding[] {
  return test.checks.some(wasWritten)
    ? [testFinding('snapshot', test, 'its snapshot was written in this run, so nothing was compared')]
    : [];
}
