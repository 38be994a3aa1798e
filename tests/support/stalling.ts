import { join } from 'node:path';
import { connectBoard } from '../../src/runner/connect-board.js';
import { runPlan } from '../../src/runner/run.js';
import { Snapshots } from '../../src/runner/snapshots.js';
import { createSimulator } from '../../src/simulator/index.js';
import { loadPlan } from '../../src/suite/load.js';
import { skippingClock, stallProofClock } from '../../src/transport/clock.js';
import { tampered } from './faults.js';
import { folderWith } from './folder.js';

/**
 * Runs test objects on a simulator that goes on while the host is stalled. A stall of `ms` begins `afterMs` after the first
 * line that matches `line`: no timer of the host's fires in it, and no input is read. Gives the record as it is stored.
 */
export async function runStalled(model, objects, { stall, faults, files, ...options } = {}) {
  const { plan } = loadPlan([join(folderWith({ 'root.cfg': '', 'tests.json': objects, ...files }), 'tests.json')], {});
  const time = skippingClock();
  const simulator = createSimulator({ ...model, clock: time });
  let [from, until] = [Infinity, Infinity];
  /** Timers fire before input is read, as in Node. */
  const whenAwake = (action, lagMs) =>
    time.now() >= from && time.now() < until + lagMs ? time.after(until + lagMs - time.now(), action) : void action();
  const wall = {
    now: time.now,
    after(ms, action) {
      let cancel = time.after(ms, () => {
        cancel = whenAwake(action, 0) ?? cancel;
      });
      return () => cancel();
    },
  };
  const tap = tampered(simulator.open, time, faults);
  const open = (receiver) =>
    tap.open({ lost: receiver.lost, data: (bytes) => whenAwake(() => receiver.data(bytes), 1) });

  const connect = async (listener) => {
    const clock = stallProofClock((ms) => board.mark({ mark: 'stalled', ms }), wall);
    const board = await connectBoard(open, clock, { listener });
    board.listen(({ dir, data }) => {
      if (dir !== 'tx' || from !== Infinity || !stall?.line.test(data)) return;
      from = time.now() + stall.afterMs;
      until = from + (stall.ms ?? 1500);
    });
    return { board, close: () => board.close() };
  };
  const target = { name: 'bench', port: 'bench', simulated: true, connect };
  const record = await runPlan(plan, [target], { snapshots: new Snapshots(plan), ...options });
  simulator.dispose();
  return JSON.parse(JSON.stringify({ ...record, startedAt: undefined }));
}
