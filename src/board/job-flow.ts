// Collects the evidence for the `job` check: how often the machine stopped without being asked to, how empty the
// planner got, and whether the host was to blame.

import type { Planned } from '../protocol/driver.js';
import type { Flow, FlowPlace, WireEvent } from '../protocol/events.js';
import { ReportedState } from '../protocol/reported-state.js';
import { HELD, isRunning } from '../protocol/vocabulary.js';
import { Dips } from './job-dips.js';
import type { QueuedLine } from './job-queue.js';

/** More moves than any planner holds. The largest is grblHAL's, which can be set to 1,000. */
const MOVES_KEPT = 1200;
/** g2core and TinyG run a line at most this many moves after they accept it. g2core's planner has 48 places. */
const READ_AHEAD = 64;
/** If the board waits this long for our next line, the host was late. Chosen: we normally need under a millisecond. */
const HOST_DELAY_MS = 30;
/**
 * A stop this soon after a late line is blamed on the host. Chosen: a full planner keeps the machine moving for a
 * while.
 */
const BLAME_MS = 2000;
/** A stop could hide in a longer gap between reports. Chosen: 1.5 times TinyG's factory report interval of 500 ms. */
const LONGEST_GAP_MS = 750;

export type PlannedLine = { number: number; from: string; isArc?: boolean };

export class JobFlow {
  /** The latest lines that the board has put into its planner, oldest first. */
  #moves: PlannedLine[] = [];
  #moveCount = 0;
  #movesSinceStop = 0;
  /** The stops that the program has asked for. Each one is over once `until` moves have been accepted. */
  #plannedStops: { until: number; mayLast: boolean }[] = [];
  /** Where the machine has stopped, if it has not moved since. */
  #stoppedAt?: FlowPlace;
  /** When a report last showed motion. Cleared by a feed hold, which is not counted as a stop. */
  #movedAt?: number;
  readonly #state = new ReportedState();
  readonly #dips = new Dips();
  #slowestAt?: FlowPlace;
  /** Since when the board has had no line to read. */
  #starvedAt?: number;
  #delay?: { ms: number; at: number };
  readonly #flow: Flow = { stops: 0, hostStops: 0, stoppedAt: [] };

  /** `readsAhead` is true if the board accepts a dwell or an M code long before it runs it. */
  constructor(private readonly readsAhead: boolean) {}

  get flow(): Flow {
    return this.#flow;
  }

  /**
   * The move that is running when `planned` moves are in the planner. One arc can fill the whole planner, so the latest
   * arc among them is taken.
   */
  running(planned: number): PlannedLine | undefined {
    const inPlanner = this.#moves.slice(-Math.max(1, planned));
    return inPlanner.findLast(({ isArc }) => isArc) ?? inPlanner[0];
  }

  /** The board has answered every line that was sent. */
  ranOutOfLines(now: number): void {
    this.#starvedAt = now;
  }

  /** After a line that stops the machine, a late line is no delay of ours. */
  sendsLine(now: number, followsStop: boolean): void {
    if (this.#starvedAt !== undefined && !followsStop) this.#hostTook(now - this.#starvedAt, now);
    this.#starvedAt = undefined;
  }

  answered({ number, from, effects }: QueuedLine, wasRefused: boolean): void {
    if (effects.stops) this.#stopsOnPurpose(effects.stopLasts);
    if (wasRefused) return;
    if (effects.moves) {
      this.#moveCount++;
      this.#movesSinceStop++;
      this.#plan({ number, from, isArc: effects.isArc });
    } else if (effects.stops && this.readsAhead) {
      // On g2core and TinyG, a dwell or an M code takes a place in the planner too.
      this.#plan({ number, from });
    }
  }

  #plan(line: PlannedLine): void {
    if (this.#moves.push(line) > 2 * MOVES_KEPT) this.#moves = this.#moves.slice(-MOVES_KEPT);
  }

  /**
   * Notes a stop that the program asks for. A mere change of mode stops the machine only for a moment: see `mayLast`.
   */
  #stopsOnPurpose(mayLast: boolean): void {
    if (this.#moveCount === 0) return;
    this.#movesSinceStop = 0;
    this.#dips.forget();
    const lasts = this.readsAhead ? READ_AHEAD : 1;
    this.#plannedStops = [
      ...this.#plannedStops.slice(-READ_AHEAD),
      { until: this.#moveCount + lasts, mayLast: mayLast || !this.readsAhead },
    ];
    if (!this.readsAhead) this.#stoppedAt = this.#movedAt = undefined;
  }

  /** Notes that the board had to wait this long for the host. */
  #hostTook(ms: number, now: number): void {
    if (ms >= HOST_DELAY_MS) this.#delay = { ms, at: now };
  }

