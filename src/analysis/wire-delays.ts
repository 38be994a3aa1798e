import type { Dialect } from '../protocol/driver.js';
import type { WireEvent } from '../protocol/events.js';
import { ReportedState } from '../protocol/reported-state.js';
import { HELD, isPosition, type Message } from '../protocol/vocabulary.js';

// A busy host can hold up the wire while test-master itself keeps running. Linux passes a terminal's bytes on in a kernel
// thread, which must wait for a core like any program. Measured beside four busy loops on two cores: a byte's round trip
// through a pseudo-terminal took up to 1.3 s, and through a socket at most 0.09 s.

/** A message is late when it takes this much longer than usual. Chosen: the same as the shortest stall of the host. */
const LATE_MS = 60;
/** Two reports that arrive this close together had piled up. Chosen: well under the shortest report interval, 100 ms on g2core. */
const BURST_MS = 20;
/** Until a report interval has been seen: g2core's default. */
const FIRST_INTERVAL_MS = 250;
/** "Usual" is the median of this many. Chosen: few enough to follow a new report interval within a move. */
const TIMES_KEPT = 9;
/** Every planner takes this many lines at once. After more, or after an arc, a board may keep any line waiting. */
export const PLANNER_LINES = 15;

type Received = Extract<WireEvent, { dir: 'rx' }>;

/** Finds the silences in which a message from the board was overdue. One instance follows one connection. */
export class WireDelays {
  readonly #answerTimes: number[] = [];
  readonly #reportIntervals: number[] = [];
  readonly #state = new ReportedState();
  #heardAt = -Infinity;
  /** Since the board was last heard: the first write, and the first that it should answer at once. */
  #writtenAt?: number;
  #askedAt?: number;
  /** When the last report came, if it came unasked and showed motion. */
  #movingAt?: number;
  /** The silence before that report, if it has not been counted as a delay. */
  #silence?: { from: number; to: number };
  /** Grbl answers nothing until this line is done. */
  #homingLine?: string;
  /** How many lines may be in the planner. An arc alone can fill it. */
  #queuedLines = 0;

  constructor(private readonly dialect: Dialect) {}

  /** Where this event shows that the wire was held up, gives the time at which the delay may have begun. */
  add(event: WireEvent): number | undefined {
    if ('mark' in event && event.mark === 'settled' && event.rest === 'idle') this.#queuedLines = 0;
    if ('mark' in event) return undefined;
    if (event.dir === 'rx') return this.#received(event);
    this.#writtenAt ??= event.t;
    if (this.#isAnsweredAtOnce(event.data.replace(/\r?\n$/, ''), event.own === 'query')) this.#askedAt ??= event.t;
    return undefined;
  }

  #isAnsweredAtOnce(line: string, isOurQuery: boolean): boolean {
    const { realtime, effectsOf } = this.dialect;
    const hasRoom = this.#queuedLines < PLANNER_LINES;
    if (isOurQuery) return hasRoom || realtime.status !== undefined;
    const { isRealtime, isGcode, isArc, homes } = effectsOf(line);
    if (isGcode) this.#queuedLines += isArc ? PLANNER_LINES : 1;
    if (homes) this.#homingLine = line;
    if (isRealtime && line.endsWith(String(realtime.hold))) this.#state.add({ stat: HELD });
    // A board in a feed hold may leave G-code unread.
    return isRealtime ? line === realtime.status : hasRoom && (!isGcode || this.#state.values.stat !== HELD);
  }

  #received({ t, message, to }: Received): number | undefined {
    const isExpected = message.kind === 'banner' || this.#homingLine !== undefined;
    const starts = [this.#lateAnswer(t), this.#lateReport(t, message)].filter((start) => start !== undefined);
    // Whatever was written in the silence may have been held up too.
    const from = starts.length > 0 && !isExpected ? Math.min(...starts, this.#writtenAt ?? t) : undefined;
    if (from !== undefined || isExpected) this.#silence = undefined;
    if (message.kind === 'banner' || (message.kind === 'reply' && to === this.#homingLine))
      this.#homingLine = undefined;
    [this.#heardAt, this.#writtenAt, this.#askedAt] = [t, undefined, undefined];
    return from;
  }

  #lateAnswer(t: number): number | undefined {
    const askedAt = this.#askedAt;
    if (askedAt === undefined) return undefined;
    const usualMs = medianOf(this.#answerTimes) ?? 0;
    remember(this.#answerTimes, t - askedAt);
    return t - askedAt > usualMs + LATE_MS ? askedAt : undefined;
  }

  /** A board that cannot be asked for a report sends one at a fixed interval while it moves. */
  #lateReport(t: number, message: Message): number | undefined {
    if (message.kind === 'report') this.#state.add(message.body);
    if (this.dialect.realtime.status !== undefined) return undefined;
    const [movingAt, silence, intervalMs] = [this.#movingAt, this.#silence, medianOf(this.#reportIntervals)];
    const dueAt = Math.max((movingAt ?? Infinity) + (intervalMs ?? Infinity), this.#heardAt);
    const isLate = t > dueAt + LATE_MS;
    if (message.kind !== 'report') {
      // A board that answers, but sends no report that is due, has stopped reporting.
      if (isLate) this.#movingAt = undefined;
      return isLate ? dueAt : undefined;
    }

    const isMoving = Boolean(this.#state.values.vel) && Object.keys(message.body).some(isPosition);
    const isBurst = movingAt !== undefined && t - movingAt < BURST_MS;
    this.#movingAt = isMoving ? t : undefined;
    if (!isBurst) {
      if (isMoving && movingAt !== undefined) remember(this.#reportIntervals, t - movingAt);
      // Before the first report of a move, nothing says that one is due. Only a burst then shows the delay.
      this.#silence = movingAt === undefined ? { from: this.#heardAt, to: t } : undefined;
    }
    if (isLate) return dueAt;
    return isBurst && silence && silence.to - silence.from > (intervalMs ?? FIRST_INTERVAL_MS) + LATE_MS
      ? silence.from
      : undefined;
  }
}

function remember(times: number[], ms: number): void {
  if (times.push(ms) > TIMES_KEPT) times.shift();
}

/** Of an even number, the lower of the middle two. */
const medianOf = (times: number[]) => times.toSorted((a, b) => a - b)[(times.length - 1) >> 1];
