import { isFailed } from '../analysis/compare.js';
import { explainCheck } from '../analysis/explain.js';
import { OPERATOR } from '../analysis/judge.js';
import { matches } from '../analysis/matchers.js';
import type { Json, JsonObject } from '../json.js';
import { Halt } from '../protocol/halt.js';
import { named } from '../protocol/vocabulary.js';
import { failedOnlyByStall } from '../record/causes.js';
import type { Attempt, Check, TestRecord } from '../record/schema.js';
import { acceptStepIn } from '../suite/language/steps.js';
import { fillText, fillValue, type Values } from '../suite/language/variables.js';
import { isRunnable, type Steps, type Test } from '../suite/plan/plan.js';
import { performAcceptStep } from './accept.js';
import type { BoardRun, Decision, SuiteRun } from './context.js';
import { Log } from './log.js';
import { unmet } from './require.js';
import { marked, resultOf, type Skip, untried } from './results.js';
import { type Findings, rulesOf, sendAndJudge } from './send.js';
import { Series } from './series.js';
import { readStepSizes } from './step-sizes.js';
import { sendUnjudged } from './steps.js';

/** Runs one test with its hooks and retries, and records it. Throws a `Halt` if the run must not go on. */
export async function runTest(pass: SuiteRun, planned: Test, ruledOut?: Skip): Promise<void> {
  const { run } = pass;
  const { options, record, board } = run;
  const test = { ...planned, label: fillText(planned.label, pass.captured) };
  const earlier: Attempt[] = [];
  const asResult = (attempt: Attempt): TestRecord => ({
    ...resultOf(pass, test, record.name, attempt),
    ...(earlier.length > 0 && { attempts: [...earlier], flaky: attempt.outcome === 'passed' }),
  });
  const finish = (attempt: Attempt) => {
    const result = asResult(attempt);
    run.results.push(result);
    options.onEvent?.({ type: 'finished', board: record, test, result });
  };

  const inFile = test.skipped ? marked(test.skipped) : undefined;
  let skipped = ruledOut ?? (inFile && !test.stillPrepares ? inFile : await unmet(test.require, board));
  if (!skipped && !test.skipped) {
    const choice = await options.beforeTest?.(test, record.name, pass.round);
    if (choice === 'quit') throw new Halt('interrupted', 'the operator ended the run');
    if (choice === 'skip') {
      board.mark({ mark: 'choice', id: test.id, round: pass.round, choice });
      skipped = { reason: 'skipped by the operator', cause: { kind: 'operator' } };
    }
  }
  if (skipped) {
    const { reason, cause } = inFile ?? skipped;
    const attempt = untried('skipped', reason, cause);
    // To skip the last repeat must not leave the others as a pass.
    const stats = judgeSeries(pass, test, pass.captured);
    return finish(stats && test.kind === 'test' ? { ...attempt, ...stats, outcome: 'failed' } : attempt);
  }

  // Its `before` may leave the board in no state to say.
  if (test.stepPrecision) pass.stepSizes ??= await readStepSizes(board);

  for (;;) {
    options.onEvent?.({ type: 'started', board: record, label: test.label });
    const decide = async (attempt: Attempt) => options.onFailure?.(test, asResult(attempt), board);
    const { attempt, decision, halt } = await tryTest(pass, test, earlier.length + 1, decide);
    if (decision === 'retry' && !halt) {
      earlier.push(attempt);
      continue;
    }
    finish(attempt);
    if (halt) throw halt;
    return;
  }
}

