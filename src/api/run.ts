import { UsageError } from '../errors.js';
import type { Json } from '../json.js';
import { Halt } from '../protocol/halt.js';
import type { Answer, Question } from '../protocol/question.js';
import type { RunRecord } from '../record/schema.js';
import { renderDiagnostics } from '../reporters/diagnostics.js';
import type { Target } from '../runner/board-run.js';
import { portOf } from '../runner/ports.js';
import { runPlan } from '../runner/run.js';
import { Snapshots } from '../runner/snapshots.js';
import { loadPlan } from '../suite/load.js';
import { isRunnable } from '../suite/plan/plan.js';

import type { ConnectOptions } from './connect.js';

export interface RunOptions extends ConnectOptions {
  /** As `--port` takes it. Default: the one attached board. */
  port?: string;
  /** Where includes are looked for first. Default: the master's folder. */
  root?: string;
  /** Values for `${name}`. Default: none. */
  vars?: Record<string, Json>;
  /** Only tests whose label matches. Default: all. */
  grep?: RegExp;
  /** Only tests with one of these tags. Default: all. */
  tags?: string[];
  /** No tests with one of these tags. Default: none. */
  skipTags?: string[];
  /** Continue after a failure (`soft`), or end the run (`hard`). Default: as the files say. */
  fail?: 'soft' | 'hard';
  /** Fail a test if one of its checks could not be made. Default: false. */
  strict?: boolean;
  /** Facts for the record, such as the unit's serial number. Default: none. */
  meta?: Record<string, string>;
  /** Answers for the operator: true or false, a number, or true once a step is done. Default: nobody is there. */
  ask?(question: Question): Promise<Answer | undefined> | Answer | undefined;
  /** Stops the machine and ends the run as interrupted. */
  signal?: AbortSignal;
}

/** Runs master files, test files or `file:line`, and gives the record. Rejects only for bad files or options, with nothing sent. */
export async function run(paths: string | string[], options: RunOptions = {}): Promise<RunRecord> {
  const { root, vars, grep, tags, skipTags, fail, strict, meta, signal } = options;
  if (Object.values(meta ?? {}).some((value) => typeof value !== 'string'))
    throw new UsageError('every value of meta must be a string');
  const { plan, diagnostics } = loadPlan([paths].flat(), {
    root,
    vars,
    overrides: { fail },
    select: { grep, tags, skipTags },
  });
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new UsageError(renderDiagnostics(errors));
  const hasTest = plan.suites.some(({ tests }) => tests.some(isRunnable));
  if (!hasTest) throw new UsageError('there is no test to run');

  const { port, simulated, connect } = await portOf(options.port, options);
  const stop = new AbortController();
  const abort = () => stop.abort(new Halt('interrupted', 'the run was aborted'));
  if (signal?.aborted) abort();
  signal?.addEventListener('abort', abort);
  const target = {
    name: port,
    port,
    simulated,
    connect: (listener: Parameters<Target['connect']>[0]) => connect({ listener, signal: stop.signal }),
  };
  const ask = async (question: Question) => options.ask?.(question);
  return runPlan(plan, [target], { strict, meta, ask, snapshots: new Snapshots(plan), signal: stop.signal }).finally(
    () => signal?.removeEventListener('abort', abort),
  );
}
