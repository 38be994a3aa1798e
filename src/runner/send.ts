// Sends the `send` lines of a test, and judges what the board did against the test's expected values.

import { failed, isFailed, precisionOf, type Rules } from '../analysis/compare.js';
import { checkProblems, type Demands, isInDoubt, judge, valueAt } from '../analysis/judge.js';
import { matches } from '../analysis/matchers.js';
import { Observation, PARKED } from '../analysis/observation.js';
import { whyUnanswered } from '../analysis/replies.js';
import type { Exchange } from '../board/exchange.js';
import type { Json } from '../json.js';
import type { StepGroup } from '../protocol/events.js';
import { isRunning, lineText } from '../protocol/vocabulary.js';
import type { Attempt } from '../record/schema.js';
import { fillText, fillValue } from '../suite/language/variables.js';
import { ANSWER, type Expectations, type Test } from '../suite/plan/plan.js';
import type { BoardRun, SuiteRun } from './context.js';
import { askOperator, stepAsker } from './operator.js';
import { read, readingsOf } from './readings.js';
import { isStepped, precisionsOf } from './step-sizes.js';
import { actionsOf, observe, READY, whyUnfilled, withoutRepeats } from './steps.js';

/** The results of an attempt. They are filled in as the test goes, so a halt does not lose what was already seen. */
export type Findings = Pick<
  Attempt,
  | 'checks'
  | 'status'
  | 'lastReport'
  | 'warnings'
  | 'replies'
  | 'repliesOmitted'
  | 'settled'
  | 'text'
  | 'probe'
  | 'stats'
>;

const REPLIES_RECORDED = 1000;
const TEXT_RECORDED = 2000;

export function rulesOf({ board }: BoardRun, { precision }: Test): Rules {
  const { states, statuses, exceptions } = board.dialect;
  return { precision, states, statuses, exceptions };
}

/** Adds its results to `findings`. Returns the samples for the test's `stats`, by path. */
export async function sendAndJudge(
  suiteRun: SuiteRun,
  test: Test,
  take: StepGroup,
  findings: Findings,
): Promise<Map<string, number>> {
  const { run, captured } = suiteRun;
  const { board } = run;
  const { actions, problems } = actionsOf(test.send, captured);
  problems.push(...whyUnfilled({ ...test.expect } as Json, captured));
  // Forget earlier values with these names. If this test fails to capture one, a later test must not use the old value.
  const values = new Map(captured);
  for (const name of Object.keys(test.capture ?? {})) captured.delete(name);
  if (problems.length > 0) {
    findings.checks.push(...problems.map((problem) => failed('send', READY, undefined, problem)));
    return new Map();
  }

  const expected = fillValue({ ...test.expect } as Json, values) as unknown as Expectations;
  const demands: Demands = { ...expected, failReturnedEr: test.failReturnedEr, failMissingSr: test.failMissingSr };
  const rules = rulesOf(run, test);
  const readings = readingsOf(test, expected, suiteRun);
  const stateKeys = readings.all.flatMap(({ path }) => /^sr\.([^.]+)/.exec(path)?.[1] ?? []);
  const stepped = test.stepPrecision ? Object.keys(demands.sr ?? {}).filter(isStepped) : [];
  const wanted = [
    ...new Set([...Object.keys(demands.sr ?? {}), ...stateKeys, ...(stepped.length > 0 ? ['unit'] : [])]),
  ];
  const seen = new Observation({ ...demands, precisionOf: (key) => precisionOf(key, test.precision) });
  const needsProbe = demands.prb !== undefined || readings.all.some(({ path }) => path.startsWith('prb.'));

  try {
    const { timeout, listen, precision } = test;
    const exchange: Exchange = {
      ...{ take, actions, timeout, listen, precision },
      ...needsOf(demands, wanted),
      ask: stepAsker(run),
      wantsProbeResult: () => seen.probe.mayBeAsked,
      isInDoubt: () => isInDoubt(demands, seen, rules) || (needsProbe && seen.probe.isDue && !seen.wasCutShort),
    };
    await observe(board, exchange, seen);
  } catch (halt) {
    findings.checks.push(...checkProblems(seen));
    throw halt;
  } finally {
    Object.assign(findings, accountOf(seen, wanted));
  }

  const wider = precisionsOf(
    stepped,
    test.stepPrecision ?? 0,
    suiteRun.stepSizes ?? new Map(),
    seen.stateOf('unit')?.value,
  );
  const checks = judge(demands, seen, { ...rules, wider });
  const isUnattended = seen.asked.some(({ done }) => done === undefined);
  const fromBoard = readings.all.filter(({ path }) => path !== ANSWER);
  checks.push(...fromBoard.flatMap((reading) => read(reading, valueAt(reading.path, seen), isUnattended)));
  const isSound = () => !checks.some(isFailed) && run.log?.faults.length === 0 && !isUnattended;
  if (test.snapshot && !isUnattended)
    checks.push(...run.options.snapshots.check(test.snapshot, board.identity.firmware, seen, rules, isSound()));
  findings.checks.push(...checks.map((check) => (expected.showReplies ? check : { ...check, reply: undefined })));
  findings.warnings.push(...withoutRepeats(warningsIn(seen), checks));
  run.mustStopAtEnd ||= seen.settled?.lostFinalReport || seen.unanswered.some(({ cause }) => cause === 'lost');

  if (test.ask !== undefined && isSound()) {
    const known = new Map([...values, ...captured]);
    const [unfilled] = whyUnfilled(test.ask, known);
    const { checks, number } = unfilled
      ? { checks: [failed('ask', 'a question ready to ask', undefined, unfilled)], number: undefined }
      : await askOperator(run, fillText(test.ask, known), expected.answer, rules);
    const fromOperator = readings.all.filter(({ path }) => path === ANSWER);
    findings.checks.push(...checks, ...fromOperator.flatMap((reading) => read(reading, number, true)));
  }
  return readings.samples;
}

function needsOf({ r, always = {}, sequence = [], duration, er, job }: Demands, wanted: string[]): Partial<Exchange> {
  const watches = Object.keys(always).length + sequence.length > 0;
  const status = Array.isArray(r) ? undefined : r?.status;
  return {
    timed: duration !== undefined,
    keys: wanted.length > 0 || watches ? [...new Set([...wanted, ...sequence.flatMap(Object.keys)])] : undefined,
    watches,
    watchedKeys: [...Object.keys(always), ...sequence.flatMap(Object.keys)],
    flowKeys: job && Object.keys(job),
    expectsAlarm: [er ?? {}].flat().some((one) => Object.keys(one).length > 0),
    tolerates: (refusal) => status !== undefined && matches(status, refusal, 0),
  };
}

/** The part of the board's answers that goes into the record. */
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
    probe: seen.probe.result?.values,
  };
}

function warningsIn({ settled, unanswered, jobs }: Observation): string[] {
  const remarks = unanswered.filter(({ cause }) => cause !== 'unheard').map(whyUnanswered);
  remarks.push(...jobs.flatMap(({ alarm }) => alarm ?? []));
  if (settled?.rest === 'parked') remarks.push(PARKED);
  if (settled?.rest === 'idle' && settled.moved && isRunning(settled.stat))
    remarks.push('the state is stuck at running, although all other values show that the machine is at rest');
  if (settled?.rest === 'silent' && settled.moved)
    remarks.push(
      'the board was not answering queries, so the test ended when the board stopped sending; the machine may not have been at rest',
    );
  return remarks;
}
