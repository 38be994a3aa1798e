import type { WireEvent } from '../protocol/events.js';

/**
 * A message that is read this soon after a stall may have arrived at any time during it. Chosen: time to read a
 * backlog.
 */
const CATCH_UP_MS = 100;
/** A step that goes out, or a reply that is read, so soon after a stall was held up by it. A long one leaves more to catch up on. */
const heldUpMs = ({ ms }: Stall) => CATCH_UP_MS + ms / 3;
/**
 * A line that was written this shortly before a stall may not have left the host. Chosen: one heartbeat of the clock.
 */
const LEAVING_MS = 20;
const STALLS_KEPT = 1000;
/**
 * While we keep sending queries, a gap on the wire in this range is blamed on a busy host. A longer one means that the
 * board is not answering. Both are chosen.
 */
const LAG_MS = { least: 15, most: 750 };
const LAGS_KEPT = 50;

/** A time in which the host did not run us. Like every event's, its `t` leaves the stalls out. */
export interface Stall {
  t: number;
  ms: number;
  /** The same as `t`, unless only the wire was held up. Then our clock went on. */
  endedAt: number;
  /** A step went out later because of it. */
  heldUp: boolean;
  /** How many reports had piled up when it ended. */
  reports: number;
}

export const sumOf = (stalls: Stall[]) => stalls.reduce((sum, { ms }) => sum + ms, 0);

/** What is known of a time: the end came after the last sight of work, and before the first sight of rest. */
export interface Bounds {
  atLeastMs: number;
  atMostMs: number;
}

/**
 * Whether this event is a test's step being sent. The step `reset` is marked as a fence, so it is recognised by its
 * byte, which is ^X on every firmware that we drive. A family with another reset byte must be added here.
 */
export function isStep(event: WireEvent): event is Extract<WireEvent, { dir: 'tx' }> {
  return 'dir' in event && event.dir === 'tx' && (!event.own || (event.own === 'fence' && event.data === '\x18'));
}

/** Times one group of steps from its start to rest, and allows for the stalls of the host. */
export class Stopwatch {
  readonly stalls: Stall[] = [];
  waitedForOperator = false;
  #startedAt = 0;
  #sentAt?: number;
  #hasWritten = false;
  /** Stalls that hold up the next step, if there is one, since a pause counts from the reply before it. */
  #beforeReply: Stall[] = [];
  #lastAt = 0;
  #askedAt = -Infinity;
  readonly #lags: { t: number; ms: number }[] = [];
  #settled?: { seconds: number; atLeast?: number };

  add(event: WireEvent): void {
    const justBefore = () => this.stalls.slice(-10).filter((stall) => event.t - stall.endedAt < heldUpMs(stall));
    if (!('mark' in event) && !this.#settled) this.#noteLag(event);
    if ('mark' in event) {
      if (event.mark === 'start') this.#startedAt = event.t;
      if (event.mark === 'asked') this.waitedForOperator = true;
      if (event.mark === 'settled') this.#settled = event;
      if (event.mark === 'stalled') this.#stalled(event.t, event.t, event.ms);
      if (event.mark === 'delayed') this.#stalled(Math.max(event.t - event.ms, this.#startedAt), event.t, event.ms);
    } else if (event.dir === 'tx') {
      this.#hasWritten = true;
      if (!isStep(event)) return;
      this.#sentAt = event.t;
      for (const stall of [...this.#beforeReply.splice(0), ...justBefore()]) stall.heldUp = true;
    } else if (event.message.kind === 'reply' && !event.own) this.#beforeReply.push(...justBefore());
    else if (event.message.kind === 'report' && !this.#hasWritten) for (const stall of justBefore()) stall.reports++;
  }

  /** How long after the start this moment is. */
  since(t: number): number {
    return t - this.#startedAt;
  }

  /**
   * Undefined until the machine has settled. `stalledMs` is how much of the gap between the bounds is due to stalls,
   * and `workedMs` how much of the lower one is stalls that the machine worked through. `movedAt` is a later sight of motion than the driver vouches for, where our own waits may count.
   */
  bounds(movedAt = -Infinity): (Bounds & { stalledMs: number; workedMs: number }) | undefined {
    if (!this.#settled) return undefined;
    const { seconds, atLeast = seconds } = this.#settled;
    const [busyMs, restMs] = [Math.max(atLeast * 1000, Math.min(this.since(movedAt), seconds * 1000)), seconds * 1000];
    // The operator's time is left out of both, so a stall can no longer be placed.
    const beforeRest = this.stalls.filter(({ t }) => this.waitedForOperator || this.since(t) <= restMs + 1);
    // The machine worked all through a stall if it was still at work well after it, on lines that it had before it.
    const hadItsLines = ({ t, heldUp }: Stall) => !this.waitedForOperator && !heldUp && t >= (this.#sentAt ?? 0);
    const worked = beforeRest.filter((stall) => hadItsLines(stall) && this.since(stall.endedAt) + CATCH_UP_MS < busyMs);
    /** How much of a time on our clock passed while the wire was held up. */
    const delayedMs = (untilMs: number) =>
      beforeRest.reduce(
        (sum, { t, endedAt }) => sum + Math.max(0, Math.min(this.since(endedAt), untilMs) - this.since(t)),
        0,
      );
    const workedMs = sumOf(worked);
    return {
      atLeastMs: Math.max(0, busyMs - delayedMs(busyMs)) + workedMs,
      atMostMs: restMs + sumOf(beforeRest.filter(({ t, endedAt }) => endedAt === t)),
      stalledMs: sumOf(beforeRest) - workedMs,
      workedMs,
    };
  }

  /** How much of the gap between the bounds is due to the host, by stalls and by delays too short to be one. */
  get hostMs(): number {
    const busyMs = 1000 * (this.#settled?.atLeast ?? Infinity);
    const lags = this.#lags.filter(
      ({ t }) => this.since(t) >= busyMs && this.since(t) <= 1000 * (this.#settled?.seconds ?? 0) + 1,
    );
    return lags.reduce((sum, { ms }) => sum + ms, this.bounds()?.stalledMs ?? 0);
  }

  #noteLag({ t, dir, own }: { t: number; dir: string; own?: string }): void {
    const gap = t - this.#lastAt;
    if (gap > LAG_MS.least && t - this.#askedAt < LAG_MS.most) this.#lags.push({ t, ms: gap - LAG_MS.least });
    if (this.#lags.length > LAGS_KEPT) this.#lags.shift();
    this.#lastAt = t;
    if (dir === 'tx' && own === 'query') this.#askedAt = t;
  }

  #stalled(t: number, endedAt: number, ms: number): void {
    if (this.#sentAt === undefined) return;
    this.#hasWritten = false;
    // In a very long test, the rest are added to the last one of their kind.
    const isSameKind = (stall: Stall) => stall.endedAt > stall.t === endedAt > t;
    const last = this.stalls.length >= STALLS_KEPT ? this.stalls.findLast(isSameKind) : undefined;
    if (last) Object.assign(last, { ms: last.ms + ms, endedAt: last.endedAt + (endedAt - t), heldUp: true });
    else this.stalls.push({ t, endedAt, ms, heldUp: t - this.#sentAt < LEAVING_MS, reports: 0 });
  }
}
