import type { Timeline } from '../timeline.js';
import { brake, duration, type Phase, progress, timeTo, travel } from './profile.js';
import type { Ramp } from './ramp.js';
import { at, type Vector } from './vector.js';

/** A straight move. Speeds are in mm/min. */
export interface Move<Note> {
  kind: 'move';
  to: Vector;
  /** A unit vector. */
  direction: Vector;
  /** What is left to travel. */
  length: number;
  cruise: number;
  /** The highest speed around the corner from the move before. */
  entryLimit: number;
  ramp: Ramp;
  /** What the firmware wants to know of the move while it runs. */
  note: Note;
}

export type Block<Note> = Move<Note> | { kind: 'dwell'; ms: number } | { kind: 'command'; run: () => void };

/** The straight path that the machine is on, unless it is cut short. */
export interface Course {
  from: Vector;
  direction: Vector;
  length: number;
  timeAt(distance: number): number;
}

/** How one firmware's planner differs from another's. */
export interface Habits {
  slots: number;
  /** It has no room for G-code with this many slots free. */
  reserve: number;
  /** How long an idle planner waits for more lines before it starts. */
  startDelayMs: number;
  /** Whether braking lets an acceleration finish first. */
  finishesRamp: boolean;
  /** Whether the block behind a G4 is taken up while it runs: a dwell then holds no slot, and a move counts as begun. */
  preloads: boolean;
}

export interface Owner {
  timeline: Timeline;
  mayMove(): boolean;
  /** How long a move from rest has to wait yet, as for a spindle. */
  readyInMs(): number;
  queueChanged(by: number): void;
  motionChanged(moving: boolean): void;
  courseChanged(course: Course | undefined): void;
  drained(planner: object): void;
}

interface Run<Note> {
  move: Move<Note>;
  phases: Phase[];
  startedAt: number;
  cancel(): void;
}

const NEGLIGIBLE_MM = 1e-9;
const FIRST_STEP_SPEED = 0.03;

/** The queue of moves, dwells and commands, and the running of its first block. */
export class Planner<Note> {
  /** The move that reports describe. It is set from the start of motion until the queue drains, holds included. */
  current: Move<Note> | undefined;
  dwell: { endsAt: number; programmed: boolean; cancel(): void; onEnd?: () => void } | undefined;
  /** The kind of the block that ran last. */
  lastDone: Block<Note>['kind'] | undefined;
  private queue: Block<Note>[] = [];
  private run: Run<Note> | undefined;
  private entrySpeed = 0;
  private cancelStart: (() => void) | undefined;
  private onStop: (() => void) | undefined;
  private held = false;
  private advancing = false;

  constructor(
    private readonly owner: Owner,
    private readonly habits: Habits,
    /** Where the running move began, or the machine stands. */
    public origin: Vector,
  ) {}

  /** A running dwell holds no slot. */
  get pending(): number {
    return this.queue.length - Number(this.preloaded?.kind === 'dwell');
  }

  get free(): number {
    return Math.max(0, this.habits.slots - this.pending);
  }

  get hasRoom(): boolean {
    return this.free > this.habits.reserve;
  }

  get first(): Block<Note> | undefined {
    return this.queue[0];
  }

  get last(): Block<Note> | undefined {
    return this.queue.at(-1);
  }

  get moving(): boolean {
    return this.run !== undefined;
  }

  /** Whether it is waiting for more lines before it starts. */
  get starting(): boolean {
    return this.cancelStart !== undefined;
  }

  get slowing(): boolean {
    const phase = this.run?.phases[this.progressOf(this.run).index];
    return phase !== undefined && phase.to < phase.from;
  }

  get speed(): number {
    return this.run ? this.progressOf(this.run).speed : 0;
  }

  /** A move that is taken up behind a dwell already shows the speed of its first step. */
  get shownSpeed(): number {
    return this.current && this.current === this.preloaded ? FIRST_STEP_SPEED : this.speed;
  }

  get position(): Vector {
    if (!this.run) return this.origin;
    const { distance } = this.progressOf(this.run);
    return this.run.move.direction.map((share, axis) => at(this.origin, axis) + share * distance);
  }

  private get preloaded(): Block<Note> | undefined {
    return this.habits.preloads && this.dwell?.programmed ? this.first : undefined;
  }

  push(block: Block<Note>): void {
    const { startDelayMs } = this.habits;
    const waits = startDelayMs > 0 && (this.pending === 0 || this.cancelStart);
    this.queue.push(block);
    this.owner.queueChanged(1);
    this.stopWaiting();
    if (waits && this.hasRoom) {
      this.cancelStart = this.owner.timeline.after(startDelayMs, () => {
        this.stopWaiting();
        this.advance();
      });
    }
    this.advance();
    this.noticeIfDrained();
  }

  /** Holds up the queue for a dwell, programmed by G4 or not. */
  pause(ms: number, programmed = false): void {
    const { timeline } = this.owner;
    const cancel = timeline.after(ms, () => {
      this.dwell?.onEnd?.();
      this.dwell = undefined;
      this.advance();
    });
    this.dwell = { endsAt: timeline.now + ms, programmed, cancel };
  }

  /** For a planner that is not moving: cuts a dwell short, and starts nothing until `resume` or `flush`. */
  hold(): void {
    this.dwell?.cancel();
    this.dwell = undefined;
    this.held = true;
  }

  /** Brings motion to a stop, calls `then`, and stays there until `resume` or `flush`. */
  brake(then: () => void): void {
    this.onStop = then;
    if (this.run) this.cutShort(this.run);
  }

