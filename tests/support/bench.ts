import { join } from 'node:path';
import { expect } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { connectBoard } from '../../src/runner/connect-board.js';
import { linesOf } from '../../src/runner/hazards.js';
import { runPlan } from '../../src/runner/run.js';
import { settingsKeeper } from '../../src/runner/settings-keeper.js';
import { Snapshots } from '../../src/runner/snapshots.js';
import { createSimulator } from '../../src/simulator/index.js';
import { loadPlan } from '../../src/suite/load.js';
import { skippingClock, sleep } from '../../src/transport/clock.js';
import { tampered } from './faults.js';
import { folderWith } from './folder.js';

export const G2 = { firmware: 'g2core', build: 101.03 };
export const G2_100 = { firmware: 'g2core', build: 100.26 };
export const TINYG = { firmware: 'tinyg', build: 440.21 };
export const G2_106 = { firmware: 'g2core', build: 101.06 };
export const TINYG_449 = { firmware: 'tinyg', build: 449.01 };
export const GRBL = { firmware: 'grbl', build: 20190830 };
export const GRBLHAL = { firmware: 'grblhal', build: 20260817 };
export const FLUIDNC = { firmware: 'fluidnc', build: 40005 };
export const BOARDS = [G2, G2_100, TINYG];
export const ALL_BUILDS = [...BOARDS, G2_106, TINYG_449];

/** Builds a test object as a test file would hold it. Checks such as `r` and `sr` go beside `t`, and all other keys inside. */
export function t(send, { r, sr, er, prb, always, sequence, stats, duration, text, answer, job, ...more } = {}) {
  return {
    t: { label: [send].flat().join(' ').slice(0, 40), send: [send].flat(), ...more },
    r,
    sr,
    er,
    prb,
    always,
    sequence,
    stats,
    duration,
    text,
    answer,
    job,
  };
}

/**
 * Runs test objects on a simulator whose clock skips idle time. Returns the record, the wire `events`, and the real state
 * of the simulated machine at three kinds of moment: whenever the runner judged it to be at rest (`rests`), at the end of
 * the run (`left`), and a minute after the run (`later`). `sent()` lists the tests' lines, and `sent(purpose)` the lines
 * that test-master added, such as `sent('stop')`.
 */
export async function runOn(
  model,
  objects,
  { faults, files, load, prepare, restores, folder, bootWait, ...options } = {},
) {
  folder ??= folderWith({ 'root.cfg': '', 'tests.json': objects, ...files });
  const { plan, diagnostics } = loadPlan([join(folder, 'tests.json')], load);
  expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);

  const clock = skippingClock();
  const simulator = createSimulator({ ...model, clock });
  await prepare?.(simulator, clock);
  const tap = tampered(simulator.open, clock, typeof faults === 'function' ? faults(clock) : faults);
  const [events, rests] = [[], []];
  let [left, phase, movingAt] = [];

  const keeping = { folder, lines: plan.suites.flatMap(linesOf), commandFor: (path) => `test-master ${path}` };
  const connect = async (hear, signal) => {
    const listener = (event) => {
      events.push(event);
      if (event.mark === 'begin') phase = event.take.phase;
      if (event.mark === 'settled') rests.push({ ...event, phase, movingAt, truth: simulator.inspect() });
      if (event.mark === 'start') movingAt = undefined;
      else if (simulator.inspect().moving) movingAt = event.t;
      hear(event);
    };
    const board = await connectBoard(tap.open, clock, { listener, signal, bootWait });
    const close = () => {
      left = simulator.inspect();
      return board.close();
    };
    return { board, close, keeper: restores ? settingsKeeper(board, keeping) : undefined };
  };
  const target = { name: 'bench', port: 'bench', simulated: true, connect };
  const record = await runPlan(plan, [target], { snapshots: new Snapshots(plan, options.updateSnapshots), ...options });
  const elapsedMs = clock.now();
  await sleep(clock, 60_000);
  const later = simulator.inspect();
  simulator.dispose();

  const sent = (own) =>
    events.filter((event) => event.dir === 'tx' && event.own === own).map(({ data }) => data.replace(/\n$/, ''));
  const outcomes = record.tests.map(({ outcome }) => outcome);
  return {
    record,
    tests: record.tests,
    board: record.boards[0],
    outcomes,
    events,
    rests,
    left,
    later,
    sent,
    elapsedMs,
    folder,
  };
}

export const failures = ({ checks }) => checks.filter(({ outcome }) => outcome === 'failed');

/** Options for `runOn` that press Ctrl-C this long after the first test has begun. */
export function interruptedAfter(ms, faults) {
  const controller = new AbortController();
  let [clock, isArmed] = [];
  return {
    signal: controller.signal,
    faults(given) {
      clock = given;
      return faults;
    },
    onEvent({ type }) {
      if (type !== 'started' || isArmed) return;
      isArmed = true;
      clock.after(ms, () => controller.abort(new Halt('interrupted', 'interrupted')));
    },
  };
}

/** A `prepare` option for `runOn`: an earlier program sends this text, or each part of it `ms` apart, and disconnects. */
export const leftAfter =
  (text, ms = 500) =>
  async (simulator, clock) => {
    const wait = (time) => new Promise((resolve) => clock.after(time, resolve));
    const port = await simulator.open({ data() {}, lost() {} });
    for (const part of [text].flat()) {
      await wait(ms);
      port.write(Buffer.from(part));
    }
    await wait(ms);
    await port.close();
  };
