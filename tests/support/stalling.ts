import { join } from 'node:path';
import { connectBoard } from '../../src/runner/connect-board.js';
import { markDelays } from '../../src/runner/mark-delays.js';
import { runPlan } from '../../src/runner/run.js';
import { Snapshots } from '../../src/runner/snapshots.js';
import { createSimulator } from '../../src/simulator/index.js';
import { loadPlan } from '../../src/suite/load.js';
import { skippingClock, stallProofClock } from '../../src/transport/clock.js';
import { tampered } from './faults.js';
import { folderWith } from './folder.js';

/**
 * Runs test objects on a simulator that goes on while the host is stalled. A stall of `ms` begins `afterMs` after the first
 * line that matches `line`: no timer of the host's fires in it, and no input is read. There may be a list of them.
 * A `delay` is given in the same way, and holds up only the wire, in both directions. The host loses `slowStartMs`
 * as each group of steps starts. Gives the record as it is stored.
 */
export async function runStalled(
  model,
  objects,
  { stall, delay, isHostBusy = true, slowStartMs = 0, faults, files, ...options } = {},
) {
  const { plan } = loadPlan([join(folderWith({ 'root.cfg': '', 'tests.json': objects, ...files }), 'tests.json')], {});
  const time = skippingClock();
  const simulator = createSimulator({ ...model, clock: time });
  const pauses = [stall ?? delay ?? []].flat().map((pause) => ({ ...pause, ms: pause.ms ?? 1500, from: Infinity }));
  /** Timers fire before input is read, as in Node. */
  const whenAwake = (action, lagMs) => {
    const pause = pauses.find(({ from, ms }) => time.now() >= from && time.now() < from + ms + lagMs);
    return pause ? time.after(pause.from + pause.ms + lagMs - time.now(), action) : void action();
  };
  let lostMs = 0;
  const wall = {
    now: () => time.now() + lostMs,
    after(ms, action) {
      if (delay) return time.after(ms, action);
      let cancel = time.after(ms, () => {
        cancel = whenAwake(action, 0) ?? cancel;
      });
      return () => cancel();
    },
  };
  const tap = tampered(simulator.open, time, faults);
  const open = async (receiver) => {
    const wire = await tap.open({ lost: receiver.lost, data: (bytes) => whenAwake(() => receiver.data(bytes), 1) });
    return { ...wire, write: (bytes) => (delay ? whenAwake(() => wire.write(bytes), 1) : wire.write(bytes)) };
  };

  const connect = async (listener) => {
    const clock = stallProofClock((ms) => board.mark({ mark: 'stalled', ms }), wall);
    const board = await connectBoard(open, clock, { listener });
    markDelays(board, () => isHostBusy);
    board.listen(({ dir, data, mark }) => {
      if (mark === 'start') lostMs += slowStartMs;
      for (const pause of pauses)
        if (dir === 'tx' && pause.from === Infinity && pause.line.test(data)) pause.from = time.now() + pause.afterMs;
    });
    return { board, close: () => board.close() };
  };
  const target = { name: 'bench', port: 'bench', simulated: true, connect };
  const record = await runPlan(plan, [target], { snapshots: new Snapshots(plan), ...options });
  simulator.dispose();
  return JSON.parse(JSON.stringify({ ...record, startedAt: undefined }));
}
