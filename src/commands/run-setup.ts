import { dirname, relative } from 'node:path';
import type { Recorder } from '../replay/recorder.js';
import { shardOf } from '../runner/shard.js';
import { withOverrides } from '../suite/plan/asked.js';
import { DEFAULT_MASTER, type Plan } from '../suite/plan/plan.js';
import { counted } from './load.js';
import { checkOutputs, outputsOf } from './outputs.js';
import type { RunFlags } from './run-flags.js';
import { voidReports } from './stale-reports.js';

// What `run` and `serve` both do between loading the files and opening a port.

/** The plan with the flags that change it. */
export function planAsAsked(loaded: Plan, flags: RunFlags) {
  const { retries, updateSnapshots, restoreSettings, step, debug } = flags;
  const whole = withOverrides(loaded, { retries, updateSnapshots, restoreSettings, step, debug });
  return flags.shard ? shardOf(whole, flags.shard) : { plan: whole, shard: undefined };
}

export function notesOnFiles({ cutOff }: Plan, warnings: number): string[] {
  const notes = [
    warnings > 0 && `${counted(warnings, 'warning')} in the test files. Run "test-master check" to see more.`,
    cutOff > 0 && `EOF in the master file leaves out the ${counted(cutOff, 'file')} after it.`,
  ];
  return notes.filter((note) => note !== false);
}

/** Throws if a report or the recording would overwrite another, or one of the files that are read. */
export function checkAllOutputs(flags: RunFlags, sources: string[]): void {
  const recording = flags.record === undefined ? [] : [{ format: 'record', path: flags.record }];
  checkOutputs([...outputsOf(flags), ...recording], sources);
}

/** A run that is killed writes no report. The reports of an earlier run must not then look like its result. */
export async function voidEarlierReports(flags: RunFlags): Promise<void> {
  const paths = outputsOf(flags).map(({ path }) => path);
  await voidReports(paths, 'The run that was to write this file has not ended.');
}

/** If the run has a selection (`isNarrowed`), the recording lists the selected tests, so that a replay runs the same ones. */
export async function startRecording(
  paths: string[],
  flags: RunFlags,
  { seed, suites }: Plan,
  isNarrowed: boolean,
): Promise<Recorder | undefined> {
  const { record: path, root, fail, delay, strict, repeat, split, meta } = flags;
  if (path === undefined) return undefined;
  const beside = (other: string) => relative(dirname(path), other) || '.';
  const files = { paths: (paths.length > 0 ? paths : [DEFAULT_MASTER]).map(beside), root: root && beside(root) };
  const only = isNarrowed ? suites.flatMap(({ tests }) => tests.map(({ id, label }) => ({ id, label }))) : undefined;
  const { Recorder } = await import('../replay/recorder.js');
  return new Recorder(path, { ...files, var: flags.var, meta, seed, fail, delay, strict, repeat, split, only });
}
