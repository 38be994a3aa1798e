// Makes one attempt at a test. Its phases are: prepare, send, decide about a failure, and clean up.

import { isFailed } from '../analysis/compare.js';
import type { StepGroup } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { failedOnlyByStall } from '../record/causes.js';
import type { Attempt } from '../record/schema.js';
import { acceptStepIn } from '../suite/language/steps.js';
import type { Values } from '../suite/language/variables.js';
import { isRunnable, type Steps, type Test } from '../suite/plan/plan.js';
import { performAcceptStep } from './accept.js';
import { AttemptLog } from './attempt-log.js';
import type { Decision, SuiteRun } from './context.js';
import { expectsFatal, fatal, isFatal } from './fatal-state.js';
import { type Findings, sendAndJudge } from './send.js';
import { sendUnjudged, withoutRepeats } from './steps.js';
import { addToSeries, judgeSeries } from './test-series.js';
import { isUnattended, verdictOf } from './verdict.js';

/** Ends the run after a test that has failed. The test's own result already says what went wrong. */
export class HardFailure extends Halt {}

/** A halt in a hook, `before` or `after`. Any other halt of an attempt belongs to `send`. */
class HaltInHook extends Halt {
  constructor(
    { outcome, message, kind }: Halt,
    readonly phase: string,
  ) {
    super(outcome, message, kind);
  }
}

/** What every phase works on. `findings` and `log` only grow, so after a halt they hold all that was seen. */
interface Context {
  readonly suiteRun: SuiteRun;
  readonly test: Test;
  /** Counts the attempts at this test, from 1. */
  readonly number: number;
  readonly findings: Findings;
  readonly log: AttemptLog;
}

/** Says what to do about a failed attempt. Undefined leaves that to the test's `fail`. */
type Decider = (attempt: Attempt) => Promise<Decision | undefined>;

interface Tried {
  attempt: Attempt;
  decision?: Decision;
  /** Set if the run must not go on. */
  halt?: Halt;
}

/** Never rejects. */
export async function tryTest(suiteRun: SuiteRun, test: Test, number: number, decide: Decider): Promise<Tried> {
  const { run } = suiteRun;
  const findings = { checks: [], status: {}, warnings: [] };
  const context: Context = { suiteRun, test, number, findings, log: new AttemptLog(run.board.dialect) };
  const capturedBefore = new Map(suiteRun.captured);
  run.log = context.log;
  try {
    const hasBegun = await prepare(context);
    await send(context);
    const decision = await decideIfFailed(context, decide);
    // The statistics come after the decision, because retrying the last repeat until they fit would prove nothing.
    if (decision !== 'retry') addStats(context, capturedBefore);
    if (!decision) throwIfHardFailure(context);
    if (hasBegun && !test.skipped) await cleanUp(context);
    if (!decision) throwIfHardFailure(context);
    if (decision === 'retry') suiteRun.captured = capturedBefore;
    return { attempt: resultSoFar(context), decision };
  } catch (error) {
    const halt = Halt.from(error);
    return { attempt: resultAfterHalt(context, halt), halt };
  } finally {
    run.log = undefined;
  }
}

/** Sends `before_each` and `before`. Returns false if the test had already failed because of `before_all`. */
async function prepare(context: Context): Promise<boolean> {
  const { suiteRun, test, findings } = context;
  if (test.failRefused && isRunnable(test)) findings.checks.push(...suiteRun.refusedAtStart);
  if (!mayGoOn(context)) return false;
  await sendHook(context, 'before_each', suiteRun.suite.hooks.beforeEach, suiteRun.hookTimeout);
  if (mayGoOn(context)) await sendHook(context, 'before', test.before, test.timeout);
  return true;
}

