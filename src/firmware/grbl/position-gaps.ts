// Notices when a part of the tool path could not be checked. While the units or the offset are unknown, as in a macro,
// a report gives us no work position or velocity. An `always` check on those keys must then not pass.

import type { WireEvent } from '../../protocol/events.js';
import { isPosition, isRunning } from '../../protocol/vocabulary.js';

/** Chosen: a gap this short is no longer than the pause between two of g2core's automatic reports. */
const LONGEST_GAP_MS = 250;

export class PositionGaps {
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
    const lacksKey = isRunning(body.stat) && this.#keys.some((key) => !(key in body));
    this.#hasGap ||= event.t - (this.#since ?? event.t) > LONGEST_GAP_MS;
    this.#since = lacksKey ? (this.#since ?? event.t) : undefined;
  }
}
