import type { Timeline } from '../timeline.js';

/** Firmware code that blocks. It yields the condition that it waits for. */
export type Task<Result = void> = Generator<() => boolean, Result, void>;

export const AT_ONCE = () => true;
export const NEVER = () => false;

/** Grbl does one thing at a time: this runs that one task. */
export class MainLoop {
  private task: Task | undefined;
  private ready = NEVER;
  private stalledUntil = -Infinity;

  constructor(private readonly timeline: Timeline) {}

  /** In a busy wait, where not even `?` is answered. */
  get stalled(): boolean {
    return this.timeline.now < this.stalledUntil;
  }

  /** Abandons the running task. If that is the caller, it goes on until it next waits. */
  start(task: Task): void {
    this.task = task;
    this.ready = AT_ONCE;
  }

  /** Runs the task up to its next wait. False if it is waiting still. */
  step(): boolean {
    const { task } = this;
    if (!task || !this.ready()) return false;
    const { value } = task.next();
    if (task === this.task) this.ready = value ?? NEVER;
    return true;
  }

  stall(ms: number): void {
    if (ms <= 0) return;
    this.stalledUntil = Math.max(this.stalledUntil, this.timeline.now + ms);
    this.timeline.after(ms, () => {});
  }

  *delay(ms: number): Task {
    this.stall(ms);
    yield AT_ONCE;
  }
}
