import type { Bench } from '../board.js';
import type { Vector } from '../motion/vector.js';
import type { Build } from './builds.js';
import { Drive } from './drive.js';
import { MainLoop, type Task } from './main-loop.js';
import { Outputs } from './outputs.js';
import { MODES_AT_RESET, type Program, workOffset } from './program.js';
import { AXES, ORIGIN, Store } from './store.js';

/** `Hold:1` is FluidNC after a hold that came during its reset: it reads lines, and queues moves that never start. */
export type State = 'Idle' | 'Run' | 'Jog' | 'Hold' | 'Hold:1' | 'Door' | 'Home' | 'Alarm' | 'Check' | 'Sleep' | 'Tool';
/** A field of the status report that comes only now and then. */
export type Field = 'WCO' | 'WCS' | 'Ov' | 'A' | 'H' | 'T' | 'TLR';

/** The `$1` that keeps the motors on. */
const NEVER_IDLE = 255;
const LATHE = 2;
const LOCKS_UNTIL_HOMED = 2;
const LOCK_CAN_BE_OVERRIDDEN = 6;

/** The state of the controller, which lines and real-time bytes both act on. */
export class GrblMachine {
  state: State = 'Idle';
  /** The latest alarm. */
  alarm = 0;
  /** After a limit, until the reset. */
  needsReset = false;
  homed = false;
  dwelling = false;
  toolInSpindle = 0;
  /** From M6 until the resume. Once the change is acknowledged, lines are read again so that the operator can jog. */
  toolChange: 'waiting' | 'acknowledged' | undefined;
  program: Program = { modes: { ...MODES_AT_RESET }, position: ORIGIN, g92: ORIGIN, toolOffset: ORIGIN };
  probe = { position: ORIGIN, touched: false };
  /** While probing: the state of the pin that ends the move. */
  probingFor: boolean | undefined;
  /** After a probe has touched, Grbl takes a reset for one in motion until it next moves or resumes. */
  seemsToBrake = false;
  /** The fields that have changed since the last report. */
  readonly due = new Set<Field>();
  readonly store: Store;
  readonly drive: Drive;
  readonly outputs: Outputs;
  readonly loop: MainLoop;
  private stepping = false;
  private cancelling = false;

  constructor(
    readonly build: Build,
    readonly bench: Bench,
    homing: boolean,
    /** Stops dead, switches the outputs off and abandons the running task. */
    readonly reset: (alarm?: number) => void,
  ) {
    this.store = new Store(build, homing);
    this.drive = new Drive(bench, this.store, build.plannerSlots, () => !this.is('Hold:1'));
    this.outputs = new Outputs(this.store, build.spindleEnablePin);
    this.loop = new MainLoop(bench.timeline);
  }

  get workOffset(): Vector {
    return workOffset(this.program, this.store, this.bench.defect);
  }

  /** No line is read, and the one in hand gets no further. */
  get suspended(): boolean {
    const awaitsTool = this.is('Tool') && this.toolChange === 'waiting';
    return (
      this.cancelling || awaitsTool || this.is('Hold', 'Door') || (this.is('Sleep') && !this.build.readsLinesAsleep)
    );
  }

  get isLathe(): boolean {
    return this.build.hasLatheMode && this.store.get('mode') === LATHE;
  }

  get trippedLimits(): string[] {
    return AXES.filter((_, axis) => this.drive.limitTripped(axis, this.build.invertsLimitsByAxis));
  }

  /** Grbl keeps its motors on for `$1` ms after they stop, and does nothing else meanwhile. */
  get idleDelayMs(): number {
    const ms = this.store.get('idleDelay');
    return !this.build.stallsAfterMotion || ms === NEVER_IDLE || this.is('Home') ? 0 : ms;
  }

  is(...states: State[]): boolean {
    return states.includes(this.state);
  }

  /** Grbl asks for homing only at power-up, and grblHAL as the bits of `$22` say. */
  needsHoming(poweringUp: boolean): boolean {
    const { store } = this;
    if (this.homed || !store.bit('homing', 0)) return false;
    if (!this.build.homingLockBits) return poweringUp;
    return store.bit('homing', LOCKS_UNTIL_HOMED) && (poweringUp || !store.bit('homing', LOCK_CAN_BE_OVERRIDDEN));
  }

  print(...lines: string[]): void {
    for (const line of lines) this.bench.send(`${line}\r\n`);
  }

  say(message: string): void {
    this.print(`[MSG:${message}]`);
  }

  *raise(alarm: number): Task {
    this.state = 'Alarm';
    this.alarm = alarm;
    this.print(`ALARM:${alarm}`);
    yield* this.loop.delay(this.build.alarmPauseMs);
  }

  *finishMotion(): Task {
    yield () => !this.is('Run', 'Jog') && !(this.is('Hold:1') && this.drive.planner.pending > 0);
  }

  /** Brakes, and then drops the queue. */
  cancelMotion(): void {
    this.cancelling = true;
    this.drive.brake(this.build.brakeLagMs.cancel);
  }

  /** Stops dead. The parser goes on from where the machine stands. */
  halt(): void {
    this.drive.halt();
    this.cancelling = false;
    this.probingFor = undefined;
    this.program.position = this.drive.position;
  }

  switchOff(): void {
    this.outputs.switchOff();
    this.due.add('A');
  }

  /** grblHAL keeps G92 and the tool offset. */
  resetProgram(): void {
    const { program, store, build, drive } = this;
    const toolOffset = build.keepsOffsetsAtReset ? program.toolOffset : ORIGIN;
    this.program = {
      modes: { ...MODES_AT_RESET, tool: this.toolInSpindle },
      position: drive.position,
      g92: store.point('G92'),
      toolOffset,
    };
    this.outputs.resetOverrides();
    this.dwelling = this.seemsToBrake = false;
    this.toolChange = undefined;
  }

  noticeStop(): void {
    const { moving } = this.drive.planner;
    if (this.stepping && !moving) this.loop.stall(this.idleDelayMs);
    this.stepping = moving;
  }

  /** Leaves a state whose motion has ended. */
  settle(): void {
    const { planner } = this.drive;
    if (planner.moving) return;
    if (this.cancelling) this.halt();
    if (this.is('Run', 'Jog') && planner.pending === 0) this.state = this.toolChange ? 'Tool' : 'Idle';
  }
}
