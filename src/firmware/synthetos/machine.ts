import { HELD, isRunning, isStopped, OUTPUTS, type Output } from '../../board/vocabulary.js';
import type { JsonObject } from '../../json.js';
import type { Clock } from '../../transport/clock.js';
import { type Command, SIGNAL } from './command.js';
import type { Model } from './model.js';
import { type Condition, conditionOf, isDrained, isHolding, type Signs } from './rest.js';
import { NO_WORK, type Work, withLine, withMotionSeen } from './work.js';

/** What is known of the machine, from the lines that it accepted, its reports and our samples. */
export class Machine {
  #work: Work = NO_WORK;
  #condition: Condition = 'busy';
  #stalled = false;
  #stat?: number;
  #steady?: { signs: Signs; since: number; until: number };
  #disturbances = 0;
  #busyAt = 0;
  #reportedSinceSignal = false;
  #slots: number;
  /** Until the planner's size is sure, the `qr` that was found first, and whether it has been lower since. */
  #doubt?: { found?: number; dipped?: boolean } = {};
  #switched: Partial<Record<Output, boolean>>;

  constructor(
    private readonly model: Model,
    private readonly clock: Clock,
    earlier?: Machine,
  ) {
    this.#slots = earlier?.slots ?? model.usualSlots;
    this.#doubt = earlier ? earlier.#doubt : {};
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
    return this.#slots;
  }

  /** Counts whatever may have ended a rest. */
  get disturbances(): number {
    return this.#disturbances;
  }

  /** When it was last known to be at work. */
  get busyAt(): number {
    return this.#busyAt;
  }

  /** It has shut down, and hears only a reset. */
  get isDown(): boolean {
    return this.model.muteWhenFatal && this.#stat === this.model.dialect.fatalState;
  }

  get stalled(): boolean {
    return this.#stalled || this.isDown;
  }

  /** All that is known without asking points to a hold. */
  get seemsHeld(): boolean {
    const { signal, moves } = this.#work;
    if (this.#stat === HELD || (this.#steady && isHolding(this.#steady.signs))) return true;
    return signal === SIGNAL.hold && moves > 0 && !(this.#reportedSinceSignal && isStopped(this.#stat ?? 0));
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
    if (signal !== SIGNAL.hold && (this.#stat === HELD || signal === SIGNAL.reset)) this.#stat = undefined;
    const isHeldAgain = signal === SIGNAL.hold && this.#condition === 'held';
    this.#work = { ...this.#work, signal, movedSinceSignal: isHeldAgain };
    this.#reportedSinceSignal = false;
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
    if (vel) this.#sawMotion(this.clock.now());
    if (vel && vel !== this.#steady?.signs.vel && this.#condition === 'busy') this.#steady = undefined;
    if (typeof stat !== 'number') return;
    if (isRunning(stat) || (isRunning(this.#stat) && this.model.reportsAtOnce)) this.#busyAt = this.clock.now();
    if (stat !== this.#stat && this.#condition !== 'busy' && !(this.#stalled && stat === HELD)) this.disturb();
    this.#stat = stat;
    this.#reportedSinceSignal = true;
  }

  /** `hasUnreadLine` where the board has yet to read a line that the queries went past. */
  sampled(signs: Signs, askedAt: number, hasUnreadLine: boolean): void {
    const now = this.clock.now();
    const earlier = this.#steady;
    const isSame = earlier !== undefined && JSON.stringify(earlier.signs) === JSON.stringify(signs);
    if (earlier && !isSame) this.#busyAt = Math.max(this.#busyAt, earlier.until);
    if (signs.vel) this.#sawMotion(askedAt);
    this.#steady = { signs, since: isSame ? earlier.since : now, until: askedAt };
    this.#stat = signs.stat;

    const steadyMs = isSame ? Math.max(0, askedAt - earlier.since) : undefined;
    const { fatalState } = this.model.dialect;
    const judge = () => conditionOf({ signs, steadyMs, work: this.#work, slots: this.#slots, fatalState });
    this.#learnSize(signs, judge() === 'parked');
    this.#condition = judge();
    this.#stalled = (hasUnreadLine || this.#stalled) && ['held', 'parked'].includes(this.#condition);
  }

  /** For a board that is held with a line unread, and so cannot be asked. */
  assumeHeld(): void {
    this.#condition = 'held';
    this.#stalled = true;
    this.#steady = undefined;
  }

  /** A line waits on our side until the hold is over. */
  stall(): void {
    this.#stalled = true;
  }

  /** Everything that was sent has been done. */
  finished(): void {
    this.#work = NO_WORK;
  }

  /** The board has read every line, and no dwell is left. */
  caughtUp(): void {
    this.#work = { ...NO_WORK, moves: this.#work.moves };
  }

  restarted(): void {
    this.disturb();
    this.finished();
    this.#switched = {};
    this.#stat = this.#steady = undefined;
  }

  /** Its outputs were seen or made to go off. */
  switchedOff(): void {
    this.#switched = {};
  }

  #sawMotion(at: number): void {
    this.#busyAt = Math.max(this.#busyAt, at);
    this.#work = withMotionSeen(this.#work);
  }

  /** A `qr` below the usual size is the whole planner if the board has run nothing yet, or has worked back up to it. */
  #learnSize(signs: Signs, standsStill: boolean): void {
    const { qr, stat } = signs;
    if (qr === undefined || isHolding(signs)) return;
    const { found = qr, dipped = false } = this.#doubt ?? {};
    const isEmpty = standsStill && (stat === 1 || !this.model.mayPark || (dipped && qr >= found));
    if (qr > this.#slots || (this.#doubt && isEmpty)) this.#slots = qr;
    this.#doubt &&= isDrained(signs, this.#slots) ? undefined : { found, dipped: dipped || qr < found };
  }
}
