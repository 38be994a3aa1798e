import type { Clock } from '../../transport/clock.js';
import { assigned, type Command } from './command.js';

/** Reports further apart than this would miss too much of a move. */
export const SPARSE_MS = 500;

/** Whether all the motion of one group of steps was watched, by the board's reports or by our samples. */
export class Coverage {
  #areOn: boolean;
  #intervalMs: number;
  #moves = false;
  /** The list of reported keys was changed, so one may have dropped out. */
  #wasRelisted = false;
  #darkSince?: number;
  #hasGap = false;

  /** `intervalMs` is undefined where no reports come. */
  constructor(
    private readonly clock: Clock,
    intervalMs: number | undefined,
  ) {
    this.#areOn = intervalMs !== undefined;
    this.#intervalMs = intervalMs ?? 0;
  }

  get hasGap(): boolean {
    return this.#hasGap || (this.#wasRelisted && this.#moves);
  }

  /** `answers` where the board speaks JSON after this line. */
  sent(command: Command | undefined, answers: boolean): void {
    this.#moves ||= command?.moves ?? true;
    if (command) {
      this.#areOn = (assigned(command, 'sv') ?? Number(this.#areOn)) !== 0;
      this.#intervalMs = assigned(command, 'si') ?? this.#intervalMs;
      this.#wasRelisted ||= command.compact.includes('sr:{');
    }
    this.look(answers && this.#areOn && this.#intervalMs <= SPARSE_MS);
  }

  /** From now on the machine is watched, or is not. */
  look(isWatched: boolean): void {
    const now = this.clock.now();
    this.#hasGap ||= now - (this.#darkSince ?? now) > SPARSE_MS;
    this.#darkSince = isWatched || !this.#moves ? undefined : (this.#darkSince ?? now);
  }
}
