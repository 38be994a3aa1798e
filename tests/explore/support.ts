import { join } from 'node:path';
import { explore } from '../../src/explore/explore.js';
import { connectBoard } from '../../src/runner/connect-board.js';
import { portOf } from '../../src/runner/ports.js';
import { runPlan } from '../../src/runner/run.js';
import { Snapshots } from '../../src/runner/snapshots.js';
import { createSimulator } from '../../src/simulator/index.js';
import { loadPlan } from '../../src/suite/load.js';
import { skippingClock } from '../../src/transport/clock.js';
import { tampered } from '../support/faults.js';
import { folderWith } from '../support/folder.js';

const asPort = async (port) => (typeof port === 'string' ? portOf(port, {}) : port);

/** Explores for so many cases. A port is a spec such as `sim:grbl`, or one from below. */
export async function exploreOn(now, { old, folder = folderWith(), ...options } = {}) {
  const record = await explore({
    lanes: [{ now: await asPort(now), old: old && (await asPort(old)) }],
    seconds: 1e6,
    cases: 1000,
    seed: 1,
    writes: 1000,
    folder: join(folder, 'findings'),
    saving: { folder, commandFor: (path) => `test-master ${path}` },
    signal: new AbortController().signal,
    ...options,
  });
  const findings = record.explored?.findings ?? [];
  return { record, folder, findings, fresh: findings.filter(({ standing }) => standing === 'new') };
}

/** The outcome of a file on a freshly started board. */
export async function outcomeOf(path, port) {
  const { plan, diagnostics } = loadPlan([path]);
  const { connect } = await asPort(port);
  const target = { name: 'board', port: 'board', simulated: true, connect: (listener) => connect({ listener }) };
  return (
    diagnostics[0]?.message ?? (await runPlan(plan, [target], { snapshots: new Snapshots(plan), strict: true })).outcome
  );
}

/** A port with faults on its wire. Like `exec:`, it starts a fresh board each time that it is opened. */
export function restartablePort(model, faults = () => ({})) {
  const sent = [];
  const connect = async (options) => {
    const clock = skippingClock();
    const simulator = createSimulator({ ...model, clock });
    const tap = tampered(simulator.open, clock, faults());
    sent.push(tap.sent);
    const board = await connectBoard(tap.open, clock, options);
    return { board, close: () => board.close().finally(() => simulator.dispose()) };
  };
  return { port: 'hosted', simulated: true, connect, sent: () => sent.flat() };
}

/** A port that is taken for a real one: the same board stays behind it. `farthest` is how far each axis truly went. */
export function realPort(model, faults) {
  const clock = skippingClock();
  const simulator = createSimulator({ ...model, clock });
  const tap = tampered(simulator.open, clock, faults);
  const farthest = { x: 0, y: 0, z: 0 };
  const seen = { spindle: false, coolant: false };
  const connect = async (options) => {
    const board = await connectBoard(tap.open, clock, options);
    board.listen(() => {
      const { physical, spindle, coolant } = simulator.inspect();
      for (const axis of Object.keys(farthest)) farthest[axis] = Math.max(farthest[axis], Math.abs(physical[axis]));
      Object.assign(seen, { spindle: seen.spindle || spindle, coolant: seen.coolant || coolant });
    });
    return { board, close: () => board.close() };
  };
  return { port: '/dev/board', simulated: false, connect, simulator, sent: tap.sent, farthest, seen };
}
