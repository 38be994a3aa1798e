// Sends lines to the driver in the order in which they were written, and runs our own queries between them. Only
// real-time commands may overtake waiting lines. Otherwise nothing could end a feed hold.

import type { Driver, Line, Turn } from '../protocol/driver.js';
import type { Rest } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import type { Link } from '../protocol/link.js';

export class Sender {
  /** The lines that are not yet written to the board. */
  #waiting: Line[] = [];
  #progressAt = 0;
  /** The line of a job that is waiting for room. */
  #streaming?: Line;
  #hasWithheld = false;
  #discards = 0;
  /** How many tasks are queued or running. A task sends a line or runs a query, and only one runs at a time. */
  #tasks = 0;
  #closed = false;
  #rest?: Rest;
  /** Settles when the last queued task has ended. */
  #tail: Promise<unknown> = Promise.resolve();

  constructor(
    readonly link: Link,
    readonly driver: Driver,
  ) {}

  /** The lines that are written and not answered, then those that are not written. */
  get pending(): Line[] {
    return [...this.driver.unanswered, ...this.#waiting];
  }

  /** Some lines have not been sent. */
  get withholds(): boolean {
    return this.#waiting.length > 0 || this.#hasWithheld;
  }

  /** Notes that the rest of a job will never be sent. */
  withhold(): void {
    this.#hasWithheld = true;
  }

  /** When a line was last sent or answered, or a pause last ended. A `pause` step counts from this moment. */
  get progressAt(): number {
    return this.#progressAt;
  }

  /** How many commands, such as a reset or a flush, have made the board drop its unread lines. */
  get discards(): number {
    return this.#discards;
  }

  /** How the last group of steps ended. */
  get rest(): Rest | undefined {
    return this.#rest;
  }

  rested(rest: Rest): void {
    this.#rest = rest;
  }

  progress(at = this.link.clock.now()): void {
    this.#progressAt = Math.max(this.#progressAt, at);
  }

  /**
   * Ends this sender for good. The stop sequence lifts the link's halt to send its own lines, and ours must not follow.
   */
  close(): void {
    this.#closed = true;
  }

  /**
   * Sends a line of a test. Returns when the line is answered, when a feed hold blocks it, or after the driver's
   * `patienceMs`. Returns false if the driver does not allow the line to be sent.
   */
  async send(text: string, own?: Line['own']): Promise<boolean> {
    const { link, driver } = this;
    const line: Line = { text, own, group: link.group, onReply: () => this.progress() };
    const isThrough = () => this.#tasks === 0 || driver.isInputBlocked;
    if (driver.turnOf(text) === 'last') await link.until(isThrough);
    const turn = driver.turnOf(text);
    if (turn === 'never') return false;

    if (turn === 'passing' && driver.isInputBlocked && this.pending.every(({ group }) => group !== line.group)) {
      this.#write(line);
      await driver.awaitAnswers(line);
    } else if (turn === 'in order' || turn === 'passing') {
      if (this.#tasks === 0) this.progress();
      this.#waiting.push(line);
      this.#enqueue(async () => {
        await this.#deliver(line, () => this.#waiting.includes(line));
        await driver.awaitAnswers();
      });
      await link.untilQuiet(isThrough, 0, () => this.#progressAt + driver.patienceMs);
    } else {
      this.#write(line);
      this.#discard(text, turn);
      // During a job, do not wait for all replies here. That would keep the job's next line back.
      if (!this.#streaming || turn === 'discarding') this.#enqueue(() => driver.awaitAnswers());
    }
    return true;
  }

  /** Sends a line of a job as soon as the board has room for it, if it is still wanted then. */
  async stream(line: Line, isWanted: () => boolean, onSending: () => void): Promise<void> {
    this.#streaming = line;
    await this.#enqueue(async () => {
      if (isWanted()) await this.driver.awaitRoom(line, isWanted);
      if (!isWanted()) return;
      onSending();
      this.#write(line);
    });
    this.#streaming = undefined;
    this.#assertOpen();
  }

  /** Waits until every line is answered, even through a long feed hold. */
  async drain(): Promise<void> {
    await this.#enqueue(() => this.driver.awaitAnswers());
    this.#assertOpen();
  }

  /**
   * Runs a task, such as a query, when the lines before it are done. If a feed hold blocks those lines, it runs at
   * once. Returns undefined, without running the task, if they become blocked while it waits. A long task should end
   * early when `yields` is true, because lines are then waiting.
   */
  async betweenLines<T>(task: (yields: () => boolean) => Promise<T>): Promise<T | undefined> {
    const { link, driver } = this;
    this.#assertOpen();
    if (driver.isInputBlocked) return task(() => !driver.isInputBlocked);
    let running: Promise<T> | undefined;
    let isWanted = true;
    this.#enqueue(async () => {
      if (!isWanted) return;
      running = task(() => this.#tasks > 1);
      link.wake();
      await running;
    });
    await link.until(() => running !== undefined || driver.isInputBlocked || this.#closed);
    isWanted = false;
    this.#assertOpen();
    return running;
  }

  async #deliver(line: Line, isWanted: () => boolean): Promise<void> {
    if (isWanted()) await this.driver.awaitRoom(line, isWanted);
    if (isWanted()) this.#write(line);
  }

  #write(line: Line): void {
    this.#assertOpen();
    this.#waiting = this.#waiting.filter((other) => other !== line);
    this.progress();
    this.driver.write(line);
  }

  /** Drops our waiting lines too, if this real-time command makes the board drop its unread ones. */
  #discard(command: string, turn: Turn): void {
    const { driver } = this;
    const isDropped = ({ text }: Line) =>
      turn === 'discarding' ? driver.turnOf(text) !== 'passing' : !!driver.cancels?.(command, text);
    const dropped = this.#waiting.filter(isDropped);
    this.#waiting = this.#waiting.filter((line) => !dropped.includes(line));
    if (turn === 'discarding' || (this.#streaming && isDropped(this.#streaming))) this.#discards++;
    for (const line of dropped) this.link.tellUnanswered(line, 'flushed');
  }

  #enqueue(task: () => Promise<void>): Promise<unknown> {
    this.#tasks++;
    this.#tail = this.#tail.then(async () => {
      try {
        if (!this.#closed) await task();
      } catch (error) {
        if (!this.#closed) this.link.halt(Halt.from(error));
      }
      this.#tasks--;
      this.link.wake();
    });
    this.link.wake();
    return this.#tail;
  }

  #assertOpen(): void {
    if (this.link.halted) throw this.link.halted;
    if (this.#closed) throw new Halt('interrupted', 'the machine was stopped');
  }
}
