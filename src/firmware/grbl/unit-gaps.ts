import type { WireEvent } from '../../protocol/events.js';
import { isPosition, isRunning } from '../../protocol/vocabulary.js';

/** A gap this short is no wider than the pause between two of g2core's own reports. */
const LONGEST_GAP_MS = 250;

/**
 * A report has no work position or velocity while the units or the offset are unknown, as in a macro.
 * This notices where a key that is checked on the way was missing for a part of the motion.
 */
export class UnitGaps {
  readonly #keys: string[];
  #since?: number;
  #hasGap = false;

  constructor(watchedKeys: string[] = []) {
    this.#keys = watchedKeys.filter((key) => isPosition(key) || key === 'vel');
  }

  get hasGap(): boolean {
    return this.#hasGap;
  }

  add(event: WireEvent): void {
    if (!('message' in event) || event.message.kind !== 'report') return;
    const { body } = event.message;
    const isBlind = isRunning(body.stat) && this.#keys.some((key) => !(key in body));
    this.#hasGap ||= event.t - (this.#since ?? event.t) > LONGEST_GAP_MS;
    this.#since = isBlind ? (this.#since ?? event.t) : undefined;
  }
}
