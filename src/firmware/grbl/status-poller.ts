// Asks the board for status reports, one at a time, and decides when the next request is due.
// What the reports mean is the tracker's business (tracker.ts).

import type { Link } from '../../protocol/link.js';
import { relaxedGapMs } from '../shared-timing.js';
import { REALTIME } from './command.js';
import type { SentLine } from './reply-matcher.js';
import { isOnlyReading } from './report-history.js';
import { isBusy, isHoldState } from './status-sample.js';
import { isSilent, stateOf, type Tracked } from './tracker.js';
import type { TrackerEvent } from './tracker-events.js';
import type { Traits } from './traits.js';

/** How long we wait for a report that we need now. Chosen: longer than the slowest save, 580 ms for `$RST=*`. */
export const REPORT_MS = 1000;
/**
 * The pause between a report and the next request. The rule for rest was measured with 10 ms, on Grbl 1.1h and grblHAL.
 * In a long move it grows: see `relaxedGapMs`.
 */
const PAUSE_MS = 10;
/**
 * The time between requests while a job is streamed. A report takes 6 ms at 115200 baud, and replies wait behind it.
 * Chosen: five requests a second, as G-code senders make, and more when the tool path is checked.
 */
const STREAMING_MS = { usual: 200, closely: 25 };
/** A reset drops a request, and homing delays it. The rule for rest was measured with this wait before asking again. */
export const ASK_AGAIN_MS = 250;
/** Chosen: after a write, leave time for a quick reply, so that a report does not delay that reply. */
const AFTER_WRITE_MS = { reading: 100, other: 10 };
/**
 * Chosen: just long enough for follow-up.ts to send `$G` first, since a report is useless while its units are unknown.
 */
const BEFORE_MODES_MS = 1;

/** What the poller needs from the channel. */
export interface PolledBoard {
  readonly tracked: Tracked;
  readonly unanswered: readonly SentLine[];
  readonly traits: Traits;
  readonly isAtRest: boolean;
  readonly isClosed: boolean;
  track(event: TrackerEvent): void;
  checkDeadlines(): void;
}

export class StatusPoller {
  /** `closely` keeps the shortest pause even in a long move, and goes on asking at rest. */
  #pace: 'usual' | 'closely' = 'usual';
  #dueAt: number;
  #requestedAt = 0;

  constructor(
    private readonly link: Link,
    private readonly board: PolledBoard,
  ) {
    this.#dueAt = link.clock.now();
  }

  get isWatchingClosely(): boolean {
    return this.#pace === 'closely';
  }

  /** A request of ours has no report yet. */
  get isWaiting(): boolean {
    return this.board.tracked.reports.request !== 'none';
  }

  setPace(pace: 'usual' | 'closely'): void {
    this.#pace = pace;
    this.link.wake();
  }

  /** Polls until the channel is closed. */
  async run(): Promise<void> {
    const { link, board } = this;
    while (!board.isClosed) {
      const at = this.#nextRequestAt;
      if (await link.until(() => this.#nextRequestAt !== at || board.isClosed, at - link.clock.now())) continue;
      board.checkDeadlines();
      const mayBeReadAsText = board.unanswered.some(({ command }) => /^[$[]|\(/.test(command.compact));
      if (!isSilent(board.tracked)) this.request(mayBeReadAsText ? board.traits.reliableBytes.status : REALTIME.status);
    }
  }

  request(byte = REALTIME.status): void {
    this.link.write(byte, 'query', 'latin1');
    this.#requestedAt = this.link.clock.now();
    this.board.track({ type: 'requested status' });
  }

  /** Asks for a report now, unless a request is open. Returns whether a report came in time. */
  nextReport(byte: string): Promise<boolean> {
    if (!this.isWaiting) this.request(byte);
    return this.link.until(() => !this.isWaiting, REPORT_MS);
  }

  /** Asks for full reports with no pause, until `isEnough` or until every field has had its turn. */
  async requestUntil(isEnough: () => boolean): Promise<void> {
    const { byte, reports } = this.board.traits.fullStatus;
    for (let count = 0; count < reports && !isEnough() && !isSilent(this.board.tracked); count++)
      if (!(await this.nextReport(byte))) return;
  }

  /** Sets the time of the next request, after the tracker has taken in the event. */
  reschedule(event: TrackerEvent): void {
    if (event.type === 'requested status' || event.type === 'listing') return;
    const now = this.link.clock.now();
    this.#dueAt = now + this.#pauseAfter(event, now);
    // The link wakes every wait by itself, once it has passed a report on.
    if (event.type !== 'report') this.link.wake();
  }

  #pauseAfter(event: TrackerEvent, now: number): number {
    if (event.type === 'wrote') return AFTER_WRITE_MS[isOnlyReading(event) ? 'reading' : 'other'];
    if (event.type === 'reply') {
      const accepted = event.refused || isOnlyReading(event) ? undefined : event.to?.command;
      return accepted?.mayChangeModes || accepted?.unit !== undefined ? BEFORE_MODES_MS : 0;
    }
    if (event.type !== 'report') return 0;
    const { fresh, staleAt } = this.board.tracked.reports;
    // The machine seems to be at rest, so get the report that confirms it at once.
    if (!isBusy(event.sample) && fresh.length < 2) return 0;
    const grownMs = this.isWatchingClosely ? 0 : relaxedGapMs(now - staleAt);
    return Math.max(PAUSE_MS, grownMs);
  }

  get #nextRequestAt(): number {
    const { tracked, unanswered, isAtRest, isClosed } = this.board;
    if (isClosed || isSilent(tracked) || (isAtRest && !this.isWatchingClosely)) return Infinity;
    if (this.isWaiting) return this.#requestedAt + ASK_AGAIN_MS;
    // In a stream, lines and replies pass all the time. Requests then go by the clock, and do not follow each reply.
    const isStreaming = unanswered.some(({ line, command }) => line.from && command.isRoutine);
    return isStreaming && !isHoldState(stateOf(tracked)) ? this.#requestedAt + STREAMING_MS[this.#pace] : this.#dueAt;
  }
}
