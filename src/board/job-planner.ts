// Works out which line of a job the machine is running, from the number of moves in the board's planner.

import type { JobFlow, PlannedLine } from './job-flow.js';
import type { JobQueue } from './job-queue.js';
import type { Sender } from './sender.js';

/** The pause between two queries for the check `job.planned`. Chosen: each query delays the job's next line a little. */
const SAMPLE_MS = 50;

export type RunningLine =
  /** The number is 0 before the first move. */
  | { kind: 'line'; number: number }
  | { kind: 'past the end' }
  /** The board does not show its planner. */
  | { kind: 'unknown' };

/** The Grbl family shows its planner in status reports. g2core and TinyG must be asked, with `Driver.lookAtPlanner`. */
export class JobPlanner {
  /** The move that was running at the last look at the planner. */
  #running?: PlannedLine;

  constructor(
    private readonly sender: Sender,
    private readonly queue: JobQueue,
    private readonly flow: JobFlow,
    private readonly isFeeding: () => boolean,
  ) {}

  /** The running move as of the last report. Undefined where the board must be asked, because the last answer may be old. */
  get reportedMove(): PlannedLine | undefined {
    return this.sender.driver.lookAtPlanner ? undefined : this.#running;
  }

  heardReport(): void {
    if (!this.sender.driver.lookAtPlanner) this.#update();
  }

  async runningLine(): Promise<RunningLine> {
    await this.#ask(false);
    const { planned } = this.sender.driver;
    if (!planned) return { kind: 'unknown' };
    if (planned.count === 0 && !this.isFeeding()) return { kind: 'past the end' };
    return { kind: 'line', number: this.#running?.number ?? 0 };
  }

  /** Asks for the planner again and again, until every line is sent. */
  async sample(): Promise<void> {
    const { link, driver } = this.sender;
    const isOver = () => !driver.lookAtPlanner || !this.isFeeding() || !this.queue.next;
    while (!(await link.until(isOver, SAMPLE_MS))) await this.#ask(true);
  }

  async #ask(exactly: boolean): Promise<void> {
    const { driver } = this.sender;
    if (!driver.lookAtPlanner) return;
    await this.sender.betweenLines(async () => {
      await driver.lookAtPlanner?.(exactly);
      this.#update();
    });
  }

  /** Must run as soon as the count is known, because the count belongs to the lines that were accepted at that moment. */
  #update(): void {
    const { link, driver } = this.sender;
    const { planned, isInputBlocked } = driver;
    this.#running = planned && this.flow.running(planned.count);
    // Before a stop, and at the end of the job, the planner runs empty on purpose.
    const isDraining = (this.queue.beingRead ?? this.queue.next)?.effects.stops ?? true;
    if (planned && !isDraining && !isInputBlocked) this.flow.sawPlanner(planned, link.clock.now());
  }
}
