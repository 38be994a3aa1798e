// Runs one test: decides whether it is skipped, makes its attempts, and records the result.

import { Halt } from '../protocol/halt.js';
import type { Attempt, TestRecord } from '../record/schema.js';
import { fillText } from '../suite/language/variables.js';
import type { Test } from '../suite/plan/plan.js';
import { tryTest } from './attempt.js';
import type { SuiteRun } from './context.js';
import { unmet } from './require.js';
import { marked, resultOf, type Skip, untried } from './results.js';
import { readStepSizes } from './step-sizes.js';
import { judgeSeries } from './test-series.js';

/** Throws a `Halt` if the run must not go on. `ruledOut` is set if the whole file is for another board. */
export async function runTest(suiteRun: SuiteRun, planned: Test, ruledOut?: Skip): Promise<void> {
  const { run } = suiteRun;
  const { options, record, board } = run;
  const test = { ...planned, label: fillText(planned.label, suiteRun.captured) };
  const earlier: Attempt[] = [];
  const asResult = (attempt: Attempt): TestRecord => ({
    ...resultOf(suiteRun, test, record.name, attempt),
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
    const choice = await options.beforeTest?.(test, record.name, suiteRun.round);
    if (choice === 'quit') throw new Halt('interrupted', 'the operator ended the run');
    if (choice === 'skip') {
      board.mark({ mark: 'choice', id: test.id, round: suiteRun.round, choice });
      skipped = { reason: 'skipped by the operator', cause: { kind: 'operator' } };
    }
  }
  if (skipped) {
    const { reason, cause } = inFile ?? skipped;
    const attempt = untried('skipped', reason, cause);
    // The last repeat judges `stats`. If it is skipped, the test must fail, or the statistics would never be checked.
    const stats = judgeSeries(suiteRun, test, suiteRun.captured);
    return finish(stats && test.kind === 'test' ? { ...attempt, ...stats, outcome: 'failed' } : attempt);
  }

  // Read the step sizes now. After the test's `before`, the board may not be answering.
  if (test.stepPrecision) suiteRun.stepSizes ??= await readStepSizes(board);

  for (;;) {
    options.onEvent?.({ type: 'started', board: record, label: test.label });
    const decide = async (attempt: Attempt) => options.onFailure?.(test, asResult(attempt), board);
    const { attempt, decision, halt } = await tryTest(suiteRun, test, earlier.length + 1, decide);
    if (decision === 'retry' && !halt) {
      earlier.push(attempt);
      continue;
    }
    finish(attempt);
    if (halt) throw halt;
    return;
  }
}