async function tryTest(
  pass: SuiteRun,
  test: Test,
  number: number,
  decide: (attempt: Attempt) => Promise<Decision | undefined>,
) {
  const { run, suite, round } = pass;
  const { board } = run;
  const log = new Log(board.dialect);
  const findings: Findings & { skipped?: string } = { checks: [], status: {}, warnings: [] };
  const take = (phase: string) => ({
    phase,
    id: test.id,
    label: test.label,
    place: `${test.file}:${test.line}`,
    round,
    attempt: number,
  });
  const attempt = () => conclude(test, findings, log, run.options.strict);
  let decision: Decision | undefined;
  let phase = '';

  const around = async (name: string, steps: Steps | undefined, timeout: number) => {
    if (!steps || test.kind === 'setup') return;
    phase = name;
    const exceptions = log.exceptions.length;
    const { warnings, problems, refusals } = await sendUnjudged(run, steps, pass.captured, {
      take: take(name),
      timeout,
      precision: test.precision,
    });
    const failures = [...problems, ...(test.failRefused ? refusals : [])];
    findings.warnings.push(
      ...warnings.filter((warning) => !failures.some(({ note }) => warning === `${name}: ${note}`)),
    );
    findings.checks.push(...failures);
    if (log.exceptions.length > exceptions)
      findings.warnings.push(`${name}: an exception report came, which is not judged`);
  };
  const isPrepared = () => !findings.checks.some((check) => isFailed(check) || isUnattended(check));
  const abortIfHard = () => {
    if (test.fail !== 'hard' || decision) return;
    const sofar = attempt();
    if (sofar.outcome === 'failed' && !failedOnlyByStall(sofar)) {
      throw new HardFailure('failed', `a hard failure at ${test.file}:${test.line} ended the run`);
    }
  };

  const captured = new Map(pass.captured);
  run.log = log;
  try {
    if (test.failRefused && isRunnable(test)) findings.checks.push(...pass.refusedAtStart);
    const isBegun = isPrepared();
    if (isBegun) await around('before_each', suite.hooks.beforeEach, pass.hookTimeout);
    if (isPrepared()) await around('before', test.before, test.timeout);
    phase = 'send';
    const isSent = !test.skipped && isPrepared();
    const accept = acceptStepIn(test.send.lines);
    if (isSent && accept) await performAcceptStep(run, test, accept, take('accept'), findings);
    const samples =
      isSent && !accept ? await sendAndJudge(pass, test, take(phase), findings) : new Map<string, number>();
    if (test.series && !test.skipped) {
      const series = pass.series.get(test.series.id) ?? new Series();
      const isWhole =
        isPrepared() && log.faults.length === 0 && samples.size === Object.keys(test.expect.stats ?? {}).length;
      pass.series.set(test.series.id, series);
      series.add(test.series.repeat, samples, isWhole);
    }
    if (isFatal(run) && !expectsIt(findings.checks, run.stat)) throw fatal(run);

    if (attempt().outcome === 'failed') {
      run.log = undefined;
      decision = await decide(attempt());
      run.log = log;
      if (decision && decision !== 'retry') board.mark({ mark: 'choice', id: test.id, round, choice: decision });
    }
    if (decision === 'quit') throw new HardFailure('failed', 'the operator ended the run');
    // Only now, since trying the last repeat again until the statistics fit would prove nothing.
    const stats = decision === 'retry' ? undefined : judgeSeries(pass, test, captured);
    if (stats) Object.assign(findings, stats, { checks: [...findings.checks, ...stats.checks] });
    abortIfHard();
    if (!test.skipped && isBegun) {
      await around('after', test.after, test.timeout);
      await around('after_each', suite.hooks.afterEach, pass.hookTimeout);
    }
    abortIfHard();
    if (decision === 'retry') pass.captured = captured;
    return { attempt: attempt(), decision };
  } catch (error) {
    const halt = Halt.from(error);
    if (halt instanceof HardFailure) return { attempt: attempt(), halt };
    const outcome = halt.outcome === 'failed' ? 'failed' : 'error';
    const reason = phase === 'send' || phase === '' ? halt.message : `in ${phase}: ${halt.message}`;
    const cause = { kind: halt.outcome === 'interrupted' ? 'interrupted' : halt.kind, phase };
    return { attempt: { ...attempt(), outcome, reason, cause } satisfies Attempt, halt };
  } finally {
    run.log = undefined;
  }
}

const isUnattended = ({ path, outcome }: Check) => path === OPERATOR && outcome === 'unchecked';

/** The `stats` of a test's last repeat. Undefined for another, and where no repeat was tried. */
function judgeSeries(pass: SuiteRun, test: Test, captured: Values) {
  const { series, expect } = test;
  if (!series || series.repeat < series.repeats) return undefined;
  const expected = fillValue(expect.stats as Json, captured) as Record<string, JsonObject>;
  return pass.series.get(series.id)?.judge(expected, series.repeats, rulesOf(pass.run, test));
}

/** The test's own result already says what went wrong. */
export class HardFailure extends Halt {}

export function isFatal({ board, stat }: BoardRun): boolean {
  return stat !== undefined && stat === board.dialect.fatalState;
}

export function fatal({ board, stat = 0 }: BoardRun): Halt {
  return new Halt('failed', `the board is in state ${named(stat, board.dialect.states)}, which only a reset ends`);
}

/** By naming the state, or the exception report that came with it. */
function expectsIt(checks: Check[], stat?: number): boolean {
  return checks.some(({ path, expected, outcome }) =>
    /^er(\[\d+\])?\.(?!length$)/.test(path)
      ? outcome === 'passed'
      : /^(sr|r(\[\d+\])?)\.stat$/.test(path) && expected !== '*' && matches(expected, stat, 0),
  );
}

const UNATTENDED: Skip = { reason: 'it needs an operator', cause: { kind: 'unattended' } };
const STRICT = { reason: 'a check was unchecked, and --strict is set', cause: { kind: 'strict' } };

function conclude(test: Test, found: Findings & { skipped?: string }, log: Log, strict?: boolean): Attempt {
  const { skipped: whySkipped = test.skipped, ...findings } = found;
  const summary = log.summary();
  const warnings = [...findings.warnings, ...summary.warnings];
  let checks = [...log.timekeeper.allowFor(findings.checks), ...log.faults];
  let mismatches: Check[] = [];
  if (test.kind === 'setup') {
    // A mismatch is only a warning here, but a step that could not be taken or a damaged line is no mismatch.
    const isMismatch = ({ path, outcome }: Check) =>
      outcome !== 'passed' && !['wire', 'send', 'file', 'until', OPERATOR].includes(path);
    mismatches = checks.filter(isMismatch);
    warnings.push(...mismatches.map((check) => `${check.path} ${explainCheck(check)}`));
    // The tests after it would run on a machine that nobody has prepared.
    checks = checks
      .filter((check) => !isMismatch(check))
      .map((check) => (isUnattended(check) ? { ...check, outcome: 'failed' } : check));
  }
  const failed = checks.some((check) => isFailed(check) || (strict && check.outcome === 'unchecked'));
  // A test that stopped at a step for the operator, with nothing judged, has not passed.
  const isUntried = checks.some(isUnattended) && !checks.some(({ outcome }) => outcome === 'passed');
  const skipped = whySkipped ? marked(whySkipped) : isUntried ? UNATTENDED : undefined;
  const outcome = failed ? 'failed' : skipped ? 'skipped' : 'passed';
  const why = failed ? (checks.some(isFailed) ? undefined : STRICT) : skipped;
  return { outcome, ...why, ...findings, ...summary, checks, warnings, ...(mismatches.length > 0 && { mismatches }) };
}
