// Keeps the time of one exchange: it enforces the timeout, and measures how long the steps took.
// Time spent waiting for the operator counts for neither.

import type { JsonObject } from '../json.js';
import type { Action } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { named } from '../protocol/vocabulary.js';
import type { Sender } from './sender.js';

export class ExchangeTimer {
  /** The step that is being taken, for the timeout's message. */
  step?: Action;
  /** The last `stat` that the board sent, for the same message. */
  #stat: unknown;
  #startedAt = 0;
  #timeout?: { dueAt: number; cancel(): void };

  constructor(
    private readonly sender: Sender,
    private readonly seconds: number,
  ) {}

  /** Runs `work`, and halts the link if it takes longer than the timeout. Each call gets the whole timeout. */
  async limit(work: () => Promise<void>): Promise<void> {
    this.#timeOutIn(this.seconds * 1000);
    const unlisten = this.sender.link.listen((event) => {
      if ('message' in event && 'body' in event.message) this.#stat = event.message.body.stat ?? this.#stat;
    });
    try {
      await work();
    } finally {
      this.#timeout?.cancel();
      unlisten();
    }
  }

  /**
   * Called just before the first step, with the board's report if there is one. The analysers place stalls by the time of
   * this mark, so it must be exactly the time that is measured from.
   */
  startMeasuring(from: JsonObject | undefined): void {
    const { link } = this.sender;
    this.#startedAt = link.clock.now();
    link.emit({ mark: 'start', from }, this.#startedAt);
    this.sender.progress();
  }

  /** Seconds from the first step to this moment. It is never less than the time to the last line, reply or pause. */
  secondsUntil(moment: number): number {
    return Math.max(0, moment - this.#startedAt, this.sender.progressAt - this.#startedAt) / 1000;
  }

  /** Stops the timeout and the measurement while `wait` runs. */
  async pausedFor<T>(wait: () => Promise<T>): Promise<T> {
    const { clock } = this.sender.link;
    const pausedAt = clock.now();
    const leftMs = (this.#timeout?.dueAt ?? pausedAt) - pausedAt;
    this.#timeout?.cancel();
    const result = await wait();
    this.#timeOutIn(leftMs);
    this.#startedAt += clock.now() - pausedAt;
    this.sender.progress();
    return result;
  }

  #timeOutIn(ms: number): void {
    const { link, driver } = this.sender;
    const expire = () => {
      const state = typeof this.#stat === 'number' ? `its state is ${named(this.#stat, driver.dialect.states)}; ` : '';
      const reason = `timed out after ${this.seconds} s waiting for ${this.#awaited()}; ${state}${link.lastHeard}`;
      link.halt(new Halt('failed', reason, 'timeout'));
    };
    this.#timeout = { dueAt: link.clock.now() + ms, cancel: link.clock.after(ms, expire) };
  }

  #awaited(): string {
    const { step } = this;
    if (step && 'until' in step) return `the state ${JSON.stringify(step.until)}`;
    if (step && 'at' in step && 'line' in step.at) return `line ${step.at.line} of the job`;
    if (step && 'pause' in step) return `a pause of ${step.pause} s to end`;
    const line = this.sender.pending.find(({ own }) => !own);
    return line ? `the reply to ${line.from ?? line.text}` : 'the machine to come to rest';
  }
}
