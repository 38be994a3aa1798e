// The top of the runner: runs a plan on one board or on several, and builds the run record.

import { ran } from '../record/results.js';
import type { RunRecord } from '../record/schema.js';
import { summarize, worstOf } from '../record/summary.js';
import { withOverrides } from '../suite/plan/asked.js';
import type { Plan } from '../suite/plan/plan.js';
import { VERSION } from '../version.js';
import { briefOf } from './accept.js';
import { notRun, runBoard, type Target } from './board-run.js';
import type { RunOptions } from './context.js';
import type { Place } from './results.js';

/** The most tests that are listed as not run. A large --repeat that ends early would otherwise fill the record. */
const MOST_NOT_RUN = 100_000;

export const NOTHING_RAN = 'No test ran: every one was skipped.';

/** Runs the plan on all boards at the same time. Never rejects. */
export async function runPlan(plan: Plan, targets: Target[], options: RunOptions): Promise<RunRecord> {
  const startedAt = new Date();
  const { strict, repeat, split } = options;
  const shared = queueOf(plan, repeat);
  const queues = targets.map((target) => target.queue ?? (split ? shared : queueOf(plan, repeat)));
  const briefed = { ...options, brief: briefOf(plan) };
  const boards = await Promise.all(targets.map((target, index) => runBoard(target, queues[index] ?? shared, briefed)));

  // List the files that no board reached. With --split, files are only left over if every board halted.
  for (const [index, { record, results, halt }] of boards.entries()) {
    const next = queues[index] ?? shared;
    const limit = results.length + MOST_NOT_RUN;
    for (let place = next(); place && results.length < limit; place = next()) {
      for (const result of notRun(place, record.name, halt)) results.push(result);
    }
  }

  const tests = boards.flatMap(({ results }) => results);
  const summary = summarize(tests);
  const halts = boards.flatMap(({ halt }) => halt?.outcome ?? []);
  const outcome = worstOf([...halts, summary.failed > 0 ? 'failed' : 'passed']);
  // A run in which no test ran is an error. A shard is an exception, because other shards may have the tests that run.
  const isEmpty = outcome === 'passed' && !tests.some(ran) && !options.shard;
  return {
    formatVersion: 1,
    outcome: isEmpty ? 'error' : outcome,
    reason: isEmpty ? NOTHING_RAN : undefined,
    version: VERSION,
    startedAt: startedAt.toISOString(),
    durationMs: Date.now() - startedAt.getTime(),
    meta: Object.keys(options.meta ?? {}).length > 0 ? options.meta : undefined,
    seed: plan.seed,
    asked: withOverrides(plan, { strict, repeat, split }).asked,
    shard: options.shard,
    boards: boards.map(({ record }) => record),
    summary,
    tests,
  };
}

/** Returns a function that gives the next file each time it is called, round after round. */
export function queueOf({ suites }: Plan, repeat = 1): () => Place | undefined {
  let taken = 0;
  return () => {
    const round = Math.floor(taken / suites.length) + 1;
    const suite = suites[taken++ % suites.length];
    return suite && round <= repeat ? { suite, round: repeat > 1 ? round : undefined } : undefined;
  };
}
