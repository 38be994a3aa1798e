import type { JsonObject } from '../../json.js';
import type { Link } from '../../protocol/link.js';
import { REALTIME } from './command.js';
import { isAtWork, isHolding, isIdle, isSame, type Sight } from './rest.js';
import { RARE_KEYS } from './status.js';

const POLL_MS = 10;
const SLOWEST_POLL_MS = 100;
/** A report takes 6 ms on the wire, and every reply waits behind it. Senders ask five times a second. */
const STREAMING_POLL_MS = { usual: 200, close: 25 };
/** A reset swallows a question, and homing defers it. */
const ASK_AGAIN_MS = 250;
/** Of reports that differ only in position, this far apart are shown. All are judged. */
const SHOWN_MS = 200;

/** Asks for status reports, one at a time, and knows which of them are newer than all else that was said. */
export class Watch {
  #fresh: Sight[] = [];
  #given: JsonObject = {};
  #latest: JsonObject = {};
  #sight?: Sight;
  #asked?: { at: number; isFresh: boolean };
  #dueAt = 0;
  #askedAt = 0;
  #isClose = false;
  #lastReport = '';
  #shown?: Sight & { at: number };
  readonly #times = { disturbed: 0, heard: 0, still: 0, fresh: 0, busy: 0 };

  /** While `isStreaming`, lines and replies pass all the time, and questions go by the clock instead of following them. */
  constructor(
    private readonly link: Link,
    private readonly isStreaming: () => boolean,
  ) {
    this.disturb();
  }

  /** The latest two. */
  get fresh(): Sight[] {
    return this.#fresh;
  }

  /** What the fresh reports have given between them. */
  get given(): JsonObject {
    return this.#given;
  }

  /** The last report, with the newest values of the keys that few reports hold. */
  get latest(): JsonObject {
    return this.#latest;
  }

  /** What the last report showed. */
  get sight(): Sight | undefined {
    return this.#sight;
  }

  /** As the board sent it. */
  get lastReport(): string {
    return this.#lastReport;
  }

  get state(): string {
    return this.#sight?.state ?? '';
  }

  /**
   * When something other than a report last passed, and when a report did; since when the reports, and the fresh ones,
   * have been alike; and when the machine was last seen at work.
   */
  get times(): Readonly<Record<'disturbed' | 'heard' | 'still' | 'fresh' | 'busy', number>> {
    return this.#times;
  }

  get isAsking(): boolean {
    return this.#asked !== undefined;
  }

  /** The next report will have been asked for after all else was said. */
  get awaitsFresh(): boolean {
    return !!this.#asked?.isFresh;
  }

  /** Reports are asked for at the full pace, in a long move and at rest too. */
  get isClose(): boolean {
    return this.#isClose;
  }

  watchClosely(isClose: boolean): void {
    this.#isClose = isClose;
    this.link.wake();
  }

  /** When the next question is due. */
  get dueAt(): number {
    if (this.#asked) return this.#asked.at + ASK_AGAIN_MS;
    const isPaced = this.isStreaming() && !isHolding(this.state);
    return isPaced ? this.#askedAt + STREAMING_POLL_MS[this.#isClose ? 'close' : 'usual'] : this.#dueAt;
  }

  ask(byte = REALTIME.status): void {
    this.link.write(byte, 'query', 'latin1');
    this.#askedAt = this.link.clock.now();
    this.#asked = { at: this.#askedAt, isFresh: true };
  }

  /** Something was said that no earlier report can speak for. The next question is due after `ms`. */
  disturb(ms = 0): void {
    const now = this.link.clock.now();
    [this.#fresh, this.#given] = [[], {}];
    if (this.#asked) this.#asked.isFresh = false;
    this.#times.disturbed = this.#times.still = this.#times.heard = now;
    this.defer(ms);
  }

  /** A long listing is still coming, so its reply is not overdue. */
  heardData(): void {
    this.#times.still = this.#times.heard = this.link.clock.now();
  }

  defer(ms: number): void {
    this.#dueAt = this.link.clock.now() + ms;
    this.link.wake();
  }

  /** The next report is shown, whatever it says. */
  showNext(): void {
    this.#shown = undefined;
  }

  /** Takes in a report, and tells whether it is worth showing. */
  hear(raw: string, sight: Sight, body: JsonObject): boolean {
    this.#lastReport = raw;
    const [now, times, asked] = [this.link.clock.now(), this.#times, this.#asked];
    const isStill = isSame(this.#sight, sight);
    const rests = !isAtWork(sight);
    if (!isStill) times.still = now;
    if (!rests) times.busy = now;
    [this.#sight, this.#asked, times.heard] = [sight, undefined, now];
    const rare = Object.entries(this.#latest).filter(([key]) => RARE_KEYS.includes(key));
    this.#latest = { ...Object.fromEntries(rare), ...body };

    if (asked?.isFresh) {
      if (!isSame(this.#fresh.at(-1), sight)) [this.#fresh, times.fresh] = [[], now];
      this.#fresh = [...this.#fresh.slice(-1), sight];
      Object.assign(this.#given, body);
    } else if (!isStill) this.#fresh = [];
    const relaxed = this.#isClose ? 0 : Math.min(SLOWEST_POLL_MS, (now - times.disturbed) / 200);
    this.#dueAt = rests && this.#fresh.length < 2 ? now : now + Math.max(POLL_MS, relaxed);

    const shown = this.#shown;
    const isNews = shown?.state !== sight.state || (!isSame(shown, sight) && (rests || now - shown.at >= SHOWN_MS));
    if (isNews) this.#shown = { ...sight, at: now };
    return isNews;
  }

  /** Whether the last report showed a board that reads no line, or one with work ahead of a line. */
  get mayBlock(): boolean {
    return !isIdle(this.state) || this.#sight?.job !== undefined;
  }
}