/** Sends the test's own lines and judges them, unless the preparation failed. */
async function send(context: Context): Promise<void> {
  const { suiteRun, test, findings, log } = context;
  const { run } = suiteRun;
  const isSent = !test.skipped && mayGoOn(context);
  const accept = acceptStepIn(test.send.lines);
  if (isSent && accept) await performAcceptStep(run, test, accept, groupOf(context, 'accept'), findings);
  const samples =
    isSent && !accept ? await sendAndJudge(suiteRun, test, groupOf(context, 'send'), findings) : new Map();
  addToSeries(suiteRun, test, samples, mayGoOn(context) && log.faults.length === 0);
  if (isFatal(run) && !expectsFatal(findings.checks, run.stat)) throw fatal(run);
}

async function decideIfFailed(context: Context, decide: Decider): Promise<Decision | undefined> {
  const { suiteRun, test, log } = context;
  const { run, round } = suiteRun;
  const attempt = resultSoFar(context);
  if (attempt.outcome !== 'failed') return undefined;
  // The operator may use the console now. Those lines are not part of the test.
  run.log = undefined;
  const decision = await decide(attempt);
  run.log = log;
  if (decision && decision !== 'retry') run.board.mark({ mark: 'choice', id: test.id, round, choice: decision });
  if (decision === 'quit') throw new HardFailure('failed', 'the operator ended the run');
  return decision;
}

function addStats({ suiteRun, test, findings }: Context, captured: Values): void {
  const judged = judgeSeries(suiteRun, test, captured);
  if (!judged) return;
  findings.stats = judged.stats;
  findings.checks.push(...judged.checks);
}

/** Sends `after` and `after_each`. */
async function cleanUp(context: Context): Promise<void> {
  const { suiteRun, test } = context;
  await sendHook(context, 'after', test.after, test.timeout);
  await sendHook(context, 'after_each', suiteRun.suite.hooks.afterEach, suiteRun.hookTimeout);
}

function throwIfHardFailure(context: Context): void {
  const { test } = context;
  if (test.fail !== 'hard') return;
  const attempt = resultSoFar(context);
  if (attempt.outcome === 'failed' && !failedOnlyByStall(attempt))
    throw new HardFailure('failed', `a hard failure at ${test.file}:${test.line} ended the run`);
}

/** Sends the steps before or after `send`. A setup step has no such steps. */
async function sendHook(context: Context, phase: string, steps: Steps | undefined, timeout: number): Promise<void> {
  const { suiteRun, test, findings, log } = context;
  if (!steps || test.kind === 'setup') return;
  const exceptionsBefore = log.exceptions.length;
  const exchange = { take: groupOf(context, phase), timeout, precision: test.precision };
  const { warnings, problems, refusals } = await sendUnjudged(suiteRun.run, steps, suiteRun.captured, exchange).catch(
    (error) => {
      throw new HaltInHook(Halt.from(error), phase);
    },
  );
  const failures = [...problems, ...(test.failRefused ? refusals : [])];
  findings.warnings.push(...withoutRepeats(warnings, failures).map((warning) => `${phase}: ${warning}`));
  findings.checks.push(...failures);
  if (log.exceptions.length > exceptionsBefore)
    findings.warnings.push(`${phase}: the board sent an exception report; only those during send are checked`);
}

/** No check has failed, and no `ask` step was left undone. */
function mayGoOn({ findings }: Context): boolean {
  return !findings.checks.some((check) => isFailed(check) || isUnattended(check));
}

function groupOf({ suiteRun, test, number }: Context, phase: string): StepGroup {
  const { id, label, file, line } = test;
  return { phase, id, label, place: `${file}:${line}`, round: suiteRun.round, attempt: number };
}

function resultSoFar({ suiteRun, test, findings, log }: Context): Attempt {
  return verdictOf(test, findings, log, suiteRun.run.options.strict);
}

function resultAfterHalt(context: Context, halt: Halt): Attempt {
  if (halt instanceof HardFailure) return resultSoFar(context);
  const phase = halt instanceof HaltInHook ? halt.phase : 'send';
  return {
    ...resultSoFar(context),
    outcome: halt.outcome === 'failed' ? 'failed' : 'error',
    reason: phase === 'send' ? halt.message : `in ${phase}: ${halt.message}`,
    cause: { kind: halt.outcome === 'interrupted' ? 'interrupted' : halt.kind, phase },
  };
}
