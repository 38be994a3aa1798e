// Reports how far a job has come, for the progress display.

import type { Link } from '../protocol/link.js';
import type { JobLine } from './job-lines.js';

/** The least time between two updates. Chosen: five a second look smooth and cost little. */
const UPDATE_MS = 200;
/** No time left is estimated before this. Chosen: the first lines only fill the buffers, and go much faster than the rest. */
const ESTIMATE_AFTER_MS = 2000;

export class JobProgress {
  #shownAt = -Infinity;

  constructor(
    private readonly link: Link,
    private readonly file: string,
    private readonly startedAt: number,
  ) {}

  accepted({ number, fraction }: JobLine): void {
    const now = this.link.clock.now();
    if (now - this.#shownAt < UPDATE_MS) return;
    this.#shownAt = now;
    const ms = now - this.startedAt;
    const secondsLeft = ms < ESTIMATE_AFTER_MS ? undefined : Math.round((ms * (1 - fraction)) / fraction / 1000);
    this.link.emit({ mark: 'progress', file: this.file, lines: number, fraction, secondsLeft });
  }
}
