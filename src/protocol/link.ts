// The connection to one board, as `board/` and the drivers use it. It turns bytes into events, and refuses lines of
// ours that are not known to be harmless. Every wait goes through it, so one halt ends them all.

import { BenchError } from '../errors.js';
import type { Clock } from '../transport/clock.js';
import type { Opener, Transport } from '../transport/transport.js';
import type {
  Action,
  Attribution,
  LineOrigin,
  Mark,
  Purpose,
  Received,
  Silence,
  StepGroup,
  Traffic,
  WireEvent,
} from './events.js';
import { Halt } from './halt.js';
import { LONGEST_LINE_BYTES, lineSplitter } from './split-lines.js';
import { lineText, type Message } from './vocabulary.js';

/** Turns a raw line into messages, and says which of our lines each one belongs to. */
export type Reader = (raw: string) => Iterable<Received>;

/** Says whether test-master may send this line, which is in no test. */
export type Permit = (data: string, purpose: Purpose) => boolean;

/** The timing of `Link.poll`. */
export interface Polling {
  /** The pause after each try. */
  everyMs: number | (() => number);
  /** A try that ends later than this is the last one. Default: no limit. */
  forMs?: number;
  /** Ends a pause early. */
  wakeWhen?(): boolean;
}

/**
 * How long a board may take to come back after a reset. Chosen: TinyG's boot loader alone takes about 3 s, going by
 * its source, and a board on native USB must return to the bus.
 */
export const RESTART_MS = 8000;
/** The pause between tries to open a port that vanished in a reset. Chosen: short against the restart itself. */
const REOPEN_MS = 200;

export class Link {
  #reader: Reader = () => [];
  #permits: Permit = () => false;
  #transport?: Transport;
  #halted?: Halt;
  #onHalt?: (halt: Halt) => void;
  #lost = false;
  #lastLine?: string;
  #activeAt: number;
  #group = 0;
  #mayDropUntil = -Infinity;
  readonly #openedAt: number;
  readonly #listeners = new Set<(event: WireEvent) => void>();
  readonly #toldWaits = new Set<string>();
  readonly #waits = new Set<() => void>();

  constructor(
    readonly clock: Clock,
    private readonly opener: Opener,
  ) {
    this.#openedAt = this.#activeAt = clock.now();
  }

  get halted(): Halt | undefined {
    return this.#halted;
  }

  /** The connection is gone for good. */
  get lost(): boolean {
    return this.#lost;
  }

  /** When a line was last sent or received. */
  get activeAt(): number {
    return this.#activeAt;
  }

  /** The number of the latest group of steps. */
  get group(): number {
    return this.#group;
  }

