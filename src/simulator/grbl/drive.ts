import type { Bench } from '../board.js';
import { Planner } from '../motion/planner.js';
import { steadyRamp } from '../motion/ramp.js';
import { at, minus, type Vector } from '../motion/vector.js';
import type { Switch } from '../rig.js';
import { AXES, ORIGIN, type Store } from './store.js';

const SLOWEST_MM_PER_MINUTE = 1;
/** Stands in for a setting of zero. */
const TINY = 1e-3;
const SWITCHES_OF: Switch[][] = [
  ['xMin', 'xMax'],
  ['yMin', 'yMax'],
  ['zMin', 'zMax'],
];

export interface Pace {
  /** The mm/min that are asked for now, given the move's length and the most that its axes allow. */
  rate(length: number, fastest: number): number;
  line: number;
}

/** The three axes: their moves, in whole steps and at constant acceleration, and their input pins. */
export class Drive {
  readonly planner: Planner<number>;
  private cancelLag: (() => void) | undefined;

  constructor(
    private readonly bench: Bench,
    private readonly store: Store,
    slots: number,
    mayMove: () => boolean,
  ) {
    const { timeline, rig } = bench;
    this.planner = new Planner(
      {
        timeline,
        mayMove,
        readyInMs: () => 0,
        queueChanged() {},
        drained() {},
        motionChanged: (moving) => rig.motionChanged(moving),
        courseChanged: (course) => rig.follow(course),
      },
      { slots, reserve: 0, startDelayMs: 0, finishesRamp: false, preloads: false },
      ORIGIN,
    );
  }

  get position(): Vector {
    return this.inSteps(this.planner.position);
  }

  get nextStep(): Vector {
    const direction = this.planner.current?.direction ?? ORIGIN;
    return this.inSteps(this.position.map((mm, axis) => mm + at(direction, axis) / this.stepsPerMm(axis)));
  }

  get probeTripped(): boolean {
    return this.bench.rig.isClosed('probe') !== this.store.bit('invertProbe', 0);
  }

  /** The switches at both ends of an axis share one pin. */
  limitTripped(axis: number, invertsByAxis: boolean): boolean {
    const closed = SWITCHES_OF[axis]?.some((name) => this.bench.rig.isClosed(name));
    return closed !== this.store.bit('invertLimits', invertsByAxis ? axis : 0);
  }

  /** In mm/min². */
  acceleration(direction: Vector): number {
    return 3600 * this.along(direction, 'acceleration');
  }

  /** A move of less than half a step is dropped. */
  queue(target: Vector, { rate, line }: Pace): void {
    const { planner } = this;
    const before = planner.last?.kind === 'move' ? planner.last : undefined;
    const to = this.inSteps(target);
    const path = minus(to, before?.to ?? planner.position);
    const length = Math.hypot(...path);
    if (!(length > 1e-9 && length < Infinity)) return;
    const direction = path.map((distance) => distance / length);
    const fastest = this.along(direction, 'maxRate');
    const corner = before ? this.cornerSpeed(before.direction, direction) : 0;
    planner.push({
      kind: 'move',
      to,
      direction,
      length,
      ramp: steadyRamp(this.acceleration(direction)),
      note: line,
      // An override changes these while the move waits or runs.
      get cruise() {
        return Math.max(SLOWEST_MM_PER_MINUTE, Math.min(rate(length, fastest), fastest));
      },
      get entryLimit() {
        return Math.min(corner, this.cruise, before?.cruise ?? 0);
      },
    });
    if (before) planner.replan();
  }

  /** Comes to a stop, and stays there until `resume` or `halt`. */
  brake(lagMs: number): void {
    const { planner } = this;
    if (!planner.moving) return;
    this.cancelLag ??= this.bench.timeline.after(lagMs, () => planner.moving && planner.brake(() => {}));
  }

  resume(): void {
    this.forgetBraking();
    this.planner.resume();
  }

  /** Stops dead, on a whole step, and drops the queue. */
  halt(): void {
    this.forgetBraking();
    this.planner.flush();
    this.planner.origin = this.position;
  }

  /** Gives the place where the machine stands other coordinates. */
  rename(position: Vector): void {
    const named = this.inSteps(position);
    this.bench.rig.renamed(this.planner.position, named);
    this.planner.origin = named;
  }

  private forgetBraking(): void {
    this.cancelLag?.();
    this.cancelLag = undefined;
  }

  private stepsPerMm(axis: number): number {
    return Math.max(TINY, this.store.get('stepsPerMm', axis));
  }

  private inSteps(position: Vector): Vector {
    return position.map((mm, axis) => {
      const steps = this.stepsPerMm(axis);
      // Halves round away from zero, in single precision. Adding 0 turns -0 into 0.
      return (Math.sign(mm) * Math.round(Math.fround(Math.fround(Math.abs(mm)) * steps))) / steps + 0;
    });
  }

  /** The most of something that a direction can have, with no axis beyond its own setting. */
  private along(direction: Vector, name: 'maxRate' | 'acceleration'): number {
    return Math.min(
      ...AXES.map((_, axis) => Math.max(TINY, this.store.get(name, axis)) / Math.abs(at(direction, axis))),
    );
  }

  /** The speed round a circle that touches both moves and passes within `$11` of the corner. */
  private cornerSpeed(from: Vector, to: Vector): number {
    const turn = minus(to, from);
    const size = Math.hypot(...turn);
    if (size < 1e-3) return Infinity;
    const sine = Math.sqrt(Math.max(0, 1 - (size / 2) ** 2));
    const radius = (this.store.get('junctionDeviation') * sine) / (1 - sine);
    return Math.sqrt(radius * this.acceleration(turn.map((share) => share / size)));
  }
}
