import { endProgram } from '../gcode/interpreter.js';
import { queueMove } from '../gcode/moves.js';
import { type Hold, InPlaceHold } from '../hold.js';
import type { Machine, Program } from '../machine.js';
import { NO_MOTION } from '../modes.js';
import { at, type Vector } from '../motion/vector.js';
import { STATE } from '../status.js';
import { ALARM } from './settings.js';

/** The ways in which a g2core stops. */
export interface Stops extends Hold {
  readonly blocksGcode: boolean;
  /** ^D. */
  kill(): void;
  alarm(status: number, message: string): void;
  /** `{clear:n}`. */
  clear(): void;
}

/** What stopping does to the board around the machine. */
export interface Wiring {
  /** Drops the input that came before the control at hand. */
  dropEarlierInput(): void;
  crash(): void;
}

const JOB_KILLED = 207;
const SECOND_PLANNER_SLOTS = 12;
const Z = 2;

/** Stops without braking. */
function halt(machine: Machine, state: number): void {
  machine.flush();
  machine.tooling.allOff();
  machine.inCycle = false;
  machine.state = state;
}

function unlatch(machine: Machine): void {
  if (machine.state === STATE.alarm) machine.state = STATE.stopped;
  if (machine.state === STATE.shutdown) machine.state = STATE.ready;
}

/**
 * Build 100: a flush also switches everything off. An alarm or ^D latches, and holds and flushes what moves.
 * With nothing to hold it leaves the spindle and the coolant on.
 */
export class LatchingStops extends InPlaceHold implements Stops {
  readonly blocksGcode = false;

  constructor(
    machine: Machine,
    private readonly wiring: Wiring,
  ) {
    super(machine, () => machine.tooling.allOff());
  }

  kill(): void {
    this.alarm(JOB_KILLED, 'Kill job - EOT Received');
  }

  alarm(status: number, message: string): void {
    const { machine } = this;
    const state = { [ALARM.panic]: STATE.panic, [ALARM.shutdown]: STATE.shutdown }[status] ?? STATE.alarm;
    if (machine.alarmed && machine.state >= state) return;
    machine.host.exception(status, message);
    machine.reports.request('later');
    if (state !== STATE.alarm) halt(machine, state);
    machine.state = state;
    this.hold();
    if (machine.hold !== 'off' || machine.inCycle) this.flush();
  }

  clear(): void {
    if (this.machine.state === STATE.alarm) this.wiring.dropEarlierInput();
    unlatch(this.machine);
  }
}

/**
 * Build 101: once stopped, the machine switches to a second planner, which lifts Z and pauses the spindle
 * and the coolant. Leaving the hold undoes that first, whether it is to resume or to flush.
 */
export class SecondPlannerStops implements Stops {
  private suspended: Program | undefined;
  /** Set while the second planner runs the steps into or out of the hold. */
  private changing = false;
  private wanted: 'resume' | 'flush' | 'kill' | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly wiring: Wiring,
  ) {}

  get blocksGcode(): boolean {
    return this.machine.hold !== 'off';
  }

  hold(): void {
    this.brake(() => this.enter());
  }

  resume(): void {
    const { machine } = this;
    if (machine.hold !== 'off') this.wanted ??= 'resume';
    else if (!machine.planner.current && machine.planner.first?.kind === 'move') {
      machine.openCycle();
      machine.planner.resume();
    }
  }

  flush(): void {
    if (this.machine.hold !== 'off' && this.wanted !== 'kill') this.wanted = 'flush';
  }

  kill(): void {
    const { planner } = this.machine;
    this.wiring.dropEarlierInput();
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

  clear(): void {
    unlatch(this.machine);
  }

  poll(): void {
    const { machine, wanted, suspended } = this;
    if (!wanted || this.changing || machine.hold === 'braking') return;
    if (wanted === 'kill') this.endJob();
    else if (suspended) this.leave(suspended);
  }

  private brake(then: () => void): void {
    const { machine } = this;
    if (machine.hold !== 'off' || !machine.planner.current) return;
    machine.hold = 'braking';
    machine.planner.brake(then);
  }

  private enter(): void {
    const { machine } = this;
    const { position } = machine.planner;
    this.suspended = machine.program;
    machine.hold = 'held';
    machine.program = {
      modes: { ...machine.program.modes, feed: 0, motion: NO_MOTION },
      target: position,
      planner: machine.newPlanner(SECOND_PLANNER_SLOTS, position),
    };
    this.changing = true;
    this.traverse(position.with(Z, at(position, Z) + machine.setting('zl')));
    machine.queue(() => {
      machine.tooling.pause();
      machine.reports.request('now');
      this.changing = false;
    });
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
      const { wanted } = this;
      this.changing = false;
      if (wanted === 'kill') return;
      this.suspended = this.wanted = undefined;
      machine.program = suspended;
      machine.hold = 'off';
      if (wanted === 'flush' && machine.defect !== 'ignored-flush') machine.flush();
      suspended.planner.resume();
    });
  }

  private traverse(to: Vector): void {
    const { machine } = this;
    if (queueMove(machine, machine.program.target, to, machine.workOffset())) machine.program.target = to;
  }

  private abandonSecondPlanner(): void {
    const { machine, suspended } = this;
    this.suspended = this.wanted = undefined;
    this.changing = false;
    if (!suspended) return;
    machine.planner.flush();
    suspended.planner.origin = machine.planner.position;
    machine.program = suspended;
  }

  private endJob(): void {
    const { machine } = this;
    this.abandonSecondPlanner();
    machine.flush();
    machine.tooling.allOff();
    machine.host.exception(JOB_KILLED, 'Kill job - Job killed by ^d');
    machine.reports.request('now');
    endProgram(machine);
  }
}
