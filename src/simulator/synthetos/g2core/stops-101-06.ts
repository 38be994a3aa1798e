import { endProgram, stopProgram } from '../gcode/program-flow.js';
import { holdAtRest } from '../hold.js';
import { STATE } from '../status.js';
import { ALARM, stateAfter, unlatch } from './stops.js';
import { Stops101 } from './stops-101.js';

/** Build 101.06: a stop cuts a dwell short, a flush drops all input, and an alarm kills the job and latches. */
export class Stops10106 extends Stops101 {
  /** The state to enter once the job is killed. */
  private alarmState: number | undefined;
  /** Set by `!` in a dwell with nothing behind it. That hold outlives a kill, and so does the spindle. */
  private outlivesKill = false;

  override hold(): void {
    const { hold, planner } = this.machine;
    if (hold === 'off') this.outlivesKill = Boolean(planner.dwell?.programmed) && !planner.first;
    if (hold === 'off' && planner.dwell?.programmed) {
      planner.hold();
      this.enter();
    } else super.hold();
  }

  override alarm(status: number, message: string): void {
    const { machine } = this;
    const state = stateAfter(status);
    if (machine.alarmed && machine.state >= state) return;
    super.alarm(status, message);
    machine.reports.request('later');
    if (status === ALARM.panic || machine.hold !== 'off') return;
    this.alarmState = state;
    this.wanted = 'kill';
    this.brake(() => this.endJob());
  }

  override clear(): void {
    const { machine } = this;
    const { state } = machine;
    unlatch(machine);
    if (state === STATE.alarm) stopProgram(machine);
    if (state === STATE.shutdown) endProgram(machine);
  }

  override poll(): void {
    if (this.wanted === 'flush' && !this.changing && this.machine.hold !== 'braking') this.wiring.dropAllInput();
    super.poll();
  }

  protected override brake(then: () => void): void {
    const { hold, planner } = this.machine;
    if (hold === 'off' && planner.dwell?.programmed && planner.current) planner.hold();
    else super.brake(then);
  }

  protected override leaveRoutine(): void {
    this.machine.continueRoutine();
  }

  protected override endJob(): void {
    const { machine, alarmState } = this;
    const spindle = this.outlivesKill && machine.hold === 'held' ? machine.tooling.spindle : undefined;
    this.alarmState = undefined;
    this.outlivesKill = false;
    super.endJob();
    if (spindle !== undefined) {
      machine.flush();
      machine.tooling.spindle = spindle;
      machine.tooling.resume();
      holdAtRest(machine);
    }
    if (alarmState === undefined) return;
    machine.state = alarmState;
    // The end of an open cycle overwrites the alarm.
    if (machine.inCycle) machine.queue(() => Object.assign(machine, { state: STATE.ended }));
  }
}
