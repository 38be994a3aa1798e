import { dirname, join } from 'node:path';
import { BenchError, UsageError } from '../errors.js';
import type { Entry, Header } from '../replay/format.js';
import { is, Player } from '../replay/player.js';
import { readRecording } from '../replay/read.js';
import { commandLine, renderNote } from '../reporters/terminal.js';
import type { Target } from '../runner/board-run.js';
import type { RunOptions } from '../runner/context.js';
import { queueOf } from '../runner/run.js';
import { Snapshots } from '../runner/snapshots.js';
import type { Plan, Test } from '../suite/plan/plan.js';
import { EXIT } from './exit-codes.js';
import { exitCodeOf, runShown } from './judge.js';
import { counted, type LoadFlags, loadForRun } from './load.js';
import { type OutputFlags, prepareOutputs } from './outputs.js';
import { screenOn } from './screen.js';

/** Judges a recording again. Whatever is not given is as it was for the recorded run. */
export async function replay(path: string, paths: string[], given: LoadFlags & OutputFlags): Promise<number> {
  const { header, boards } = readRecording(path);
  if (boards.length === 0) throw new UsageError(`${path}: no board was connected in this recording`);
  const beside = (other: string) => join(dirname(path), other);
  const { seed, fail, delay, strict, repeat, split, meta } = header;
  const flags = {
    seed,
    fail,
    delay,
    strict,
    root: header.root && beside(header.root),
    ...given,
    var: [...(header.var ?? []), ...(given.var ?? [])],
  };
  const loaded = await loadForRun(paths.length > 0 ? paths : header.paths.map(beside), flags);
  const plan = narrowed(loaded.plan, header.only);
  const outputs = prepareOutputs(flags, [path, ...loaded.sources]);

  const players = new Map<string, Player>();
  const targets = boards.map((entries) => targetOf(entries, players, plan, header));
  const options: RunOptions = {
    strict: flags.strict,
    repeat,
    split,
    meta,
    snapshots: new Snapshots(plan),
    ask: async (_, { name }) => players.get(name)?.answer(),
    onFailure({ id }, { board, round, attempts = [] }) {
      const player = players.get(board);
      if (player?.has({ id, round, attempt: attempts.length + 2 })) return 'retry';
      const choice = player?.choiceFor(id, round);
      return choice === 'skip' ? undefined : choice;
    },
    beforeTest: async ({ id }, board, round) => (players.get(board)?.choiceFor(id, round) === 'skip' ? 'skip' : 'run'),
  };
  const screen = screenOn(outputs.usesStdout ? process.stderr : process.stdout, () => {});
  const view = {
    verbosity: flags.verbosity,
    rerun: (place: string) => commandLine('replay', path, place, '-v', '3'),
  };
  const record = await runShown(plan, targets, options, screen, view, (record) => {
    record.replayed = true;
    const passed = [...players.values()].flatMap((player) => (player.mismatch ? [] : player.unplayed()));
    const note = `The recording has ${counted(passed.length, 'group')} of lines that the test files no longer send. The first is from ${passed[0]?.place}.`;
    if (passed.length > 0 && flags.verbosity !== 0) screen.write(renderNote('note', note));
  });
  await outputs.write(record);
  return [...players.values()].some(({ mismatch }) => mismatch) ? EXIT.usage : exitCodeOf(record);
}

function targetOf(entries: Entry[], players: Map<string, Player>, plan: Plan, { split, repeat }: Header): Target {
  const { name = 'recording', port = 'recording' } = entries.find((entry) => is(entry, 'port')) ?? {};
  const found = entries.find((entry) => is(entry, 'board'));
  const player =
    found &&
    new Player(entries, { firmware: found.firmware, build: found.build, id: found.id, simulated: found.simulated });
  const target: Target = {
    name,
    port,
    simulated: false,
    async connect(listener) {
      if (!player) throw new BenchError('in this recording, the board never answered when test-master connected');
      player.listen(listener);
      player.start();
      return { board: player, close: async () => {} };
    },
  };
  if (!player) return split ? { ...target, queue: () => undefined } : target;
  players.set(name, player);
  if (!split) return target;

  // Each board replays the files that it ran. The first board also gets the files that no board ran, so that they are reported as not recorded.
  const next = queueOf(plan, repeat);
  const isFirst = players.size === 1;
  const queue: Target['queue'] = () => {
    for (let place = next(); place; place = next()) {
      const { suite, round } = place;
      const took = (other: Player) => suite.tests.some(({ id }) => other.has({ id, round }));
      if (took(player) || (isFirst && ![...players.values()].some(took))) return place;
    }
    return undefined;
  };
  return { ...target, queue };
}

/** The tests that the recorded run had selected. One whose lines were edited has a new id, and is kept so that it is noticed. */
function narrowed(plan: Plan, only: Header['only']): Plan {
  if (!only) return plan;
  const present = new Set(plan.suites.flatMap(({ tests }) => tests.map(({ id }) => id)));
  const ids = new Set(only.map(({ id }) => id));
  const edited = new Set(only.filter(({ id }) => !present.has(id)).map(({ label }) => label));
  const isKept = ({ id, label }: Test) => ids.has(id) || edited.has(label);
  const suites = plan.suites.map((suite) => ({ ...suite, tests: suite.tests.filter(isKept) }));
  return {
    ...plan,
    suites: suites.filter(({ tests }, index) => tests.length > 0 || plan.suites[index]?.tests.length === 0),
  };
}