  /** Words for an error message, which say what the board last sent. */
  get lastHeard(): string {
    if (!this.#transport) return 'the port disappeared and has not come back';
    return this.#lastLine === undefined ? 'nothing was heard' : `last heard ${this.#lastLine.slice(0, 200)}`;
  }

  async open(): Promise<void> {
    const data = lineSplitter(
      (raw) => this.#receive(raw),
      (start) =>
        this.halt(new Halt('failed', `the board sent a line of over ${LONGEST_LINE_BYTES / 1024} KiB: ${start}`)),
    );
    const transport = await this.opener({ data, lost: (cause) => void this.#dropped(cause) });
    this.#transport = transport;
    if (this.#lost) await transport.close();
  }

  async close(): Promise<void> {
    this.#lose('the connection was closed');
    await this.#transport?.close();
  }

  readWith(reader: Reader): void {
    this.#reader = reader;
  }

  /** Sets the rule for our own lines. Until this is called, none can be sent. */
  permit(permits: Permit): void {
    this.#permits = permits;
  }

  listen(listener: (event: WireEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** The listener is called at a halt, even if nothing is waiting. */
  whenHalted(listener: ((halt: Halt) => void) | undefined): void {
    this.#onHalt = listener;
  }

  /** Starts a group of steps. From now on, a reply to a line of an earlier group is marked as stale. */
  beginGroup(take: StepGroup, actions: Action[]): void {
    this.#group++;
    this.emit({ mark: 'begin', take, actions });
  }

  /** `now` is for an event whose time its caller measures from, so that both use the same reading of the clock. */
  emit(event: Traffic | Mark, now = this.clock.now()): void {
    const timed = { t: now - this.#openedAt, ...event };
    for (const listener of this.#listeners) listener(timed);
  }

  /** Says what a connection is waiting for, once for each text. */
  tellWaiting(text: string): void {
    if (!this.#toldWaits.has(text)) this.emit({ mark: 'waiting', text });
    this.#toldWaits.add(text);
  }

  /** How to mark a message that answers this line. */
  attributionOf({ text, own, from, group }: LineOrigin): Attribution {
    return own ? { to: text, own } : { to: text, from, stale: group !== this.#group || undefined };
  }

  /** Reports that a test's line got no reply, unless its group of steps is already over. */
  tellUnanswered({ text, own, from, group }: LineOrigin, cause: Silence): void {
    if (!own && group === this.#group)
      this.emit({ mark: 'unanswered', line: from ?? text, cause, ofFile: !!from || undefined });
  }

  /** `own` is set for a line that is in no test. Throws after a halt. */
  write(data: string, own?: Purpose, encoding: BufferEncoding = 'utf8'): void {
    if (this.#halted) throw this.#halted;
    if (own && !this.#permits(data, own))
      throw new Error(`${JSON.stringify(data)} was not sent, since it is not known to be harmless (${own})`);
    this.#activeAt = this.clock.now();
    this.emit({ dir: 'tx', data, own });
    this.#transport?.write(Buffer.from(data, encoding));
  }

  /**
   * Call this before a reset. A board on native USB leaves the bus when it is reset. Until its start-up banner comes, a
   * lost port is then opened again, and is not an error.
   */
  expectRestart(): void {
    this.#mayDropUntil = this.clock.now() + RESTART_MS;
  }

  /** Makes every wait and write throw, until `recover` is called. If there are several halts, the first one counts. */
  halt(halt: Halt): void {
    if (this.#halted) return;
    this.#halted = halt;
    this.wake();
    this.#onHalt?.(halt);
  }

  boardResetItself(): void {
    this.halt(new Halt('failed', 'the board reset itself: it sent its start-up banner', 'reset'));
  }

  /** Makes the halt for a board that is stuck or not answering. Its message includes the board's last line. */
  failure(why: string): Halt {
    return new Halt('failed', `${why}; ${this.lastHeard}`, 'unresponsive');
  }

  recover(): void {
    if (!this.#lost) this.#halted = undefined;
  }

  /** Makes every wait check its condition again. This also happens after each line from the board. */
  wake(): void {
    for (const wait of this.#waits) wait();
  }

  /** Waits until the condition is true. Returns false if `ms` ran out first. */
  until(condition: () => boolean, ms = Infinity, clock = this.clock): Promise<boolean> {
    if (this.#halted) return Promise.reject(this.#halted);
    // Do not set a timer for under half a millisecond, because a clock may round that to zero.
    if (condition() || ms < 0.5) return Promise.resolve(condition());
    return new Promise((resolve, reject) => {
      const look = (expired = false) => {
        if (!this.#halted && !expired && !condition()) return;
        cancel?.();
        this.#waits.delete(look);
        if (this.#halted) reject(this.#halted);
        else resolve(!expired);
      };
      const cancel = ms === Infinity ? undefined : clock.after(ms, () => look(true));
      this.#waits.add(look);
    });
  }

  /**
   * Waits until the promise has settled (true) or the condition holds (false). A halt ends this wait like any other.
   */
  async untilSettled(promise: Promise<unknown>, condition = () => false): Promise<boolean> {
    let isSettled = false;
    const settle = () => {
      isSettled = true;
      this.wake();
    };
    promise.then(settle, settle);
    await this.until(() => isSettled || condition());
    return isSettled;
  }

  async sleep(ms: number): Promise<void> {
    await this.until(() => false, ms);
  }

  /**
   * Calls `isDone` again and again until it returns true. Use this where the board has to be asked. Where its messages
   * alone decide, use `until`. Returns false if the time ran out. `isDone` is always called at least once.
   */
  async poll(
    isDone: () => boolean | Promise<boolean>,
    { everyMs, forMs = Infinity, wakeWhen }: Polling,
  ): Promise<boolean> {
    const endsAt = this.clock.now() + forMs;
    while (!(await isDone())) {
      if (this.clock.now() >= endsAt) return false;
      await this.until(wakeWhen ?? (() => false), typeof everyMs === 'number' ? everyMs : everyMs());
    }
    return true;
  }

  /**
   * Like `until`, but `ms` counts from `since`, which may move. By default, it gives up after `ms` with no line either
   * way.
   */
  async untilQuiet(condition: () => boolean, ms: number, since = () => this.activeAt): Promise<boolean> {
    for (;;) {
      const left = since() + ms - this.clock.now();
      if (await this.until(condition, left)) return true;
      if (left < 0.5) return false;
    }
  }

  /**
   * Writes our own `data`, if any, without waiting for room. Returns the first wanted message, or undefined after `ms`.
   */
  async expect(data: string, own: Purpose, wanted: (message: Message) => boolean, ms: number) {
    let found: Message | undefined;
    const unlisten = this.listen((event) => {
      if ('message' in event && wanted(event.message)) found ??= event.message;
    });
    try {
      if (data) this.write(data, own);
      await this.until(() => found !== undefined, ms);
      return found;
    } finally {
      unlisten();
    }
  }

  #receive(raw: string): void {
    this.#activeAt = this.clock.now();
    this.#lastLine = lineText(raw).trim() || this.#lastLine;
    for (const received of this.#reader(raw)) {
      if (received.message.kind === 'banner') this.#mayDropUntil = -Infinity;
      this.emit({ dir: 'rx', ...received });
    }
    this.wake();
  }

  async #dropped(cause: string): Promise<void> {
    let why = cause;
    while (this.clock.now() < this.#mayDropUntil && !this.#lost) {
      this.#transport = undefined;
      await new Promise<void>((resolve) => this.clock.after(REOPEN_MS, resolve));
      try {
        return await this.open();
      } catch (error) {
        if (error instanceof BenchError) why = `the board did not come back after its reset: ${error.message}`;
      }
    }
    this.#lose(`connection lost: ${why}`);
  }

  #lose(reason: string): void {
    this.#lost = true;
    this.halt(new Halt('error', reason));
  }
}
