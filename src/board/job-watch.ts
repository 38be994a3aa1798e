// Follows the feed holds and resumes that a test sends during a job, and the state that the board last reported.

import type { Dialect } from '../protocol/driver.js';
import type { WireEvent } from '../protocol/events.js';
import { ReportedState } from '../protocol/reported-state.js';
import { HELD, isRunning, isStopped } from '../protocol/vocabulary.js';

export class JobWatch {
  /** The test's last hold or resume. A resume is cleared once the board shows that it has acted. */
  #signal?: 'hold' | 'resume';
  readonly #state = new ReportedState();
  #hasRun = false;

  constructor(private readonly dialect: Dialect) {}

  /** The test has sent a hold, and no resume since. */
  get isHeldByTest(): boolean {
    return this.#signal === 'hold';
  }

  /** The test has sent a resume that has not acted yet. A report of a hold may then be out of date. */
  get isResuming(): boolean {
    return this.#signal === 'resume';
  }

  /** The board last reported a hold. It may also come from a button or the door. */
  get seemsHeld(): boolean {
    return this.#state.values.stat === HELD;
  }

  get seemsRunning(): boolean {
    return isRunning(this.#state.values.stat);
  }

  get hasRunAndStopped(): boolean {
    const { stat } = this.#state.values;
    return this.#hasRun && typeof stat === 'number' && isStopped(stat);
  }

  add(event: WireEvent): void {
    if ('dir' in event && event.dir === 'tx' && !event.own) this.#signal = this.#signalIn(event.data) ?? this.#signal;
    const report = 'message' in event && event.message.kind === 'report' ? event.message.body : undefined;
    if (typeof report?.stat !== 'number') return;
    this.#state.add(report);
    this.#hasRun ||= this.seemsRunning;
    if (!this.seemsHeld) this.wentOn();
  }

  #signalIn(data: string): 'hold' | 'resume' | undefined {
    const { realtime, effectsOf } = this.dialect;
    const has = (command?: string) => command !== undefined && data.includes(command);
    const signal = has(realtime.resume) ? 'resume' : has(realtime.hold) || has(realtime.door) ? 'hold' : undefined;
    return signal && effectsOf(data).isRealtime ? signal : undefined;
  }

  /** Call this when the board has left its hold, or has answered a line. */
  wentOn(): void {
    if (this.isResuming) this.#signal = undefined;
  }
}
