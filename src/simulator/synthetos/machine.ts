import type { Defect } from '../defects.js';
import { type Course, Planner } from '../motion/planner.js';
import { at, type Vector } from '../motion/vector.js';
import type { Rig } from '../rig.js';
import type { Timeline } from '../timeline.js';
import type { Field } from './fields.js';
import { type Modes, modesAtBoot } from './modes.js';
import { Reports } from './reports.js';
import { Refusal, STATE } from './status.js';
import { Tooling } from './tooling.js';
import type { Traits } from './traits.js';

/** What a machine needs from the board around it. */
export interface Host {
  timeline: Timeline;
  defect: Defect | undefined;
  rig: Rig;
  print(line: string): void;
  /** A reply that no line asked for. */
  reply(fields: Field[], status: number): void;
  exception(status: number, message: string): void;
  alarm(status: number, message: string): void;
}

/** The modes and the work offset under which a move was read, which reports show while it runs. */
export interface MoveNote {
  modes: Modes;
  offset: Vector;
}

/** The interpreter's state, which runs ahead of the motion, with the planner between them. */
export interface Program {
  modes: Modes;
  /** Where the last move read will end. */
  target: Vector;
  planner: Planner<MoveNote>;
  /** Set on the second program that some builds switch to in a hold. */
  inHold?: boolean;
  /** Each step queues one more segment of an arc. */
  arc?: Iterator<unknown> | undefined;
}

/** Homing or probing, which keeps G-code waiting. */
export interface Routine {
  kind: 'homing' | 'probing';
  /** Each step runs once the planner is empty. */
  steps: Iterator<unknown>;
  /** What `stat` shows, from when the routine has taken over. */
  stat?: number;
  /** Whether its moves use `jh` in place of `jm`. */
  sharp?: boolean;
  /** The input that it waits for, and where that last changed. */
  input?: number;
  contact?: Vector;
  flushed?: boolean;
}

export const MOTORS = [1, 2, 3, 4];
export const RESERVED_SLOTS = 3;

/** Everything that a reset loses, apart from the serial port. */
export class SynthetosMachine {
  readonly timeline: Timeline;
  readonly defect: Defect | undefined;
  readonly reports: Reports = new Reports(this);
  readonly tooling: Tooling = new Tooling(this);
  program: Program;
  state: number = STATE.ready;
  inCycle = false;
  /** `idle` is a hold that began at rest, and `stuck` one that only a reset ends. */
  hold: 'off' | 'braking' | 'held' | 'idle' | 'stuck' = 'off';
  /** Set while queued moves wait for `~` or for one more move. */
  parked = false;
  /** The modes of a move that ended outside a cycle, on a build that then goes on showing them. */
  lingering: Modes | undefined;
  /** Positions and offsets that G-code sets and no setting can. */
  readonly stored: Record<'g28' | 'g30' | 'g92', Vector>;
  g92Enabled = false;
  routine: Routine | undefined;
  /** Whether the last homing came to its end. */
  homingDone = false;
  probed: { touched: boolean; position: Vector } = { touched: false, position: [] };
  readonly homed = new Set<string>();
  readonly powered = new Set<number>();
  private lastStat: number = STATE.ready;
  private lastStatAtRest: number = STATE.ready;
  private cancelPowerDown: (() => void) | undefined;

  constructor(
    readonly traits: Traits,
    readonly host: Host,
    /** The stored settings, lengths in millimetres. */
    readonly values: Map<string, number>,
  ) {
    this.timeline = host.timeline;
    this.defect = host.defect;
    const zero = traits.axes.map(() => 0);
    this.stored = { g28: zero, g30: zero, g92: zero };
    this.program = {
      modes: modesAtBoot(this.setting),
      target: zero,
      planner: this.newPlanner(traits.plannerSlots, zero),
    };
  }

  readonly setting = (key: string): number => this.values.get(key) ?? 0;

  newPlanner(slots: number, position: Vector): Planner<MoveNote> {
    const { startDelayMs, finishesRamp } = this.traits;
    return new Planner(this, { slots, reserve: RESERVED_SLOTS, startDelayMs, finishesRamp, preloads: true }, position);
  }

  get planner(): Planner<MoveNote> {
    return this.program.planner;
  }

  get alarmed(): boolean {
    return this.state === STATE.alarm || this.state >= STATE.shutdown;
  }

  get stat(): number {
    const stat = this.trueStat;
    if (stat !== STATE.running && stat !== STATE.held) this.lastStatAtRest = stat;
    return this.traits.lyingStat ? this.lastStatAtRest : stat;
  }

  private get trueStat(): number {
    if (this.alarmed && this.traits.keepsAlarm) return this.state;
    if (this.state === STATE.tinygShutdown) return this.state;
    if (this.routine?.stat !== undefined) return this.routine.stat;
    // Where any line can open a cycle, `stat` keeps its last value until something moves.
    const idleCycle = this.traits.cycleOpensOn === 'line' && !this.planner.current;
    if (!this.inCycle) this.lastStat = this.state;
    else if (this.hold !== 'off') this.lastStat = STATE.held;
    else if (!idleCycle) this.lastStat = STATE.running;
    return this.lastStat;
  }

