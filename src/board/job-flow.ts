import type { JsonObject } from '../json.js';
import type { Planned } from '../protocol/driver.js';
import type { Flow, FlowPlace, WireEvent } from '../protocol/events.js';
import { HELD, isRunning } from '../protocol/vocabulary.js';
import { Dips } from './job-dips.js';

/** More moves than any planner holds. grblHAL's can be set to 1,000. */
const MOVES_KEPT = 1200;
/** g2core and TinyG accept a line at most this many lines before they run it. */
const READ_AHEAD = 64;
/** We answer a reply with the next line within a millisecond. Any longer, with nothing left on the board, is our delay. */
const HOST_DELAY_MS = 30;
/** A full planner can keep a machine going for some time, so a delay is blamed for a stop this much later. */
const BLAME_MS = 2000;
/** TinyG reports every 500 ms as it comes. */
const LONGEST_GAP_MS = 750;

type PlannedLine = { number: number; from: string; isArc?: boolean };

/** Follows whether a job keeps the machine moving, and which of its lines the machine is running. */
export class JobFlow {
  /** The latest lines that the board has put into its planner, oldest first. */
  #moves: PlannedLine[] = [];
  #moveCount = 0;
  #movesSinceStop = 0;
  /** For each stop that the program or the test has asked for, the count of moves after which it is past. */
  #excuses: { until: number; mayStand: boolean }[] = [];
  #standsAt?: FlowPlace;
  #movedAt?: number;
  /** The latest value of each key, since a filtered report leaves out what has not changed. */
  readonly #values: JsonObject = {};
  readonly #dips = new Dips();
  #slowestAt?: FlowPlace;
  #delay?: { ms: number; at: number };
  readonly #flow: Flow = { stops: 0, hostStops: 0, stoppedAt: [] };

  /** `readsAhead` where the board accepts a dwell or an M code long before it runs it. */
  constructor(private readonly readsAhead: boolean) {}

  get flow(): Flow {
    return this.#flow;
  }

  /** The move that is running, if so many are in the planner. An arc is taken to fill it, so it can be an earlier one. */
  running(planned: number): { number: number; from: string } | undefined {
    const inPlanner = this.#moves.slice(-Math.max(1, planned));
    return inPlanner.findLast(({ isArc }) => isArc) ?? inPlanner[0];
  }

  acceptedMove(number: number, from: string, isArc: boolean): void {
    this.#moveCount++;
    this.#movesSinceStop++;
    this.#plan({ number, from, isArc });
  }

  /** On g2core and TinyG a dwell or an M code takes a place in the planner too. */
  acceptedCommand(number: number, from: string): void {
    if (this.readsAhead) this.#plan({ number, from });
  }

  #plan(line: PlannedLine): void {
    if (this.#moves.push(line) > 2 * MOVES_KEPT) this.#moves = this.#moves.slice(-MOVES_KEPT);
  }

  /** The program makes the machine stop here. A change of mode does so only for an instant: it may not stand. */
  stopsOnPurpose(mayStand: boolean): void {
    if (this.#moveCount === 0) return;
    this.#movesSinceStop = 0;
    this.#dips.forget();
    const lasts = this.readsAhead ? READ_AHEAD : 1;
    this.#excuses = [
      ...this.#excuses.slice(-READ_AHEAD),
      { until: this.#moveCount + lasts, mayStand: mayStand || !this.readsAhead },
    ];
    if (!this.readsAhead) this.#standsAt = this.#movedAt = undefined;
  }

  /** The board had answered every line, and waited this long for the next. */
  hostTook(ms: number, now: number): void {
    if (ms >= HOST_DELAY_MS) this.#delay = { ms, at: now };
  }

  /** Takes a look at the planner while lines are still to come. It is nearly empty just after a start, too. */
  sawPlanner({ count, size, isExact }: Planned, now: number): void {
    const { planned } = this.#flow;
    if (!isExact || this.#movesSinceStop < size || count >= (planned?.count ?? Infinity)) return;
    this.#flow.planned = { count, line: this.running(count)?.from ?? '', hostMs: this.#hostMs(now) };
  }

  /** `isDraining` while a line waits for the motion before it to end. */
  add(event: WireEvent, now: number, isFeeding: boolean, isDraining: boolean): void {
    const line = this.#moves.at(-1)?.from ?? '';
    if ('mark' in event && (event.mark === 'stalled' || event.mark === 'delayed') && isFeeding) {
      this.hostTook(event.ms, now);
      if (event.ms > LONGEST_GAP_MS)
        this.#flow.unseen ??= `the host stalled for ${event.ms} ms at ${line}, so the machine may have stopped unseen`;
    }
    if (!('message' in event) || event.message.kind !== 'report' || event.stale) return;
    const { stat } = event.message.body;
    // Between two reports of rest, a machine can make a short move.
    if (this.#hasNewPlace(event.message.body) && this.#standsAt && isFeeding) this.#moving(now);
    Object.assign(this.#values, event.message.body);
    this.#flow.showedSpeed = 'vel' in this.#values;
    const isUndisturbed = !isDraining && !this.#standsAt && this.#excuses.length === 0;
    if (isUndisturbed && isRunning(this.#values.stat)) this.#watchSpeed(line, now);
    else this.#dips.forget();
    if (stat === HELD) this.#standsAt = this.#movedAt = undefined;
    else if (isRunning(stat) || (stat === undefined && this.#movedAt !== undefined && !this.#standsAt))
      this.#moving(now);
    else if (stat !== undefined && this.#movedAt !== undefined && !isDraining)
      this.#standsAt ??= { line, hostMs: this.#hostMs(now) };
  }

  #hasNewPlace(report: JsonObject): boolean {
    const prefix = 'mpox' in report ? 'mpo' : 'pos';
    return Object.keys(report).some((key) => key.startsWith(prefix) && report[key] !== this.#values[key]);
  }

  #watchSpeed(line: string, now: number): void {
    const dip = this.#dips.add(this.#values);
    if (dip === 'slowest') this.#slowestAt = { line, hostMs: this.#hostMs(now) };
    if (dip === 'stopped' && this.#slowestAt) this.#count(this.#slowestAt);
  }

  /** A stop counts once the machine moves again, since the last one is the end of the job. */
  #moving(now: number): void {
    const [stop, flow] = [this.#standsAt, this.#flow];
    this.#excuses = this.#excuses.filter(({ until }) => until >= this.#moveCount);
    const excuse = this.#excuses.findIndex(({ mayStand }) => mayStand);
    const isExcused = excuse >= 0 && !stop?.hostMs;
    if (stop && isExcused) this.#excuses.splice(excuse, 1);
    else if (stop) this.#count(stop);
    if (!stop && !isExcused && now - (this.#movedAt ?? now) > LONGEST_GAP_MS)
      flow.unseen ??= `no status report came for ${Math.round(now - (this.#movedAt ?? 0))} ms, up to ${this.#moves.at(-1)?.from}`;
    flow.wasSeenMoving = true;
    [this.#standsAt, this.#movedAt] = [undefined, now];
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
