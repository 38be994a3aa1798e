import type { Timeline } from '../timeline.js';
import type { Traits } from '../traits.js';
import type { Move } from './move.js';
import { brake, duration, type Phase, progress, reachable, travel } from './profile.js';
import { at, type Vector } from './vector.js';

export type Block = Move | { kind: 'dwell'; ms: number } | { kind: 'command'; run: () => void };

interface Owner {
  timeline: Timeline;
  traits: Traits;
  mayMove(): boolean;
  queueChanged(by: number): void;
  motionChanged(moving: boolean): void;
  drained(planner: Planner): void;
}

interface Run {
  move: Move;
  phases: Phase[];
  startedAt: number;
  cancel(): void;
}

/** Both firmwares stop reading G-code with three slots free. */
const RESERVE = 3;
const NEGLIGIBLE_MM = 1e-9;

/** The queue of moves, dwells and commands, and the running of its first block. */
export class Planner {
  /** The move that reports describe. It is set from the start of motion until the queue drains, holds included. */
  current: Move | undefined;
  dwell: { ms: number; programmed: boolean; onEnd?: () => void } | undefined;
  private queue: Block[] = [];
  private run: Run | undefined;
  private entrySpeed = 0;
  private cancelStart: (() => void) | undefined;
  private onStop: (() => void) | undefined;
  private held = false;
  private advancing = false;

  constructor(
    private readonly owner: Owner,
    private readonly slots: number,
    /** Where the running move began, or the machine stands. */
    public origin: Vector,
  ) {}

  /** A running dwell holds no slot, and neither does one more waiting behind it. */
  get pending(): number {
    return this.queue.length - (this.dwell?.programmed && this.first?.kind === 'dwell' ? 1 : 0);
  }

  get free(): number {
    return Math.max(0, this.slots - this.pending);
  }

  get hasRoom(): boolean {
    return this.free > RESERVE;
  }

  get first(): Block | undefined {
    return this.queue[0];
  }

  get last(): Block | undefined {
    return this.queue.at(-1);
  }

  get moving(): boolean {
    return this.run !== undefined;
  }

  get speed(): number {
    return this.run ? this.progressOf(this.run).speed : 0;
  }

  get position(): Vector {
    if (!this.run) return this.origin;
    const { distance } = this.progressOf(this.run);
    return this.run.move.direction.map((share, axis) => at(this.origin, axis) + share * distance);
  }

  push(block: Block): void {
    const { timeline, traits } = this.owner;
    const waits = traits.startDelayMs > 0 && (this.pending === 0 || this.cancelStart);
    this.queue.push(block);
    this.owner.queueChanged(1);
    this.stopWaiting();
    if (waits && this.hasRoom) {
      this.cancelStart = timeline.after(traits.startDelayMs, () => {
        this.stopWaiting();
        this.advance();
      });
    }
    this.advance();
    this.noticeIfDrained();
  }

  /** Holds up the queue for a dwell, programmed by G4 or not. */
  pause(ms: number, programmed = false): void {
    this.dwell = { ms, programmed };
    this.owner.timeline.after(ms, () => {
      this.dwell?.onEnd?.();
      this.dwell = undefined;
      this.advance();
    });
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

  /** Drops the queue, and a running move where it is. A running dwell goes on. */
  flush(): void {
    this.origin = this.position;
    this.run?.cancel();
    if (this.run) this.owner.motionChanged(false);
    this.stopWaiting();
    this.run = this.current = this.onStop = undefined;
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
        this.begin(block);
      } else {
        if (block.kind === 'dwell') this.pause(block.ms, true);
        else block.run();
        this.release(block);
      }
    }
    // The firmware prepares a move's first segment during the G4 before it, which counts as motion.
    if (this.dwell?.programmed && this.first?.kind === 'move' && this.owner.mayMove()) this.current = this.first;
    this.advancing = false;
  }

  private release(block: Block): void {
    if (this.first === block) this.queue.shift();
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
      limit = block?.kind === 'move' ? Math.min(block.entryLimit, reachable(limit, block.length, block.ramp)) : 0;
    }
    return limit;
  }

  private begin(move: Move): void {
    const { length, cruise, ramp } = move;
    const entry = this.entrySpeed;
    const stillBraking = this.onStop && entry > 0;
    const exit = Math.min(this.exitLimit(), reachable(entry, length, ramp));
    this.current = move;
    const run = this.follow(
      move,
      stillBraking ? brake(length, entry, exit, ramp) : travel(length, entry, cruise, exit, ramp),
    );
    if (this.onStop) this.cutShort(run);
    this.owner.motionChanged(true);
  }

  private follow(move: Move, phases: Phase[], startedAt = this.owner.timeline.now): Run {
    const { timeline } = this.owner;
    const end = phases.reduce((time, phase) => time + duration(phase), startedAt);
    this.run?.cancel();
    const run: Run = { move, phases, startedAt, cancel: timeline.at(end, () => this.finish(run)) };
    this.run = run;
    return run;
  }

  private cutShort(run: Run): void {
    const { move, phases, startedAt } = run;
    const { distance, speed, index } = this.progressOf(run);
    const phase = phases[index];
    if (!phase || phase.to < phase.from) return;
    if (phase.to > phase.from && this.owner.traits.finishesRamp) {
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

  private finish({ move, phases }: Run): void {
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

  private progressOf({ phases, startedAt }: Run) {
    return progress(phases, this.owner.timeline.now - startedAt);
  }
}
