// Keeps track of where each line of a job is: still to be sent, sent, or answered.

import type { Dialect, Effects } from '../protocol/driver.js';
import type { Stream } from '../protocol/events.js';
import { type JobLine, jobLines } from './job-lines.js';

export type QueuedLine = JobLine & { effects: Effects };

/** How many lines are read from the file before they are needed. Chosen: most programs have fewer after their last move. */
const LOOK_AHEAD = 30;

export class JobQueue {
  readonly #file: Generator<JobLine>;
  /** Read from the file, and not yet sent. */
  readonly #upcoming: QueuedLine[] = [];
  /** Sent, and not yet answered. */
  readonly #unanswered: QueuedLine[] = [];
  #lastSent?: QueuedLine;
  #lastAnswered?: QueuedLine;

  constructor(
    stream: Stream,
    private readonly dialect: Dialect,
  ) {
    this.#file = jobLines(stream, dialect);
  }

  /** The next line to send. Undefined once every line is sent. */
  get next(): QueuedLine | undefined {
    return this.#upcoming[0];
  }

  /** The line that the board is reading, which is the oldest one with no reply. */
  get beingRead(): QueuedLine | undefined {
    return this.#unanswered[0];
  }

  get lastSent(): QueuedLine | undefined {
    return this.#lastSent;
  }

  get lastAnswered(): QueuedLine | undefined {
    return this.#lastAnswered;
  }

  /** The end of the file is in sight, and every move has been answered. */
  get hasNoMoveLeft(): boolean {
    const left = [...this.#unanswered, ...this.#upcoming];
    return this.#upcoming.length < LOOK_AHEAD && !left.some(({ effects }) => effects.moves);
  }

  readAhead(): void {
    while (this.#upcoming.length < LOOK_AHEAD) {
      const { value, done } = this.#file.next();
      if (done) return;
      this.#upcoming.push({ ...value, effects: this.dialect.effectsOf(value.text) });
    }
  }

  closeFile(): void {
    this.#file.return(undefined);
  }

  /** `line` is the one that `next` gave. */
  sent(line: QueuedLine): void {
    this.#upcoming.shift();
    this.#unanswered.push(line);
    this.#lastSent = line;
  }

  /** Lines are answered in order, so the lines before this one will get no reply now. */
  answered(line: QueuedLine): void {
    this.#unanswered.splice(0, this.#unanswered.indexOf(line) + 1);
    this.#lastAnswered = line;
  }
}
