import { failed, isFailed, precisionOf, type Rules, unchecked } from '../analysis/compare.js';
import { checkProblems, type Demands, isInDoubt, judge, valueAt } from '../analysis/judge.js';
import { matches } from '../analysis/matchers.js';
import { Observation, PARKED } from '../analysis/observation.js';
import { whyUnanswered } from '../analysis/replies.js';
import type { Take } from '../board/events.js';
import { lineText } from '../board/vocabulary.js';
import type { Json } from '../json.js';
import type { Attempt, Check } from '../record/schema.js';
import { fillText, fillValue, variablesIn } from '../suite/language/variables.js';
import type { Test } from '../suite/plan/plan.js';
import type { SuiteRun } from './context.js';
import { actionsOf, observe } from './steps.js';

/** Filled in as far as the test gets, so that a halt leaves what was seen. */
export type Findings = Pick<
  Attempt,
  'checks' | 'status' | 'lastReport' | 'warnings' | 'replies' | 'repliesOmitted' | 'settled' | 'text'
>;

const REPLIES_RECORDED = 1000;
const TEXT_RECORDED = 2000;

/** Sends a test's own lines and judges what they bring. */
export async function sendAndJudge(pass: SuiteRun, test: Test, take: Take, findings: Findings): Promise<void> {
  const { run, captured } = pass;
  const { board } = run;
  const { showReplies, showExceptions: _, ...expected } = test.expect;
  const captures = Object.entries(test.capture ?? {});
  const { actions, problems } = actionsOf(test.send, captured);
  const uncaptured = variablesIn(expected as Json).filter((name) => !captured.has(name));
  problems.push(...uncaptured.map((name) => `no value was captured for \${${name}}`));
  // What an earlier test captured under the same name must not outlive this one's failure to.
  const values = new Map(captured);
  for (const [name] of captures) captured.delete(name);
  if (problems.length > 0) {
    findings.checks.push(...problems.map((problem) => failed('send', 'every step ready to send', undefined, problem)));
    return;
  }

  const filled = fillValue(expected as Json, values) as typeof expected;
  const demands: Demands = { ...filled, failReturnedEr: test.failReturnedEr, failMissingSr: test.failMissingSr };
  const { states, statuses, exceptions } = board.dialect;
  const rules: Rules = { precision: test.precision, states, statuses, exceptions };
  const { r, sr = {}, always = {} } = demands;
  const capturedKeys = captures.flatMap(([, path]) => /^sr\.([^.]+)/.exec(path)?.[1] ?? []);
  const wanted = [...new Set([...Object.keys(sr), ...capturedKeys])];
  const seen = new Observation({ r, always, precisionOf: (key) => precisionOf(key, test.precision) });
  const watches = Object.keys(always).length > 0;
  const status = Array.isArray(r) ? undefined : r?.status;

  try {
    await observe(
      board,
      {
        take,
        actions,
        timeout: test.timeout,
        listen: test.listen,
        precision: test.precision,
        timed: demands.duration !== undefined,
        keys: wanted.length > 0 || watches ? wanted : undefined,
        watches,
        isInDoubt: () => isInDoubt(demands, seen, rules),
        tolerates: (refusal) => status !== undefined && matches(status, refusal, 0),
      },
      seen,
    );
  } catch (halt) {
    findings.checks.push(...checkProblems(seen));
    throw halt;
  } finally {
    Object.assign(findings, accountOf(seen, wanted));
  }

  const checks = judge(demands, seen, rules);
  for (const [name, path] of captures) {
    const value = valueAt(path, seen);
    if (value !== undefined && value !== null) captured.set(name, value);
    else checks.push(failed(`capture.${name}`, `a value at ${path}`, value, 'there is nothing to capture'));
  }
  const isSound = () => !checks.some(isFailed) && run.log?.faults.length === 0;
  if (test.snapshot)
    checks.push(...run.options.snapshots.check(test.snapshot, board.identity.firmware, seen, rules, isSound()));
  findings.checks.push(...checks.map((check) => (showReplies ? check : { ...check, reply: undefined })));
  findings.warnings.push(...remarksOn(seen, checks));
  run.troubled ||= seen.settled?.lostFinalReport || seen.unanswered.some(({ cause }) => cause === 'lost');

  if (test.ask !== undefined && isSound()) findings.checks.push(await askOperator(pass, fillText(test.ask, captured)));
}

/** What the record keeps of all that the board said. */
function accountOf(seen: Observation, wanted: string[]): Omit<Findings, 'checks' | 'warnings'> {
  const { settled, polled, lastReport } = seen;
  const replies = seen.plainReplies.slice(0, REPLIES_RECORDED).map(({ count: _, ...reply }) => reply);
  const status = seen.status(wanted);
  return {
    status,
    lastReport: lastReport && lineText(lastReport),
    replies,
    repliesOmitted: seen.replyCount - replies.length || undefined,
    settled: settled && {
      rest: settled.rest,
      state: { ...(polled?.asked && status), ...polled?.others, ...polled?.listed },
    },
    text: seen.text.trim().slice(0, TEXT_RECORDED) || undefined,
  };
}

function remarksOn({ settled, unanswered }: Observation, checks: Check[]): string[] {
  const remarks = unanswered.filter(({ cause }) => cause !== 'unheard').map(whyUnanswered);
  if (settled?.rest === 'parked') remarks.push(PARKED);
  if (settled?.rest === 'silent' && settled.moved)
    remarks.push('the board could not be asked, so silence ended this test');
  return remarks.filter((remark) => !checks.some(({ note }) => note === remark));
}

async function askOperator({ run }: SuiteRun, question: string): Promise<Check> {
  const answer = await run.options.ask?.({ text: question, kind: 'yes-no' }, run.record);
  const yes = typeof answer === 'boolean' ? answer : undefined;
  if (yes === undefined && run.board.halted && run.options.signal?.aborted) throw run.board.halted;
  run.board.mark({ mark: 'answer', yes });
  if (yes === undefined) return unchecked('ask', 'yes', `nobody was there to answer "${question}"`);
  return {
    path: 'ask',
    expected: 'yes',
    actual: yes ? 'yes' : 'no',
    outcome: yes ? 'passed' : 'failed',
    source: 'reported',
    note: question,
  };
}
