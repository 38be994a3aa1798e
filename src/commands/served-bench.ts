import { BenchError } from '../errors.js';
import { printable } from '../printable.js';
import { liveReporter, type Screen } from '../reporters/live.js';
import { renderNote } from '../reporters/terminal.js';
import type { RunOptions } from '../runner/context.js';
import { filesThatWipe, unknownLinesWarning } from '../runner/hazards.js';
import { runPlan } from '../runner/run.js';
import { Snapshots } from '../runner/snapshots.js';
import { menuOf, pickedTags, withPickedFiles } from '../station/menu.js';
import type { Bench, Hooks, PreparedRun } from '../station/station.js';
import type { Menu } from '../station/view.js';
import type { Plan } from '../suite/plan/plan.js';
import { loadForRun } from './load.js';
import { prepareOutputs } from './outputs.js';
import type { RunFlags } from './run-flags.js';
import { checkAllOutputs, notesOnFiles, planAsAsked, startRecording, voidEarlierReports } from './run-setup.js';
import { portsOf, targetsOf } from './targets.js';

/**
 * Makes a station's runs as `run` would with these flags. Each reads the files and finds the boards afresh, since the
 * unit on the bench changes. Throws now for what is wrong with the arguments or the files.
 */
export async function servedBench(
  paths: string[],
  flags: RunFlags,
  screen: Screen,
  force: AbortSignal,
): Promise<Bench> {
  const { repeat, split, strict, retries, updateSnapshots, step } = flags;
  const findPorts = () => portsOf({ ...flags, realTime: true });

  async function load(tag = flags.tag) {
    const { plan: loaded, sources, warnings } = await loadForRun(paths, { ...flags, tag });
    const { plan, shard } = planAsAsked(loaded, flags);
    checkAllOutputs(flags, sources);
    return { plan, shard, sources, cautions: cautionsOf(plan, warnings, flags) };
  }

  const first = await load();
  const attached = await findPorts().catch((error) => {
    if (!(error instanceof BenchError)) throw error;
    screen.write(
      renderNote(
        'note',
        `The station looks for the board again at the start of each run. At the moment: ${error.message}`,
      ),
    );
    return [];
  });
  let menu: Menu = {
    ...menuOf(first.plan),
    cautions: first.cautions,
    ports: attached.map(({ port }) => printable(port)),
  };

  const prepare: Bench['prepare'] = async (picks, told) => {
    const meta = { ...flags.meta, ...told };
    const served = await load();
    menu = { ...menu, ...menuOf(served.plan), cautions: served.cautions };
    const tags = pickedTags(served.plan, picks);
    const { plan: tagged, shard, sources } = tags ? await load(tags) : served;
    const plan = withPickedFiles(tagged, picks);
    const ports = await findPorts();
    const outputs = prepareOutputs(flags, sources);
    const snapshots = new Snapshots(plan, updateSnapshots);
    await voidEarlierReports(flags);
    // An operator may have picked.
    const recorder = await startRecording(paths, { ...flags, meta }, plan, true);
    const tests = plan.suites.flatMap((suite) => suite.tests).filter(({ kind }) => kind === 'test');
    const total = tests.length * (repeat ?? 1) * (split ? 1 : ports.length);

    const run: PreparedRun['run'] = async (targets, hooks) => {
      const terminal = liveReporter(screen, { total, namesBoard: targets.length > 1, verbosity: flags.verbosity });
      const options = { strict, repeat, split, meta, shard, snapshots, force, connectTimeout: flags.timeout };
      const record = await runPlan(plan, targets, {
        ...options,
        ...hooks,
        beforeTest: step ? stepping(hooks.ask) : undefined,
        onFailure: (_, { attempts = [] }) => (attempts.length < (retries ?? 0) ? 'retry' : undefined),
        onEvent(event) {
          hooks.onEvent(event);
          terminal.onEvent(event);
        },
      });
      terminal.finish(record);
      return record;
    };
    const finish: PreparedRun['finish'] = async (record) => {
      recorder?.close();
      if (record) await outputs.write(record);
      if (recorder?.fault) throw new Error(`the recording ${flags.record} is incomplete: ${recorder.fault}`);
    };
    const targets = targetsOf(ports, { ...flags, plan, recorder });
    return { targets, total, asked: plan.asked, seed: plan.seed, shard, meta, run, finish };
  };

  return {
    prepare,
    get menu() {
      return menu;
    },
  };
}

function stepping(ask: Hooks['ask']): RunOptions['beforeTest'] {
  return async ({ label, file, line }, name) => {
    const runs = await ask({ kind: 'yes-no', text: `Next: ${label} (${file}:${line}). Run it?` }, { name });
    return runs === undefined ? 'quit' : runs ? 'run' : 'skip';
  };
}

function cautionsOf(plan: Plan, warnings: number, { restoreSettings, updateSnapshots }: RunFlags): string[] {
  const wiping = restoreSettings ? [] : filesThatWipe(plan);
  const cautions = [
    wiping.length > 0 && `These files reset the board's settings to their defaults: ${wiping.join(', ')}.`,
    !restoreSettings && unknownLinesWarning(plan),
    updateSnapshots && 'Snapshots are written, not compared.',
    ...notesOnFiles(plan, warnings),
  ];
  return cautions.flatMap((text) => (text ? printable(text) : []));
}
