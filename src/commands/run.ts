import { Keyboard } from '../console/keyboard.js';
import { operatorHooks } from '../console/operator.js';
import { UsageError } from '../errors.js';
import { type LiveView, renderError, type Screen } from '../reporters/live.js';
import { commandLine, renderNote } from '../reporters/terminal.js';
import { briefOf } from '../runner/accept.js';
import type { Target } from '../runner/board-run.js';
import { filesThatWipe, mayMove, unknownLinesWarning } from '../runner/hazards.js';
import { Snapshots } from '../runner/snapshots.js';
import type { Plan } from '../suite/plan/plan.js';
import { Interrupts } from './interrupts.js';
import { exitCodeOf, runShown } from './judge.js';
import { counted, loadForRun, type ValidPlan } from './load.js';
import { FORMATS, isStdout, prepareOutputs } from './outputs.js';
import type { RunFlags } from './run-flags.js';
import { checkAllOutputs, notesOnFiles, planAsAsked, startRecording, voidEarlierReports } from './run-setup.js';
import { screenOn } from './screen.js';
import { portsOf, targetsOf } from './targets.js';
import { watch } from './watch.js';

export async function run(paths: string[], flags: RunFlags): Promise<number> {
  const isManual = flags.step || flags.debug;
  if (isManual && (flags.port?.length ?? 0) > 1)
    throw new UsageError('--step and --debug work with only one board. Give one --port');
  if (isStdout(flags.record)) throw new UsageError('--record needs a file');
  const first = flags.watch ? undefined : await loadForRun(paths, flags);
  const ports = await portsOf({ ...flags, realTime: isManual });

  const stream = FORMATS.some((format) => isStdout(flags[format])) ? process.stderr : process.stdout;
  const interrupts = new Interrupts();
  const screen = screenOn(stream, interrupts.outputClosed);
  const keyboard = new Keyboard(process.stdin, stream, interrupts.interrupt, interrupts.signal, screen);

  const runOnce = async ({ plan: loaded, sources, warnings }: ValidPlan): Promise<number> => {
    const { repeat, split, strict, meta, updateSnapshots, restoreSettings } = flags;
    const { plan, shard } = planAsAsked(loaded, flags);
    const outputs = prepareOutputs(flags, sources);
    const snapshots = new Snapshots(plan, updateSnapshots);
    checkAllOutputs(flags, sources);
    const isNarrowed = [flags.grep, flags.tag, flags.skipTag, flags.failed, flags.shard, flags.watch].some(Boolean);
    const recorder = await startRecording(paths, flags, plan, isNarrowed);
    await voidEarlierReports(flags);
    if (flags.verbosity !== 0) announce(screen, plan, warnings);
    const wiping = restoreSettings ? [] : filesThatWipe(plan);
    if (wiping.length > 0) screen[flags.verbosity === 0 ? 'alert' : 'write'](renderNote('note', wipeWarning(wiping)));
    const unknown = restoreSettings || flags.verbosity === 0 ? undefined : unknownLinesWarning(plan);
    if (unknown) screen.write(renderNote('note', unknown));

    const confirm =
      flags.watch && mayMove(plan)
        ? (name: string) => keyboard.confirm(`These tests can move ${name}. Run them?`).then(Boolean)
        : undefined;
    const targets = targetsOf(ports, { ...flags, plan, recorder, confirm });
    const view = { verbosity: flags.verbosity, rerun: rerunCommand(flags, plan, targets) };
    const { signal, force } = interrupts;
    const options = { strict, repeat, split, meta, shard, snapshots, signal, force, connectTimeout: flags.timeout };
    const hooks = operatorHooks(keyboard, screen, {
      ...flags,
      signal,
      load: (path) => loadForRun([path], { root: flags.root, var: flags.var }),
    });
    const record = await runShown(plan, targets, { ...options, ...hooks }, screen, view);

    recorder?.close();
    if (recorder?.fault) screen.alert(renderError(`the recording ${flags.record} is incomplete: ${recorder.fault}`));
    await outputs.write(record);
    return interrupts.code ?? exitCodeOf(record);
  };

  try {
    if (first) return await runOnce(first);
    await watch(paths, flags, runOnce, screen, interrupts.signal);
    return interrupts.code ?? 0;
  } finally {
    keyboard.close();
  }
}

function announce(screen: Screen, plan: Plan, warnings: number): void {
  const { seed, suites } = plan;
  const notes = [
    ...notesOnFiles(plan, warnings),
    seed !== undefined && `The random values come from --seed ${seed}.`,
    suites.length === 0 && 'This shard has no test files.',
  ];
  for (const note of notes) if (note) screen.write(renderNote('note', note));
}

function wipeWarning([file, ...more]: string[]): string {
  const files = more.length > 0 ? `${file} and ${counted(more.length, 'more file')} send` : `${file} sends`;
  return `${files} a line, such as {defa:t} or $RST=$, that resets the board's settings to their defaults. Add --restore-settings to save them first and write them back.`;
}

/** Carries every flag that decides what is sent, to which board, and how it is judged. */
function rerunCommand(flags: RunFlags, plan: Plan, targets: Target[]): LiveView['rerun'] {
  // Each check of an acceptance relies on those before it, so none can be run alone.
  if (briefOf(plan).planned.size > 0) return undefined;
  const { baud, flow, root, delay, listen, timeout, strict, restoreSettings } = flags;
  const named = {
    baud,
    flow,
    root,
    seed: plan.seed,
    delay,
    listen,
    timeout,
    strict,
    'restore-settings': restoreSettings,
  };
  return (place, { board }) => {
    const port = flags.port && targets.find(({ name }) => name === board)?.port;
    const pairs = [...Object.entries({ port, ...named }), ...(flags.var ?? []).map((value) => ['var', value] as const)];
    const words = pairs.flatMap(([name, value]) =>
      value === undefined ? [] : value === true ? `--${name}` : [`--${name}`, String(value)],
    );
    return commandLine(place, '-v', '3', ...words);
  };
}
