import { failed, isFailed, precisionOf, type Rules, unchecked } from '../analysis/compare.js';
import { type Demands, isInDoubt, judge, valueAt } from '../analysis/judge.js';
import { matches } from '../analysis/matchers.js';
import { Observation } from '../analysis/observation.js';
import { whyUnanswered } from '../analysis/replies.js';
import type { Json } from '../json.js';
import type { Take } from '../protocol/events.js';
import { lineText } from '../protocol/messages.js';
import type { Attempt, Check } from '../record/schema.js';
import { fillText, fillValue, variablesIn } from '../suite/language/variables.js';
import type { Test } from '../suite/plan/plan.js';
import type { SuiteRun } from './context.js';
import { actionsOf, observe } from './steps.js';

/** Filled in as far as the test gets, so that a halt leaves what was seen. */
export type Findings = Pick<Attempt, 'checks' | 'status' | 'lastReport' | 'warnings'>;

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
  const rules: Rules = { precision: test.precision, states: board.dialect.states, statuses: board.dialect.statuses };
  const { r, sr = {}, always = {} } = demands;
  const capturedKeys = captures.flatMap(([, path]) => /^sr\.([^.]+)/.exec(path)?.[1] ?? []);
  const wanted = [...new Set([...Object.keys(sr), ...capturedKeys])];
  const seen = new Observation({ r, always, precisionOf: (key) => precisionOf(key, test.precision) });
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
        unreported: wanted.length + Object.keys(always).length > 0 ? () => seen.unreported(wanted) : undefined,
        isInDoubt: () => isInDoubt(demands, seen, rules),
        tolerates: (refusal) => status !== undefined && matches(status, refusal, 0),
      },
      seen,
    );
  } finally {
    findings.status = seen.status(wanted);
    findings.lastReport = seen.lastReport && lineText(seen.lastReport);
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

function remarksOn({ settled, unanswered }: Observation, checks: Check[]): string[] {
  const remarks = unanswered.map(whyUnanswered);
  if (settled?.rest === 'parked') {
    remarks.push('the machine is parked with work still queued; the position shown may be where that work would end');
  }
  if (settled?.rest === 'silent' && settled.moved)
    remarks.push('the board could not be asked, so silence ended this test');
  return remarks.filter((remark) => !checks.some(({ note }) => note === remark));
}

async function askOperator({ run }: SuiteRun, question: string): Promise<Check> {
  const yes = await run.options.ask?.(question, run.record);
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
