import type { JsonObject } from '../json.js';
import { assigned, type Command } from '../protocol/command.js';
import { type Dialect, HELD, isRunning, isStopped, type Sample, SIGNAL } from '../protocol/dialect.js';
import type { Rest } from '../protocol/events.js';
import type { Clock } from '../transport/clock.js';

/** What ends a wait where the board cannot be asked. */
export const SILENCE_MS = 1500;
/** How late a report may be beyond the status interval. */
export const REPORT_SLACK_MS = 50;
/** A dwell leaves the planner a segment before it begins. */
const DWELL_MARGIN_MS = 20;
const PARKED_MS = 100;
/** So many lines may fill the planner, since one line can take several slots. */
const LINES_TO_BLOCK = 8;
/** One of so many different moves is taken to be longer than zero. */
const MOVES_TO_COVER_DWELL = 8;

/** What has been asked of the machine since it was last idle. */
function noWork() {
  return {
    lines: 0,
    moves: 0,
    occupied: false,
    hasStop: false,
    movesAfterStop: false,
    dwellMs: 0,
    spinUpMs: 0,
    signal: '',
  };
}

/** What is known of the machine, from the lines it accepted, its reports and our samples. Decides when it is at rest. */
export class Machine {
  rest?: Exclude<Rest, 'silent'>;
  restedAt = 0;
  /** It is held or parked with a line unread, which only a signal will change. */
  stalled = false;
  /** The latest state, by report or by sample. */
  stat?: number;
  /** The last sample found the planner empty and nothing running. */
  drained = false;
  /** The last sample showed a complete hold. */
  looksHeld = false;
  /** Counts whatever may have ended a rest. */
  disturbances = 0;
  // An earlier program may have left it parked.
  work = { ...noWork(), hasStop: true };

  /** The latest value of each key in the board's own reports. */
  reported: JsonObject = {};
  reports = 0;
  reportedAt = 0;
  reportedRunning = false;

  /** Dwells with nothing known to be queued behind them. The board looks idle while they run. */
  hiddenDwellMs = 0;
  dwellEndsAt = 0;
  spinUpMs = 0;
  /** `qr` of an empty planner. */
  idleQueue: number;

  readonly #movesSinceDwell = new Set<string>();
  #reportsAtSignal = 0;
  #steady?: { sample: string; since: number };

  constructor(
    private readonly dialect: Dialect,
    private readonly clock: Clock,
    found: Sample,
    /** `si`, as far as it is known. */
    private intervalMs: number,
  ) {
    // A board that has run nothing yet shows the size of its planner.
    this.idleQueue = (found.stat === 1 ? found.qr : undefined) ?? dialect.idleQueue;
  }

  /** The board may be too busy to read a line. */
  get mayBlock(): boolean {
    const { occupied, lines, moves, dwellMs } = this.work;
    return occupied || (lines >= LINES_TO_BLOCK && moves + dwellMs > 0);
  }

  /** How long a silence must last to show that nothing is running. */
  get silenceMs(): number {
    return Math.max(SILENCE_MS, this.intervalMs + REPORT_SLACK_MS) + this.work.dwellMs;
  }

