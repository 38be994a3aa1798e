import { targetsOf } from '../record/benches.js';
import { isReplayed } from '../record/overview.js';
import { firmwareOf, type Part, partsOf } from '../record/parts.js';
import { groupBy, isBroken, ran } from '../record/results.js';
import type { BoardRecord, RunRecord, TestRecord } from '../record/schema.js';
import { shardProblems } from '../record/shards.js';
import { type Finding, finding, namePart } from './finding.js';
import type { Policy } from './policy.js';

/** The rules about runs and boards, as opposed to single tests. */
export function judgeRun(record: RunRecord, policy: Policy, allowSimulated: boolean): Finding[] {
  const parts = partsOf(record);
  return [
    ...(isReplayed(record) ? [finding('replayed', 'the run was replayed from a recording')] : []),
    ...shardProblems(parts, record.boards).map((problem) => finding('shard', problem)),
    ...parts.flatMap((part) => judgePart(part, testsOn(record, part.boards))),
    ...record.boards.flatMap((board) => judgeBoard(board, policy, allowSimulated)),
    ...judgeCoverage(record, policy),
  ];
}

function judgePart(part: Part, tests: TestRecord[]): Finding[] {
  const { outcome, reason, shard } = part;
  const name = namePart(part);
  const why = reason ? `: ${reason}` : '';
  if (outcome === 'interrupted') return [finding('interrupted', `${name} was interrupted${why}`)];
  if (outcome === 'error') return [finding('error', `${name} ended in an error${why}`)];
  // A known failure can excuse a failed run only if its tests are all that failed it.
  if (reason || (outcome === 'failed' && !tests.some(isBroken))) {
    return [finding('failed', `${name} failed outside its tests${why}`)];
  }
  // A shard may be empty because there were fewer files than shards.
  return shard || tests.some(ran) ? [] : [finding('empty', `${name} is empty: no test ran`)];
}

function judgeBoard(board: BoardRecord, { builds }: Policy, allowSimulated: boolean): Finding[] {
  const { name, firmware, build, fault, stop, leftOn = [] } = board;
  const findings: Finding[] = [];
  if (fault !== undefined) findings.push(finding('fault', `${name}: ${fault}`));
  if (stop && !stop.confirmed) findings.push(finding('stop', `${name}: stop not confirmed: ${stop.detail}`));
  if (leftOn.length > 0)
    findings.push(finding('left-on', `${name}: these outputs were still on when the run ended: ${leftOn.join(', ')}`));
  if (board.simulated && allowSimulated) findings.push(finding('allowed', `${name} is simulated, not hardware`));
  if (board.simulated && !allowSimulated) {
    findings.push(finding('simulated', `${name} is simulated, and --allow-simulated was not given`));
  }
  if (!firmware) return [...findings, finding('build', `${name} never said which firmware it runs`)];
  const allowed = [builds?.[firmware] ?? []].flat();
  if (builds && !allowed.some((one) => one === build)) {
    const named = allowed.length > 0 ? allowed.join(' or ') : `no build of ${firmware}`;
    findings.push(finding('build', `${name} runs ${firmwareOf(board)}, but the policy names ${named}`));
  }
  return findings;
}

/** Tests that ran on one build or product say nothing of another. */
function judgeCoverage(record: RunRecord, { builds = {} }: Policy): Finding[] {
  const findings: Finding[] = [];
  const identified = record.boards.filter(({ firmware }) => firmware);
  for (const boards of groupBy([...targetsOf(record)], ([, target]) => [target]).values()) {
    const names = boards.map(([name]) => name);
    if (!testsOn(record, names).some(ran)) findings.push(finding('empty', `no test ran on ${boards[0][1]}`));
  }
  if (identified.length === 0) findings.push(finding('empty', 'no test ran on any firmware'));
  for (const named of Object.keys(builds).filter((name) => !identified.some(({ firmware }) => firmware === name))) {
    findings.push(finding('unused', `the policy names ${named}, but no board in this run has that firmware`));
  }
  return findings;
}

function testsOn({ tests }: RunRecord, boards: string[]): TestRecord[] {
  return tests.filter(({ board }) => boards.includes(board));
}
