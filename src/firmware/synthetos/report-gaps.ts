import type { Clock } from '../../transport/clock.js';
import type { Command } from './command.js';
import { SPARSE_MS } from './report-settings.js';

// An `always` check can pass only if we saw the whole move, in the board's reports or in our own samples. This finds
// out whether one group of steps had a gap in which the machine moved unseen.

export class ReportGaps {
  #moves = false;
  /** A line has changed the list of reported keys, so a key may have dropped out. */
  #hasNewKeys = false;
  #unwatchedSince?: number;
  #hasGap = false;

  constructor(private readonly clock: Clock) {}

  get hasGap(): boolean {
    return this.#hasGap || (this.#hasNewKeys && this.#moves);
  }

  /** `command` is undefined for a real-time command, which may start a move. */
  sent(command: Command | undefined, isWatched: boolean): void {
    this.#moves ||= command?.moves ?? true;
    this.#hasNewKeys ||= !!command?.compact.includes('sr:{');
    this.setWatched(isWatched);
  }

  /** Says whether the machine is watched from now on. */
  setWatched(isWatched: boolean): void {
    const now = this.clock.now();
    this.#hasGap ||= now - (this.#unwatchedSince ?? now) > SPARSE_MS;
    this.#unwatchedSince = isWatched || !this.#moves ? undefined : (this.#unwatchedSince ?? now);
  }
}
