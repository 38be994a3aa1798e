import { InPlaceHold } from '../hold.js';
import type { SynthetosMachine } from '../machine.js';
import { STATE } from '../status.js';
import { halt, JOB_KILLED, type Stops, stateAfter, unlatch, type Wiring } from './stops.js';

/**
 * Build 100: a flush also switches everything off. An alarm or ^D latches, and holds and flushes what moves.
 * With nothing to hold it leaves the spindle and the coolant on.
 */
export class Stops100 extends InPlaceHold implements Stops {
  readonly blocksGcode = false;

  constructor(
    machine: SynthetosMachine,
    private readonly wiring: Wiring,
  ) {
    super(machine, () => machine.tooling.allOff());
  }

  kill(): void {
    this.alarm(JOB_KILLED, 'Kill job - EOT Received');
  }

  alarm(status: number, message: string): void {
    const { machine } = this;
    const state = stateAfter(status);
    if (machine.alarmed && machine.state >= state) return;
    machine.host.exception(status, message);
    machine.reports.request('later');
    if (state === STATE.alarm) this.latch(state);
    else halt(machine, state);
  }

  stopForInput(): void {
    this.brake();
  }

  /** Probing takes no notice of a flush, and homing jams on it. Neither switches anything off. */
  override poll(): void {
    const { machine } = this;
    if (this.wanted === 'flush' && machine.routine?.stat !== undefined && !machine.planner.moving) {
      this.wanted = undefined;
      if (machine.routine.kind === 'homing') {
        machine.hold = 'stuck';
        machine.planner.hold();
        // The move and the command behind it keep their slots.
        while (machine.planner.pending < 2) machine.queue();
      }
    }
    super.poll();
  }

  clear(): void {
    const { machine } = this;
    if (machine.state === STATE.alarm) {
      this.wiring.dropEarlierInput();
      if (machine.routine) machine.routine.stat = STATE.stopped;
    }
    unlatch(machine);
  }
}
