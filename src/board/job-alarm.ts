// Remembers the alarm that ended a job, and says at which line of the file it came.

import type { AlarmSource } from '../protocol/driver.js';
import type { JobPlanner } from './job-planner.js';
import type { JobQueue } from './job-queue.js';

export interface Alarm {
  /** What happened and where, as a message. */
  note: string;
  at: number;
}

/**
 * A report this long after an alarm must no longer show motion. Chosen: a report that was already on its way has
 * arrived by then. g2core 101.03 keeps moving after a limit switch trips among short moves.
 * Test: "keeps moving after an alarm in a job".
 */
const STOP_AFTER_ALARM_MS = 100;

export class JobAlarm {
  #alarm?: Alarm;
  /** The test has sent another line after the end of the job, or after its alarm. */
  #testHasMovedOn = false;

  constructor(
    private readonly queue: JobQueue,
    private readonly planner: JobPlanner,
  ) {}

  get note(): string | undefined {
    return this.#alarm?.note;
  }

  /** The alarm, until the test sends another line. That line may be the one that clears it. */
  get open(): Alarm | undefined {
    return this.#testHasMovedOn ? undefined : this.#alarm;
  }

  /** Only the first alarm is the job's, and none that a later line of the test may have caused. */
  get isWatching(): boolean {
    return !this.#alarm && !this.#testHasMovedOn;
  }

  testSentLine(hasJobEnded: boolean): void {
    this.#testHasMovedOn ||= hasJobEnded || !!this.#alarm;
  }

  shouldHaveStopped(now: number): boolean {
    return now - (this.open?.at ?? now) > STOP_AFTER_ALARM_MS;
  }

  /** `place` is the line that the board is reading. It is named if no better one is known. */
  raise(what: string, source: AlarmSource, place: string, at: number): Alarm {
    this.#alarm = { note: `an alarm (${what}) ended the job ${this.#where(source, place)}`, at };
    return this.#alarm;
  }

  #where(source: AlarmSource, place: string): string {
    const cause = { reading: this.queue.beingRead, answered: this.queue.lastAnswered, running: undefined }[source];
    if (cause) return `at ${cause.from}: ${cause.text}`;
    const running = this.planner.reportedMove;
    return running ? `near ${running.from}, estimated from the moves in the planner` : `at or before ${place}`;
  }
}
