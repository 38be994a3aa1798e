import type { Defect } from './defects.js';
import { type Modes, modesAtBoot } from './modes.js';
import { Planner } from './motion/planner.js';
import { at, type Vector } from './motion/vector.js';
import { Reports } from './reports.js';
import type { Rig } from './rig.js';
import { Refusal, STATE } from './status.js';
import type { Timeline } from './timeline.js';
import { Tooling } from './tooling.js';
import type { Traits } from './traits.js';

/** What a machine needs from the board around it. */
export interface Host {
  timeline: Timeline;
  defect: Defect | undefined;
  rig: Rig;
  print(line: string): void;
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
  /** Each step queues one more segment of an arc. */
  arc?: Iterator<unknown> | undefined;
}

export const MOTORS = [1, 2, 3, 4];
const RESERVED_SLOTS = 3;

/** Everything that a reset loses, apart from the serial port. */
export class Machine {
  readonly timeline: Timeline;
  readonly defect: Defect | undefined;
  readonly reports: Reports = new Reports(this);
  readonly tooling: Tooling = new Tooling(this);
  program: Program;
  state: number = STATE.ready;
  inCycle = false;
  hold: 'off' | 'braking' | 'held' = 'off';
  /** Positions and offsets that G-code sets and no setting can. */
  readonly stored: Record<'g28' | 'g30' | 'g92', Vector>;
  g92Enabled = false;
  readonly homed = new Set<string>();
  readonly powered = new Set<number>();
  private lastStat: number = STATE.ready;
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
    if (this.alarmed && this.traits.keepsAlarm) return this.state;
    // Where any line can open a cycle, `stat` keeps its last value until something moves.
    const idleCycle = this.traits.cycleOpensOn === 'line' && !this.planner.current;
    if (this.hold !== 'off') this.lastStat = STATE.held;
    else if (!this.inCycle) this.lastStat = this.state;
    else if (!idleCycle) this.lastStat = STATE.running;
    return this.lastStat;
  }

  /** Reports describe the running move, and the interpreter's state when there is none. */
  get shownModes(): Modes {
    return (this.planner.current?.note ?? this.program).modes;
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
    return this.planner.hasRoom && !this.program.arc;
  }

  continueArc(): void {
    const { program } = this;
    while (program.arc && program.planner.hasRoom) if (program.arc.next().done) program.arc = undefined;
  }

  /** Queues an action, to run when the moves before it are done. */
  queue(run: () => void = () => {}): void {
    this.planner.push({ kind: 'command', run });
  }

  openCycle(): void {
    if (!this.inCycle) this.reports.resetQueueCounts();
    this.inCycle = true;
    this.state = STATE.running;
  }

  closeCycle(state: number = STATE.stopped): void {
    if (!(this.alarmed && this.traits.keepsAlarm)) this.state = state;
    this.inCycle = false;
    this.planner.current = undefined;
    this.reports.request('now');
  }

  /** Drops all queued work, and goes on from where the machine really is. */
  flush(): void {
    this.planner.flush();
    this.program.arc = undefined;
    this.program.target = this.planner.position;
    this.hold = 'off';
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
    return this.inCycle || !this.traits.parks;
  }

  queueChanged(by: number): void {
    this.reports.queueChanged(by);
  }

  motionChanged(moving: boolean): void {
    this.host.rig.motionChanged(moving, this.timeline.now);
    this.energize(moving ? Infinity : this.setting('mt'));
    if (moving) this.reports.motionBegan();
  }

  drained(planner: object): void {
    if (this.inCycle && this.hold === 'off' && planner === this.planner) this.closeCycle();
  }
}
