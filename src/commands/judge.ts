import type { RunRecord } from '../record/schema.js';
import { type LiveView, liveReporter, type Screen } from '../reporters/live.js';
import type { Target } from '../runner/board-run.js';
import type { RunOptions } from '../runner/context.js';
import { NOTHING_RAN, runPlan } from '../runner/run.js';
import type { Plan } from '../suite/plan/plan.js';
import { EXIT } from './exit-codes.js';

/** Runs a plan, showing it as it goes. `amend` can change the record before the summary is shown. */
export async function runShown(
  plan: Plan,
  targets: Target[],
  options: RunOptions,
  screen: Screen,
  view: Omit<LiveView, 'total'>,
  amend?: (record: RunRecord) => void,
): Promise<RunRecord> {
  const tests = plan.suites.reduce((sum, { tests }) => sum + tests.filter(({ kind }) => kind === 'test').length, 0);
  const total = tests * (options.repeat ?? 1) * (options.split ? 1 : targets.length);
  const live = liveReporter(screen, { ...view, total, namesBoard: targets.length > 1 });
  const record = await runPlan(plan, targets, { ...options, onEvent: live.onEvent });
  amend?.(record);
  live.finish(record);
  return record;
}

export function exitCodeOf({ outcome, reason }: RunRecord): number {
  if (reason === NOTHING_RAN) return EXIT.usage;
  return { passed: EXIT.passed, failed: EXIT.failed, error: EXIT.bench, interrupted: EXIT.SIGINT }[outcome];
}
