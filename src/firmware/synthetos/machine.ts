import type { JsonObject } from '../../json.js';
import { HELD, isRunning, isStopped, OUTPUTS, type Output } from '../../protocol/vocabulary.js';
import type { Clock } from '../../transport/clock.js';
import { type Command, SIGNAL } from './command.js';
import type { Model } from './model.js';
import { type PlannerSize, sizeAfter } from './planner-size.js';
import {
  type Condition,
  conditionOf,
  holdUnasked,
  isDrained,
  isHolding,
  mayShowTarget,
  type Signs,
  seemsHeld,
  showsTruePosition,
  TRACE_VEL,
} from './rest.js';
import { resumeAfter } from './resume.js';
import { NO_WORK, type Work, withLine, withMotionSeen } from './work.js';

/** What is known of the machine, from the lines that it accepted, its reports and our samples. */
export class Machine {
  #work: Work;
  #condition: Condition = 'busy';
  #lastRest?: Condition;
  #stalled = false;
  #stat?: number;
  #steady?: { signs: Signs; since: number; until: number };
  #disturbances = 0;
  #busyAt = 0;
  #size: PlannerSize;
  #vel?: number;
  #isMoving = false;
  #mayInheritDwell: boolean;
  #switched: Partial<Record<Output, boolean>>;

  constructor(
    private readonly model: Model,
    private readonly clock: Clock,
    earlier?: Machine,
  ) {
    this.#size = earlier ? earlier.#size : { slots: model.usualSlots, basis: 'guessed' };
    this.#work = { ...NO_WORK, mayPark: !!earlier, isInherited: this.#size.basis === 'guessed' };
    this.#mayInheritDwell = !earlier;
    this.#switched = earlier ? earlier.#switched : {};
  }

  get work(): Readonly<Work> {
    return this.#work;
  }

  /** As of the last sample. Anything that may have ended a rest makes it `busy`. */
  get condition(): Condition {
    return this.#condition;
  }

  /** The latest state, by report or by sample. */
  get stat(): number | undefined {
    return this.#stat;
  }

  /** The last sample, unless a line has been accepted since, and from when until when it has been the same. */
  get steady(): Readonly<{ signs: Signs; since: number; until: number }> | undefined {
    return this.#steady;
  }

  get slots(): number {
    return this.#size.slots;
  }

  /** What was taken for an empty planner may hold an earlier program's work, behind a program stop. */
  get mayBeParked(): boolean {
    return this.#size.basis === 'found' && this.model.canPark;
  }

  /** The same, behind a dwell. */
  get mayBeDwelling(): boolean {
    return this.#size.basis === 'found' && !this.model.canPark;
  }

  /** Nothing has shown yet that an earlier program's last dwell is over, which an empty planner does not. */
  get mayInheritDwell(): boolean {
    return this.#mayInheritDwell;
  }

