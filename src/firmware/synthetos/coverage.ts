import type { Clock } from '../../transport/clock.js';
import type { Command } from './command.js';
import { SPARSE_MS } from './reporting.js';

/** Whether all the motion of one group of steps was watched, by the board's reports or by our samples. */
export class Coverage {
  #moves = false;
  /** The list of reported keys was changed, so one may have dropped out. */
  #wasRelisted = false;
  #darkSince?: number;
  #hasGap = false;

  constructor(private readonly clock: Clock) {}

  get hasGap(): boolean {
    return this.#hasGap || (this.#wasRelisted && this.#moves);
  }

  sent(command: Command | undefined, isWatched: boolean): void {
    this.#moves ||= command?.moves ?? true;
    this.#wasRelisted ||= !!command?.compact.includes('sr:{');
    this.look(isWatched);
  }

  /** From now on the machine is watched, or is not. */
  look(isWatched: boolean): void {
    const now = this.clock.now();
    this.#hasGap ||= now - (this.#darkSince ?? now) > SPARSE_MS;
    this.#darkSince = isWatched || !this.#moves ? undefined : (this.#darkSince ?? now);
  }
}
