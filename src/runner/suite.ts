// Runs one test file on one board: `before_all`, the tests, and `after_all`.

import { basename } from 'node:path';
import { isFailed } from '../analysis/compare.js';
import { explainCheck } from '../analysis/explain.js';
import type { Purpose } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { ALARM } from '../protocol/vocabulary.js';
import { DEFAULT_TIMEOUT, isRunnable, type Steps } from '../suite/plan/plan.js';
import { type BoardRun, notify, type SuiteRun } from './context.js';
import { fatal, isFatal } from './fatal-state.js';
import { unmetByIdentity } from './require.js';
import type { Place } from './results.js';
import { sendUnjudged } from './steps.js';
import { runTest } from './test.js';

/** Throws a `Halt` if the run must not go on. */
export async function runSuite(run: BoardRun, { suite, round }: Place): Promise<void> {
  const { board, options } = run;
  const longest = suite.tests.reduce((seconds, { timeout }) => Math.max(seconds, timeout), 0);
  const suiteRun: SuiteRun = {
    run,
    suite,
    round,
    captured: new Map(),
    series: new Map(),
    refusedAtStart: [],
    hookTimeout: longest || DEFAULT_TIMEOUT,
  };

  // If every test of the file is for another board, its hooks are not sent either.
  const reasons = suite.tests.filter(isRunnable).map(({ require }) => unmetByIdentity(require, board));
  const ruledOut = reasons.every(Boolean) ? reasons[0] : undefined;
  const { beforeAll, afterAll } = ruledOut ? ({} as typeof suite.hooks) : suite.hooks;

  const hook = async (phase: string, steps: Steps, own?: Purpose) => {
    options.onEvent?.({ type: 'started', board: run.record, label: `${phase} of ${suite.file}` });
    try {
      const exchange = {
        take: { phase, id: basename(suite.file), place: suite.file, round },
        timeout: suiteRun.hookTimeout,
        own,
      };
      const { warnings, problems, refusals } = await sendUnjudged(run, steps, suiteRun.captured, exchange);
      for (const warning of warnings) notify(run, `${suite.file}: ${phase}: ${warning}`);
      // After `after_all` there is no test left to fail, so a refused line halts the run. A missing operator does not.
      const isStrict = suite.tests.some((test) => isRunnable(test) && test.failRefused);
      const [failure] =
        phase === 'after_all' ? [...problems, ...(isStrict ? refusals : [])].filter(isFailed) : problems;
      if (failure) throw new Halt('failed', explainCheck(failure));
      for (const { note } of problems) notify(run, `${suite.file}: ${phase}: ${note}`);
      if (isFatal(run) && !own) throw fatal(run);
      return refusals;
    } catch (error) {
      const { outcome, message, kind } = Halt.from(error);
      throw new Halt(outcome, `in ${phase} of ${suite.file}: ${message}`, kind);
    }
  };

  if (beforeAll) {
    const { preamble } = board.dialect;
    const isAlarmed = () => run.stat === ALARM;
    const wasAlarmed = isAlarmed();
    await hook('preamble', { lines: preamble, delay: 0, folders: [] }, 'preamble');
    const hasLocked = !wasAlarmed && isAlarmed();
    suiteRun.refusedAtStart = await hook('before_all', beforeAll);
    if (hasLocked && isAlarmed()) throw lockedByPreamble(preamble, suite.file);
  }
  for (const test of suite.tests) {
    options.signal?.throwIfAborted();
    await runTest(suiteRun, test, ruledOut && (unmetByIdentity(test.require, board) ?? ruledOut));
  }
  if (afterAll) await hook('after_all', afterAll);
}

/**
 * Some firmwares that are compatible with Grbl lock themselves at the end of every program, so our M2 locks them.
 * None of the supported builds does that. The simulator imitates it with the fork option `locksAtProgramEnd`.
 * Test: "the error names the M2 that test-master sent".
 */
function lockedByPreamble(preamble: string[], file: string): Halt {
  return new Halt(
    'error',
    `the board locked itself after ${preamble.join(' and ')}, which test-master sends before the before_all of ${file}. ` +
      'To avoid that, move the lines of before_all into a first test with "setup": true. Or start before_all with $X',
  );
}
