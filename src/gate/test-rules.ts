import { doubtsOf, outcomeOf } from '../record/results.js';
import type { BoardRecord, RunRecord, TestRecord } from '../record/schema.js';
import { causesOf, explainDoubt } from '../reporters/phrases.js';
import { type Finding, finding, testFinding } from './finding.js';
import type { KnownFailure, Policy } from './policy.js';

/** The rules about single tests. `today` is a date such as 2030-01-31. */
export function judgeTests({ boards, tests }: RunRecord, { knownFailures }: Policy, today: string): Finding[] {
  const byName = new Map(boards.map((board) => [board.name, board]));
  const findings = tests.flatMap((test) => {
    const known = knownFailures.filter((entry) => names(entry, test) && appliesTo(entry, byName.get(test.board)));
    return [
      ...judgeOutcome(test, known, today),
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
