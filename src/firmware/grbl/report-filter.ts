// Picks the status reports that are worth showing in a test's log. Every report is judged, whether it is shown or not.

import { isBusy, isSame, type StatusSample } from './status-sample.js';

/** Chosen: five reports a second are enough for a reader to follow a move. */
const IN_MOTION_MS = 200;

export class ReportFilter {
  #lastShown?: StatusSample & { at: number };

  /** The next report is shown, whatever it says. */
  showNext(): void {
    this.#lastShown = undefined;
  }

  /** A new state is always shown. A new position is shown at rest, and now and then in motion. */
  shows(sample: StatusSample, now: number): boolean {
    const last = this.#lastShown;
    const isNews =
      last?.state !== sample.state || (!isSame(last, sample) && (!isBusy(sample) || now - last.at >= IN_MOTION_MS));
    if (isNews) this.#lastShown = { ...sample, at: now };
    return isNews;
  }
}