  /** Notes the emptiest planner. Counts from just after a stop are ignored, because the planner has not filled yet. */
  sawPlanner({ count, size, isExact }: Planned, now: number): void {
    const { planned } = this.#flow;
    if (!isExact || this.#movesSinceStop < size || count >= (planned?.count ?? Infinity)) return;
    this.#flow.planned = { count, line: this.running(count)?.from ?? '', hostMs: this.#hostMs(now) };
  }

  /** `isDraining` is true while a line waits for the motion before it to end. */
  add(event: WireEvent, now: number, isFeeding: boolean, isDraining: boolean): void {
    const line = this.#moves.at(-1)?.from ?? '';
    if ('mark' in event && (event.mark === 'stalled' || event.mark === 'delayed') && isFeeding) {
      this.#hostTook(event.ms, now);
      if (event.ms > LONGEST_GAP_MS)
        this.#flow.unseen ??= `the host stalled for ${event.ms} ms at ${line}, so the machine may have stopped unseen`;
    }
    if (!('message' in event) || event.message.kind !== 'report' || event.stale) return;
    const { stat } = event.message.body;
    const prefix = 'mpox' in event.message.body ? 'mpo' : 'pos';
    const hasNewPlace = this.#state.add(event.message.body).some((key) => key.startsWith(prefix));
    // Between two reports of rest, a machine can make a short move.
    if (hasNewPlace && this.#stoppedAt && isFeeding) this.#moving(now);
    this.#flow.showedSpeed = 'vel' in this.#state.values;
    const isUndisturbed = !isDraining && !this.#stoppedAt && this.#plannedStops.length === 0;
    if (isUndisturbed && isRunning(this.#state.values.stat)) this.#watchSpeed(line, now);
    else this.#dips.forget();
    if (stat === HELD) this.#stoppedAt = this.#movedAt = undefined;
    else if (isRunning(stat) || (stat === undefined && this.#movedAt !== undefined && !this.#stoppedAt))
      this.#moving(now);
    else if (stat !== undefined && this.#movedAt !== undefined && !isDraining)
      this.#stoppedAt ??= { line, hostMs: this.#hostMs(now) };
  }

  #watchSpeed(line: string, now: number): void {
    const dip = this.#dips.add(this.#state.values);
    if (dip === 'slowest') this.#slowestAt = { line, hostMs: this.#hostMs(now) };
    if (dip === 'stopped' && this.#slowestAt) this.#count(this.#slowestAt);
  }

  /** A stop is counted only when the machine moves again, because the last stop is just the end of the job. */
  #moving(now: number): void {
    const [stop, flow] = [this.#stoppedAt, this.#flow];
    this.#plannedStops = this.#plannedStops.filter(({ until }) => until >= this.#moveCount);
    const index = this.#plannedStops.findIndex(({ mayLast }) => mayLast);
    const isPlanned = index >= 0 && !stop?.hostMs;
    if (stop && isPlanned) this.#plannedStops.splice(index, 1);
    else if (stop) this.#count(stop);
    if (!stop && !isPlanned && now - (this.#movedAt ?? now) > LONGEST_GAP_MS)
      flow.unseen ??= `no status report came for ${Math.round(now - (this.#movedAt ?? 0))} ms, up to ${this.#moves.at(-1)?.from}`;
    flow.wasSeenMoving = true;
    [this.#stoppedAt, this.#movedAt] = [undefined, now];
  }

  #count(stop: FlowPlace): void {
    const flow = this.#flow;
    flow.stops++;
    if (stop.hostMs) flow.hostStops++;
    if (!flow.stoppedAt.some(({ hostMs }) => !hostMs === !stop.hostMs)) flow.stoppedAt.push(stop);
  }

  #hostMs(now: number): number | undefined {
    const delay = this.#delay;
    return delay && now - delay.at < BLAME_MS ? Math.round(delay.ms) : undefined;
  }
}
