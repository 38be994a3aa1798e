import type { Dialect } from '../protocol/driver.js';
import type { WireEvent } from '../protocol/events.js';
import { HELD, isRunning, isStopped } from '../protocol/vocabulary.js';

/** Follows the test's holds and resumes during a job, and the state that the board has last reported. */
export class JobWatch {
  /** The test's last signal. `resume` lasts until the board shows that it has acted. */
  #signal?: 'hold' | 'resume';
  #stat?: number;
  #hasRun = false;

  constructor(private readonly dialect: Dialect) {}

  /** The test has sent a hold, and no resume since. */
  get isHeldByTest(): boolean {
    return this.#signal === 'hold';
  }

  /** The test has sent a resume, so a report of a hold may be of the hold that this resume ends. */
  get isResuming(): boolean {
    return this.#signal === 'resume';
  }

  /** The hold may also come from a button or the door. */
  get seemsHeld(): boolean {
    return this.#stat === HELD;
  }

  get seemsRunning(): boolean {
    return isRunning(this.#stat);
  }

  get hasRunAndStopped(): boolean {
    return this.#hasRun && this.#stat !== undefined && !this.seemsHeld && isStopped(this.#stat);
  }

  add(event: WireEvent): void {
    const { realtime, effectsOf } = this.dialect;
    if ('dir' in event && event.dir === 'tx' && !event.own && effectsOf(event.data).isRealtime) {
      const has = (name: string) => event.data.includes(realtime[name] ?? '\n');
      if (has('resume') || has('hold') || has('door')) this.#signal = has('resume') ? 'resume' : 'hold';
    }
    const stat = 'message' in event && event.message.kind === 'report' ? event.message.body.stat : undefined;
    if (typeof stat !== 'number') return;
    this.#stat = stat;
    this.#hasRun ||= isRunning(stat);
    if (stat !== HELD) this.wentOn();
  }

  /** The board has left its hold, or has answered a line. */
  wentOn(): void {
    if (this.isResuming) this.#signal = undefined;
  }
}
