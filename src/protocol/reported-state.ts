// Rebuilds the machine's state from its status reports.

import type { Json } from '../json.js';

/** A filtered report holds only the values that have changed, so the state is the latest value of each key. */
export class ReportedState<Value extends Json = Json> {
  readonly #values: Record<string, Value> = {};

  get values(): Readonly<Record<string, Value>> {
    return this.#values;
  }

  /** Takes in one report, and returns the keys whose values it changed. */
  add(report: Record<string, Value>): string[] {
    const changed = Object.keys(report).filter((key) => report[key] !== this.#values[key]);
    Object.assign(this.#values, report);
    return changed;
  }
}
