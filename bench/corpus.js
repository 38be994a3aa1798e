// Measurements on Synthetos's public tests.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../dist/index.js';
import { connectBoard } from '../dist/runner/connect-board.js';
import { runPlan } from '../dist/runner/run.js';
import { Snapshots } from '../dist/runner/snapshots.js';
import { createSimulator } from '../dist/simulator/index.js';
import { loadPlan } from '../dist/suite/load.js';
import { skippingClock } from '../dist/transport/clock.js';
import { bareNode, CLI, CORPUS, medians, ratio, testFile, timeNode, timeRun } from './harness.js';

const root = join(CORPUS, 'g2-0.99');
const SAMPLE_MS = 5;

/** Seconds by the simulator's clock: the whole run, and the part that its motion, dwells and pauses need. */
async function boardTimes(name) {
  const { plan } = loadPlan([join(root, name)], { root, overrides: { fail: 'soft' } });
  const clock = skippingClock();
  const simulator = createSimulator({ firmware: 'g2core', clock });
  let [neededMs, startedAt, busyAt, pausesMs] = [0, 0, 0, 0];
  let stopSampling;
  const sample = () => {
    const { moving, dwelling } = simulator.inspect();
    if (moving || dwelling) busyAt = clock.now();
    stopSampling = clock.after(SAMPLE_MS, sample);
  };
  const count = ({ mark, actions }) => {
    if (mark === 'begin') pausesMs = actions.reduce((sum, { pause = 0 }) => sum + 1000 * pause, 0);
    if (mark === 'start') startedAt = clock.now();
    if (mark === 'end') neededMs += Math.max(pausesMs, busyAt - startedAt);
  };
  const connect = async (listener, signal) => {
    const board = await connectBoard(simulator.open, clock, { listener, signal });
    board.listen(count);
    return { board, close: () => board.close() };
  };
  sample();
  await runPlan(plan, [{ name, port: 'sim', simulated: true, connect }], { snapshots: new Snapshots(plan) });
  stopSampling();
  simulator.dispose();
  return [clock.now() / 1000, neededMs / 1000];
}

async function wholeSuite(names) {
  const oneQuery = testFile(1, () => ({ t: { send: ['{fb:n}'] }, r: { status: 0 } }));
  const [start] = await medians(5, () => timeRun({}, oneQuery));
  let [whole, needed] = [0, 0];
  for (const name of names) {
    const times = await boardTimes(name);
    [whole, needed] = [whole + start + times[0], needed + times[1]];
  }
  return ratio('All the public tests, against their motion and pauses', [whole, needed], 1.118);
}

async function agreement(verdicts) {
  const agreed = [];
  const startedAt = performance.now();
  for (const [name, theirs] of verdicts) {
    const { tests } = await run(join(root, name), { port: 'sim', root, fail: 'soft' });
    const ours = tests.filter(({ kind, outcome }) => kind === 'test' && outcome !== 'skipped');
    for (const [index, [verdict]] of theirs.entries())
      if (verdict === 'passed') agreed.push(ours[index]?.outcome === 'passed');
  }
  const passed = agreed.filter(Boolean).length;
  return [
    {
      name: 'Seconds for the public tests on the simulator, in process',
      value: (performance.now() - startedAt) / 1000,
      most: 30,
    },
    {
      name: 'Percent of those the firmware passes that pass there',
      value: (100 * passed) / agreed.length,
      least: 95,
      detail: `${passed} of ${agreed.length}`,
    },
  ];
}

export async function corpus() {
  if (!existsSync(CORPUS)) return [{ name: `The public tests: skipped, as ${CORPUS} is absent` }];
  const checking = await medians(11, () => timeNode([CLI, 'check', root], 2), bareNode);
  const verdicts = Object.entries(JSON.parse(readFileSync(join(CORPUS, 'verdicts.json'), 'utf8')));
  const isModelled = ([name]) => /^00[12]|\/(g(00|02|04|20|28|53|92)-|feedhold\/)/.test(name);
  return [
    ratio('check of the public files against a bare Node start', checking, 10),
    ...(await agreement(verdicts.filter(isModelled))),
    await wholeSuite(verdicts.map(([name]) => name)),
  ];
}