  get showsTruePosition(): boolean {
    return showsTruePosition(this, this.#isMoving, this.mayBeParked ? undefined : this.slots);
  }

  /** Counts whatever may have ended a rest. */
  get disturbances(): number {
    return this.#disturbances;
  }

  /** When it was last known to be at work. */
  get busyAt(): number {
    return this.#busyAt;
  }

  /** It has shut down, and hears only a reset. A report of that can still arrive after the reset has been sent. */
  get isDown(): boolean {
    return (
      this.model.muteWhenFatal && this.#work.signal !== SIGNAL.reset && this.#stat === this.model.dialect.fatalState
    );
  }

  get stalled(): boolean {
    return this.#stalled || this.isDown;
  }

  get seemsHeld(): boolean {
    return seemsHeld(this);
  }

  /** The outputs that its lines switched on, for a board that cannot report them. */
  get switchedOn(): Output[] {
    return OUTPUTS.filter((output) => this.#switched[output]);
  }

  disturb(): void {
    this.#condition = 'busy';
    this.#stalled = false;
    this.#disturbances++;
  }

  /** The M codes of a refused line may have acted before its move was found wanting. */
  accepted(command: Command, wasRefused = false): void {
    this.#steady = undefined;
    for (const output of OUTPUTS) {
      const isOn = command.block?.switches[output];
      if (isOn || (isOn === false && !wasRefused)) this.#switched[output] = isOn;
    }
    if (!wasRefused) this.#work = withLine(this.#work, command);
  }

  signalled(signal: string): void {
    const resume = resumeAfter(this.#work.resume, signal, this.seemsHeld || this.#work.signal === SIGNAL.hold);
    if (signal !== SIGNAL.hold && (this.#stat === HELD || signal === SIGNAL.reset)) this.#stat = undefined;
    const isHeldAgain = signal === SIGNAL.hold && this.#condition === 'held';
    this.#work = { ...this.#work, signal, resume, movedSinceSignal: isHeldAgain, reportedSinceSignal: false };
    this.#steady = undefined;
    this.disturb();
  }

  raised({ msg }: JsonObject): void {
    // A TinyG that shuts down at rest sends no report of it.
    if (this.model.muteWhenFatal && /shutdown/i.test(`${msg}`)) this.#stat = this.model.dialect.fatalState;
    this.#work = { ...this.#work, raised: true };
    this.#steady = undefined;
    if (!this.#stalled) this.disturb();
  }

  reported({ stat, vel }: JsonObject): void {
    // A new position in a report may be an earlier move's.
    if (typeof vel === 'number') this.#look(vel, false);
    if (vel) this.#busyAt = this.clock.now();
    if (vel && vel !== this.#steady?.signs.vel && this.#condition === 'busy') this.#steady = undefined;
    if (typeof stat !== 'number') return;
    if (isRunning(stat) || (isRunning(this.#stat) && this.model.reportsAtOnce)) this.#busyAt = this.clock.now();
    if (stat !== this.#stat && this.#condition !== 'busy' && !(this.#stalled && stat === HELD)) this.disturb();
    // Only a change from held shows that a resume has acted. "Running" alone may be older than the hold.
    const hasResumed = stat !== HELD && (this.#stat === HELD || isStopped(stat));
    this.#stat = stat;
    this.#work = { ...this.#work, reportedSinceSignal: true, resume: hasResumed ? 'none' : this.#work.resume };
  }

  /** `hasUnreadLine` where the board has yet to read a line that the queries went past. */
  sampled(signs: Signs, askedAt: number, hasUnreadLine: boolean): void {
    const now = this.clock.now();
    const earlier = this.#steady;
    const isSame = earlier !== undefined && JSON.stringify(earlier.signs) === JSON.stringify(signs);
    if (earlier && !isSame) this.#busyAt = Math.max(this.#busyAt, earlier.until);
    if (signs.vel && !isHolding(signs) && !isDrained(signs, this.slots)) this.#busyAt = Math.max(this.#busyAt, askedAt);
    this.#look(signs.vel, !!earlier?.signs.position && !!signs.position && earlier.signs.position !== signs.position);
    this.#steady = { signs, since: isSame ? earlier.since : now, until: askedAt };
    this.#stat = signs.stat;
    if (!isHolding(signs)) this.#work = { ...this.#work, resume: 'none' };
    this.#mayInheritDwell &&= signs.dw !== 0;

    const steadyMs = isSame ? Math.max(0, askedAt - earlier.since) : undefined;
    const { fatalState } = this.model.dialect;
    this.#size = sizeAfter(this.#size, { signs, steadyMs, work: this.#work }, this.model);
    const work = this.mayBeParked ? { ...this.#work, mayPark: true } : this.#work;
    this.#condition = conditionOf({ signs, steadyMs, work, slots: this.slots, fatalState });
    if (this.#condition !== 'busy') this.#lastRest = this.#condition;
    this.#stalled = (hasUnreadLine || this.#stalled) && ['held', 'parked'].includes(this.#condition);
  }

  /** For a board that is held with a line unread, and so cannot be asked. */
  assumeHeld(): void {
    this.#condition = holdUnasked(this.#work, this.#lastRest);
    this.#stalled = true;
    this.#steady = undefined;
  }

  /** A line waits on our side until the hold is over. */
  stall(): void {
    this.#stalled = true;
  }

  /** Everything that was sent has been done. */
  finished(): void {
    [this.#work, this.#vel] = [NO_WORK, 0];
  }

  /** It has worked off a fence. */
  dwellsAreOver(): void {
    this.#mayInheritDwell = false;
    if (this.mayBeDwelling) this.#size = { slots: this.slots, basis: 'sure' };
  }

  /** The board has read every line, and no dwell is left. */
  caughtUp(): void {
    const { moves, hasProgramStop } = this.#work;
    this.#work = { ...NO_WORK, moves, hasProgramStop, mayPark: mayShowTarget(this.#work) };
  }

  restarted(): void {
    this.disturb();
    this.finished();
    this.dwellsAreOver();
    this.#switched = {};
    this.#stat = this.#steady = undefined;
  }

  /** Its outputs were seen or made to go off. */
  switchedOff(): void {
    this.#switched = {};
  }

  /** A velocity alone is no motion: a move that waits behind a dwell shows that of its first step. */
  #look(vel: number | undefined, hasMoved: boolean): void {
    this.#isMoving = vel === undefined ? hasMoved : !!vel && !!this.#vel && (hasMoved || vel !== this.#vel);
    this.#mayInheritDwell &&= !this.#isMoving && (vel ?? 0) < TRACE_VEL;
    if (this.#isMoving) this.#work = withMotionSeen(this.#work);
    if (this.#isMoving || (vel && vel !== this.#vel)) this.#work = { ...this.#work, hasMoved: true, hasBegun: true };
    this.#vel = vel;
  }
}
