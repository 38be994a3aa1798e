import type { Hold } from '../hold.js';
import type { SynthetosMachine } from '../machine.js';
import { STATE } from '../status.js';

/** The ways in which a g2core stops. */
export interface Stops extends Hold {
  readonly blocksGcode: boolean;
  /** ^D. */
  kill(): void;
  alarm(status: number, message: string): void;
  /** For an input whose action is to stop. */
  stopForInput(): void;
  /** `{clear:n}`. */
  clear(): void;
}

/** What stopping does to the board around the machine. */
export interface Wiring {
  /** Drops the input that came before the control at hand. */
  dropEarlierInput(): void;
  dropAllInput(): void;
  crash(): void;
}

export const ALARM = { shutdown: 5, panic: 6, host: 18 };
export const JOB_KILLED = 207;

export const stateAfter = (status: number): number =>
  ({ [ALARM.panic]: STATE.panic, [ALARM.shutdown]: STATE.shutdown })[status] ?? STATE.alarm;

/** Stops without braking. */
export function halt(machine: SynthetosMachine, state: number): void {
  machine.flush();
  machine.tooling.allOff();
  machine.inCycle = false;
  machine.routine = undefined;
  machine.state = state;
}

export function unlatch(machine: SynthetosMachine): void {
  if (machine.state === STATE.alarm) machine.state = STATE.stopped;
  if (machine.state === STATE.shutdown) machine.state = STATE.ready;
}
