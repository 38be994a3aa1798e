import { at, type Vector } from '../../motion/vector.js';
import { queueMove } from '../gcode/moves.js';
import { endProgram } from '../gcode/program-flow.js';
import { holdAtRest } from '../hold.js';
import type { Program, SynthetosMachine } from '../machine.js';
import { NO_MOTION } from '../modes.js';
import { STATE } from '../status.js';
import { PAUSED } from '../tooling.js';
import { ALARM, halt, JOB_KILLED, type Stops, unlatch, type Wiring } from './stops.js';

const Z = 2;
const BAD_STATE = 89;

/**
 * Build 101.03: once stopped, the machine switches to a second planner, which lifts Z and pauses the spindle
 * and the coolant. Leaving the hold undoes that first, whether it is to resume or to flush. An alarm is only reported.
 */
export class Stops101 implements Stops {
  protected wanted: 'resume' | 'flush' | 'kill' | undefined;
  /** Set while the second planner runs the steps into or out of the hold. */
  protected changing = false;
  private suspended: Program | undefined;
  /** Set while a resume waits for the spindle. */
  private cancelSpinUp: (() => void) | undefined;

  constructor(
    protected readonly machine: SynthetosMachine,
    protected readonly wiring: Wiring,
  ) {}

  get blocksGcode(): boolean {
    return this.machine.hold !== 'off';
  }

  hold(): void {
    const { machine } = this;
    if (this.cancelSpinUp) this.holdAgain();
    // A second `!` cancels a hold that began at rest.
    else if (machine.hold === 'idle') this.resume();
    else if (machine.hold === 'off' && !machine.planner.current && !machine.planner.dwell) holdAtRest(machine);
    else this.brake(() => this.enter());
  }

  resume(): void {
    if (this.machine.hold === 'off') this.machine.wake();
    else this.wanted ??= 'resume';
  }

  flush(): void {
    if (this.machine.hold !== 'off' && this.wanted !== 'kill') this.wanted = 'flush';
  }

  kill(): void {
    const { planner } = this.machine;
    this.wiring.dropEarlierInput();
    if (this.machine.alarmed) return;
    this.wanted = 'kill';
    if (planner.dwell?.programmed && planner.first?.kind === 'command') {
      // A firmware bug: the step loader still holds the command that the kill clears, and calls it after the dwell.
      planner.dwell.onEnd = this.wiring.crash;
      this.endJob();
    } else this.brake(() => this.endJob());
  }

  alarm(status: number, message: string): void {
    const { machine } = this;
    if (machine.state === STATE.panic) return;
    machine.host.exception(status, message);
    if (status !== ALARM.panic) return;
    this.abandonSecondPlanner();
    halt(machine, STATE.panic);
  }

  /** The rest of the move stays queued, as if it were parked. */
  stopForInput(): void {
    const { machine } = this;
    this.brake(() => {
      machine.hold = 'off';
      machine.closeCycle();
      machine.parked = true;
      machine.planner.resume();
    });
  }

  clear(): void {
    unlatch(this.machine);
  }

  poll(): void {
    const { machine, wanted, suspended } = this;
    if (!wanted || this.changing || machine.hold === 'braking' || machine.hold === 'stuck') return;
    if (wanted === 'kill') this.endJob();
    else if (suspended) this.spinUp(() => this.leave(suspended));
    else this.endHold();
  }

  protected brake(then: () => void): void {
    const { machine } = this;
    if (machine.hold !== 'off' || !machine.planner.current) return;
    machine.hold = 'braking';
    machine.planner.brake(then);
  }

  protected enter(): void {
    const { machine } = this;
    const { position } = machine.planner;
    this.suspended = machine.program;
    machine.hold = 'held';
    machine.program = {
      modes: { ...machine.program.modes, feed: 0, motion: NO_MOTION },
      target: position,
      planner: machine.newPlanner(machine.traits.heldQueue ?? 0, position),
      inHold: true,
    };
    this.changing = true;
    this.traverse(position.with(Z, at(position, Z) + machine.setting('zl')));
    machine.queue(() => {
      machine.tooling.pause();
      machine.reports.request('now');
      this.changing = false;
    });
  }

  protected endJob(): void {
    const { machine } = this;
    this.abandonSecondPlanner();
    machine.flush();
    this.leaveRoutine('kill');
    machine.tooling.allOff();
    machine.host.exception(JOB_KILLED, 'Kill job - Job killed by ^d');
    machine.reports.request('now');
    endProgram(machine);
  }

  /** Homing and probing are not told of a flush. They then jam, or after a kill the firmware panics. */
  protected leaveRoutine(cause: 'flush' | 'kill'): void {
    const { machine } = this;
    if (machine.routine?.stat === undefined) return;
    if (cause === 'flush') machine.hold = 'stuck';
    else
      machine.queue(() => {
        machine.host.exception(
          BAD_STATE,
          'State management assertion failure - cm_get_combined_state() undefined state',
        );
        halt(machine, STATE.panic);
        machine.reports.request('now');
      });
  }

  private spinUp(then: () => void): void {
    const { tooling, traits, timeline } = this.machine;
    if (!traits.resumeSpinUpMs || tooling.spindle !== PAUSED) {
      then();
      return;
    }
    this.changing = true;
    tooling.resume();
    this.cancelSpinUp = timeline.after(traits.resumeSpinUpMs, () => {
      this.cancelSpinUp = undefined;
      then();
    });
  }

  private holdAgain(): void {
    this.forgetSpinUp();
    this.changing = false;
    if (this.wanted !== 'kill') this.wanted = undefined;
    this.machine.tooling.pause();
  }

  private forgetSpinUp(): void {
    this.cancelSpinUp?.();
    this.cancelSpinUp = undefined;
  }

  private leave(suspended: Program): void {
    const { machine } = this;
    const { position } = suspended.planner;
    this.changing = true;
    machine.reports.request('later');
    machine.queue(() => machine.tooling.resume());
    this.traverse(position.with(Z, at(machine.program.target, Z)));
    this.traverse(position);
    machine.queue(() => {
      this.changing = false;
      if (this.wanted === 'kill') return;
      this.suspended = undefined;
      machine.program = suspended;
      machine.reports.request('now');
      this.endHold();
    });
  }

  private endHold(): void {
    const { machine, wanted } = this;
    this.wanted = undefined;
    machine.hold = 'off';
    if (wanted === 'flush' && machine.defect !== 'ignored-flush') {
      machine.flush();
      this.leaveRoutine('flush');
    }
    machine.planner.resume();
  }

  private traverse(to: Vector): void {
    const { machine } = this;
    if (queueMove(machine, machine.program.target, to, machine.workOffset())) machine.program.target = to;
  }

  private abandonSecondPlanner(): void {
    const { machine, suspended } = this;
    this.forgetSpinUp();
    this.suspended = this.wanted = undefined;
    this.changing = false;
    if (!suspended) return;
    machine.planner.flush();
    suspended.planner.origin = machine.planner.position;
    machine.program = suspended;
  }
}