  /** Reports describe the running move, and the interpreter's state when there is none. */
  get shownModes(): Modes {
    return this.planner.current?.note.modes ?? this.lingering ?? this.program.modes;
  }

  get shownPosition(): Vector {
    return this.traits.showsTarget && !this.planner.current ? this.program.target : this.planner.position;
  }

  get shownOffset(): Vector {
    return this.planner.current?.note.offset ?? this.workOffset();
  }

  /** Machine position minus work position. */
  workOffset(): Vector {
    const system = `g${53 + this.program.modes.coordinates}`;
    const g92 = this.g92Enabled && this.defect !== 'ignored-g92' ? this.stored.g92 : [];
    const systemOffset = (name: string) => (this.defect === 'ignored-offset' ? 0 : this.setting(system + name));
    return this.traits.axes.map((name, axis) => systemOffset(name) + this.setting(`tof${name}`) + at(g92, axis));
  }

  /** Whether the planner can take another line of G-code. */
  get wantsGcode(): boolean {
    return this.planner.hasRoom && !this.program.arc && !this.routine;
  }

  continueArc(): void {
    const { program } = this;
    while (program.arc && program.planner.hasRoom) if (program.arc.next().done) program.arc = undefined;
  }

  continueRoutine(): void {
    const idle = () => this.hold === 'off' && !this.planner.first && !this.planner.dwell;
    while (this.routine && idle()) if (this.routine.steps.next().done) this.routine = undefined;
  }

  /** Brakes, and goes on with what is queued behind the move. */
  skipMove(): void {
    const { planner, program } = this;
    if (this.hold !== 'off' || !planner.moving) return;
    this.hold = 'braking';
    planner.brake(() => {
      this.hold = 'off';
      program.target = planner.position;
      planner.dropMove();
      planner.resume();
    });
  }

  /** Gives the place where the machine stands other coordinates. */
  rename(position: Vector): void {
    this.host.rig.renamed(this.planner.position, position);
    this.planner.origin = position;
  }

  /** Queues an action, to run when the moves before it are done. */
  queue(run: () => void = () => {}): void {
    this.planner.push({ kind: 'command', run });
  }

  openCycle(): void {
    if (!this.inCycle) this.reports.resetQueueCounts();
    this.inCycle = true;
    this.parked = false;
    this.state = STATE.running;
  }

  closeCycle(state: number = STATE.stopped): void {
    if (!(this.alarmed && this.traits.keepsAlarm)) this.state = state;
    this.inCycle = false;
    this.planner.current = this.lingering = undefined;
    this.reports.request('now');
  }

  /** Closes the cycle in the middle of a program. */
  pauseProgram(state?: number): void {
    this.closeCycle(state);
    this.parked = this.traits.parks;
  }

  /** `~` outside a hold: starts a move that waits. */
  wake(): void {
    if (this.planner.current || this.planner.first?.kind !== 'move') return;
    this.openCycle();
    this.planner.resume();
  }

  /** Drops all queued work, and goes on from where the machine really is. */
  flush(): void {
    this.planner.flush();
    this.program.arc = undefined;
    this.program.target = this.planner.position;
    this.hold = 'off';
    this.parked = false;
    this.lingering = undefined;
    if (this.routine) this.routine.flushed = true;
  }

  /** For a reset: motion ends at once, and the next machine will call this place zero. */
  powerOff(): void {
    this.flush();
    this.rename([]);
  }

  /** Powers the motors for `seconds`. Their powering down causes a status report. */
  energize(seconds: number): void {
    for (const motor of MOTORS) this.powered.add(motor);
    this.cancelPowerDown?.();
    this.cancelPowerDown = this.timeline.inBackground(seconds * 1000, () => {
      this.powered.clear();
      this.reports.request('later');
    });
  }

  /** Refuses a command that the simulator has no model for, and says so. */
  notSimulated(what: string, status: number): never {
    this.host.exception(status, `not simulated: ${what}`);
    throw new Refusal(status);
  }

  /** Refuses a command and raises an alarm. */
  fault(status: number, message: string): never {
    this.host.alarm(status, message);
    throw new Refusal(status);
  }

  // The rest is called by the planner.

  mayMove(): boolean {
    return !this.parked;
  }

  readyInMs(): number {
    return this.tooling.rampLeftMs;
  }

  queueChanged(by: number): void {
    this.reports.queueChanged(by);
  }

  motionChanged(moving: boolean): void {
    this.host.rig.motionChanged(moving);
    this.energize(moving ? Infinity : this.setting('mt'));
    if (!moving) return;
    this.reports.motionBegan();
    if (this.traits.cycleOpensOn === 'arc') this.lingering = this.planner.current?.note.modes;
  }

  courseChanged(course: Course | undefined): void {
    this.host.rig.follow(course);
  }

  drained(planner: object): void {
    if (this.hold !== 'off' || planner !== this.planner || this.routine?.stat !== undefined) return;
    if (this.lingering && this.traits.reportsOvertake) this.reports.request('now');
    if (!this.inCycle) return;
    this.closeCycle(this.traits.endsWhenRead && this.planner.lastDone === 'command' ? STATE.ended : STATE.stopped);
  }
}