  /** All that is known without asking points to a hold. */
  get seemsHeld(): boolean {
    return this.stat === HELD || (this.work.signal === SIGNAL.hold && this.reports === this.#reportsAtSignal);
  }

  disturb(): void {
    this.rest = undefined;
    this.stalled = this.drained = false;
    this.disturbances++;
  }

  accepted(command: Command): void {
    const { work } = this;
    const spinUpMs = command.spinsUp ? this.spinUpMs : 0;
    if (command.isGcode) {
      work.lines++;
      this.#steady = undefined;
    }
    work.moves += Number(command.moves);
    work.occupied ||= command.occupies;
    work.movesAfterStop ||= work.hasStop && command.moves;
    work.hasStop ||= command.stopsProgram;
    // A spindle that starts from speed 0 dwells twice.
    work.spinUpMs += 2 * spinUpMs;
    work.dwellMs += command.dwellMs + 2 * spinUpMs;
    this.hiddenDwellMs += command.dwellMs + spinUpMs;
    if (command.dwellMs + spinUpMs > 0) this.#movesSinceDwell.clear();
    else if (command.moves && this.hiddenDwellMs > 0) this.#movesSinceDwell.add(command.compact.replace(/^n\d+/, ''));
    if (this.#movesSinceDwell.size >= MOVES_TO_COVER_DWELL) this.dwellsCovered();
    this.intervalMs = command.restoresDefaults ? 0 : (assigned(command, 'si') ?? this.intervalMs);
  }

  /** Something is queued behind the dwells, so they show. */
  dwellsCovered(): void {
    this.hiddenDwellMs = 0;
  }

  /** A silence has shown that the board has read every line. */
  caughtUp(): void {
    this.work.occupied = false;
    this.work.lines = 0;
  }

  signalled(signal: string): void {
    // A flush during a hold drops the dwells that wait behind the held move.
    if (signal !== SIGNAL.hold && signal !== SIGNAL.resume && this.stat === HELD) this.hiddenDwellMs = 0;
    if (signal !== SIGNAL.hold && this.stat === HELD) this.stat = undefined;
    this.work.signal = signal;
    // A kill ends the program as M2 does.
    this.work.hasStop ||= signal === SIGNAL.kill;
    // A hold is forgotten where nothing moves.
    this.#reportsAtSignal = this.work.moves > 0 ? this.reports : -1;
    this.#steady = undefined;
    this.disturb();
  }

  restarted(): void {
    this.disturb();
    this.work = noWork();
    this.reported = {};
    this.reportedRunning = false;
    this.stat = this.#steady = undefined;
    this.hiddenDwellMs = this.dwellEndsAt = 0;
  }

  report(body: JsonObject): void {
    Object.assign(this.reported, body);
    this.reports++;
    this.reportedAt = this.clock.now();
    if (typeof body.stat !== 'number') return;
    this.stat = body.stat;
    this.reportedRunning = isRunning(body.stat);
    if (this.reportedRunning && this.rest) this.disturb();
  }

  /** Whether the sample differs from the one before it. */
  sample(sample: Sample, hasUnreadLine: boolean): boolean {
    const { stat, qr } = sample;
    const now = this.clock.now();
    const key = JSON.stringify(sample);
    const steady = this.#steady?.sample === key ? this.#steady : undefined;
    this.#steady = steady ?? { sample: key, since: now };
    this.stat = stat;

    this.idleQueue = Math.max(this.idleQueue, qr ?? 0);
    this.drained = isStopped(stat) && (qr ?? this.idleQueue) === this.idleQueue;
    this.looksHeld = this.dialect.isHeld(sample);
    if (this.drained && this.hiddenDwellMs > 0) {
      this.dwellEndsAt = Math.max(this.dwellEndsAt, now) + this.hiddenDwellMs + DWELL_MARGIN_MS;
      this.hiddenDwellMs = 0;
    }

    const rest = this.#restOf(sample, steady && now - steady.since);
    if (rest && !this.rest)
      this.restedAt =
        rest === 'idle' && !this.#needsSecondLook ? now : Math.max(this.#steady.since, Math.min(now, this.dwellEndsAt));
    this.rest = rest;
    this.stalled = (hasUnreadLine || this.stalled) && (rest === 'held' || rest === 'parked');
    return !steady;
  }

  /** For a board that is held with a line unread, and so cannot be asked. */
  assumeHeld(): void {
    this.rest = 'held';
    this.stalled = true;
    this.restedAt = this.clock.now() - SILENCE_MS;
  }

  /** Everything that was sent has been done. */
  finished(): void {
    this.work = noWork();
    this.hiddenDwellMs = 0;
    this.reportedRunning = false;
  }

  /** One sample can slip in ahead of a signal's effect, or between the stages of a cycle. */
  get #needsSecondLook(): boolean {
    return this.work.signal !== '' || this.work.occupied;
  }

  #restOf(sample: Sample, steadyMs = -1): Machine['rest'] {
    const { work, dialect } = this;
    if (sample.stat === dialect.fatalState) return 'idle';
    if (this.looksHeld) {
      // On its way out of a hold the board still reads as held, for as long as the spindle takes.
      const leaving = work.signal !== '' && work.signal !== SIGNAL.hold;
      return steadyMs >= (leaving ? SILENCE_MS + this.spinUpMs : 0) ? 'held' : undefined;
    }
    if (this.drained) {
      const confirmed = !this.#needsSecondLook || steadyMs >= 0;
      return confirmed && this.clock.now() > this.dwellEndsAt - 1 ? 'idle' : undefined;
    }
    if (!isStopped(sample.stat)) return undefined;
    const patience = Math.max(work.dwellMs, this.dwellEndsAt - this.clock.now());
    const inAlarm = sample.stat === 2 || sample.stat > 4;
    if (!inAlarm && !(dialect.parks && work.hasStop)) return undefined;
    return steadyMs >= (work.movesAfterStop && !inAlarm ? PARKED_MS : SILENCE_MS) + patience ? 'parked' : undefined;
  }
}
