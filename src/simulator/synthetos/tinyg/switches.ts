import { isInputClosed, PROBE_INPUT } from '../inputs.js';
import type { SynthetosMachine } from '../machine.js';
import { STATE, STATUS } from '../status.js';
import type { TinygBuild } from './builds.js';

/** The bits of `sn` and `sx`. Only build 449 has `probe`. */
export const MODE = { off: 0, homing: 1, limit: 2, probe: 4 };
const DEGLITCH_MS = 30;
const LIMIT_HIT_440 = 204;

export const modeOf = ({ setting }: SynthetosMachine, input: number): number =>
  setting('xyza'.charAt((input - 1) >> 1) + (input % 2 ? 'sn' : 'sx'));

/** What a TinyG does when a switch changes. In homing and probing, any switch that is enabled ends the move. */
export class Switches {
  private limitThrown = false;

  constructor(
    private readonly build: TinygBuild,
    private readonly machine: SynthetosMachine,
  ) {}

  changed(input: number): void {
    const { machine } = this;
    const mode = modeOf(machine, input);
    const routine = machine.routine?.stat === undefined ? undefined : machine.routine.kind;
    if (this.build.generation === 440) {
      if (mode === MODE.off && !(routine === 'probing' && input === PROBE_INPUT)) return;
      // A limit is thrown by a switch that opens, too.
      machine.timeline.after(DEGLITCH_MS, () => {
        if (machine.routine?.stat !== undefined) machine.skipMove();
        else if (mode & MODE.limit) this.limitThrown = true;
      });
    } else if (mode !== MODE.off) {
      const closed = isInputClosed(machine.host.rig, input);
      machine.reports.request('now');
      if (routine === 'homing' || (routine && closed)) machine.skipMove();
      else if (closed && mode & MODE.limit)
        machine.host.alarm(STATUS.limitHit, `Limit hit [$clear to reset, $lim=0 to override] - input ${input}`);
    }
  }

  /**
   * Shuts build 440 down for a limit, and returns whether it did. Queued moves run on. Their end overwrites the state,
   * so that the limit is raised a second time.
   */
  poll(): boolean {
    const { machine } = this;
    if (!this.limitThrown || machine.state === STATE.alarm || machine.state === STATE.tinygShutdown) return false;
    machine.host.exception(LIMIT_HIT_440, 'Limit switch hit - Shutdown occurred');
    machine.queue(() => machine.tooling.stopSpindle());
    machine.state = STATE.tinygShutdown;
    return true;
  }
}