  resume(): void {
    this.held = false;
    this.advance();
    this.noticeIfDrained();
  }

  /** Plans the rest of the running move anew, for when its speed limit or the moves behind it have changed. */
  replan(): void {
    if (!this.run || this.onStop) return;
    const { move } = this.run;
    const { distance, speed } = this.progressOf(this.run);
    if (move.length - distance < NEGLIGIBLE_MM) return;
    this.origin = this.position;
    move.length -= distance;
    this.entrySpeed = speed;
    this.begin(move);
  }

  /** After braking: drops what is left of the move. */
  dropMove(): void {
    if (this.first?.kind === 'move') this.release(this.first);
  }

  /** Drops the queue, and a running move where it is. A running dwell goes on. */
  flush(): void {
    this.origin = this.position;
    this.run?.cancel();
    if (this.run) {
      this.owner.motionChanged(false);
      this.owner.courseChanged(undefined);
    }
    this.stopWaiting();
    this.run = this.current = this.lastDone = this.onStop = undefined;
    this.queue = [];
    this.held = false;
    this.entrySpeed = 0;
    this.owner.queueChanged(0);
  }

  private stopWaiting(): void {
    this.cancelStart?.();
    this.cancelStart = undefined;
  }

  private advance(): void {
    if (this.advancing || this.cancelStart) return;
    this.advancing = true;
    for (let block = this.first; block && !this.run && !this.dwell && !this.held; block = this.first) {
      if (block.kind === 'move') {
        if (!this.owner.mayMove()) break;
        this.current = block;
        const wait = this.entrySpeed === 0 ? Math.round(this.owner.readyInMs()) : 0;
        if (wait > 0) this.pause(wait);
        else this.begin(block);
      } else {
        if (block.kind === 'dwell') this.pause(block.ms, true);
        else block.run();
        this.release(block);
      }
    }
    if (this.preloaded?.kind === 'move' && this.owner.mayMove()) this.current = this.preloaded;
    this.advancing = false;
  }

  private release(block: Block<Note>): void {
    if (this.first === block) this.queue.shift();
    this.lastDone = block.kind;
    this.owner.queueChanged(-1);
    this.noticeIfDrained();
  }

  private noticeIfDrained(): void {
    if (this.pending > 0) return;
    this.current = undefined;
    this.owner.drained(this);
    this.stopIfBraking();
  }

  private stopIfBraking(): void {
    const then = this.onStop;
    if (!then) return;
    this.onStop = undefined;
    this.held = true;
    then();
  }

  /** The highest speed at the end of the first move from which the queued ones can still stop. */
  private exitLimit(): number {
    let limit = 0;
    for (let index = this.queue.length - 1; index > 0; index--) {
      const block = this.queue[index];
      limit = block?.kind === 'move' ? Math.min(block.entryLimit, block.ramp.reachable(limit, block.length)) : 0;
    }
    return limit;
  }

  private begin(move: Move<Note>): void {
    const { length, cruise, ramp } = move;
    const entry = this.entrySpeed;
    const stillBraking = this.onStop && entry > 0;
    const exit = Math.min(this.exitLimit(), ramp.reachable(entry, length));
    const run = this.follow(
      move,
      stillBraking ? brake(length, entry, exit, ramp) : travel(length, entry, cruise, exit, ramp),
    );
    if (this.onStop) this.cutShort(run);
    this.owner.motionChanged(true);
  }

  private follow(move: Move<Note>, phases: Phase[], startedAt = this.owner.timeline.now): Run<Note> {
    const { timeline } = this.owner;
    const end = phases.reduce((time, phase) => time + duration(phase), startedAt);
    this.run?.cancel();
    this.owner.courseChanged({
      from: this.origin,
      direction: move.direction,
      length: phases.reduce((sum, { length }) => sum + length, 0),
      timeAt: (distance) => startedAt + timeTo(phases, move.ramp, distance),
    });
    const run: Run<Note> = { move, phases, startedAt, cancel: timeline.at(end, () => this.finish(run)) };
    this.run = run;
    return run;
  }

  private cutShort(run: Run<Note>): void {
    const { move, phases, startedAt } = run;
    const { distance, speed, index } = this.progressOf(run);
    const phase = phases[index];
    if (!phase || (phase.to < phase.from && phase === phases.at(-1))) return;
    if (phase.to > phase.from && this.habits.finishesRamp) {
      this.follow(
        move,
        [phase, ...brake(move.length - phase.length, phase.to, this.exitLimit(), move.ramp)],
        startedAt,
      );
    } else {
      this.origin = this.position;
      move.length -= distance;
      this.follow(move, brake(move.length, speed, this.exitLimit(), move.ramp));
    }
  }

  private finish({ move, phases }: Run<Note>): void {
    move.length -= phases.reduce((sum, { length }) => sum + length, 0);
    const arrived = move.length < NEGLIGIBLE_MM * (1 + move.cruise);
    this.origin = arrived ? move.to : move.to.map((end, axis) => end - at(move.direction, axis) * move.length);
    this.entrySpeed = phases.at(-1)?.to ?? 0;
    this.run = undefined;
    this.owner.motionChanged(false);
    if (arrived) this.release(move);
    if (this.entrySpeed === 0) this.stopIfBraking();
    this.advance();
  }

  private progressOf({ move, phases, startedAt }: Run<Note>) {
    return progress(phases, move.ramp, this.owner.timeline.now - startedAt);
  }
}
