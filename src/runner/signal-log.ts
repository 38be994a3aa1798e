// Records a test's real-time commands and alarms, each with the motion just before and after it. `compare` uses them to
// tell what was left to chance, such as where a feed hold stopped an axis.

import { isStep } from '../analysis/stopwatch.js';
import type { Dialect } from '../protocol/driver.js';
import type { WireEvent } from '../protocol/events.js';
import type { Sample, Signal } from '../record/schema.js';
import { signalsIn } from '../record/signals.js';

const SIGNALS_KEPT = 100;
/** How much motion before a command is kept. Chosen: longer than g2core's usual 250 ms between two reports. */
const LOOK_BACK_MS = 300;

export class SignalLog {
  readonly signals: Signal[] = [];
  /** The samples of the last `LOOK_BACK_MS`, and one before them. */
  #recent: Sample[] = [];
  #awaitingSample: Signal[] = [];
  #mayMove = false;

  constructor(private readonly dialect: Dialect) {}

  /** `t` is the event's time in the record. */
  add(event: WireEvent, t: number, phase: string): void {
    if ('mark' in event && event.mark === 'begin') this.#mayMove = false;
    const isAlarm = 'message' in event && event.message.kind === 'exception' && this.signals.at(-1)?.name !== 'alarm';
    const names = isAlarm ? ['alarm'] : isStep(event) ? signalsIn(event.data, this.dialect) : [];
    for (const name of names.slice(0, SIGNALS_KEPT - this.signals.length)) {
      const around = [...new Set([...this.#recent.slice(0, 1), ...this.#recent.slice(-2)])];
      const signal = { t, name, phase, atRest: !this.#mayMove || undefined, around };
      this.#mayMove ||= name === 'resume';
      this.signals.push(signal);
      this.#awaitingSample.push(signal);
    }
    this.#mayMove ||= isStep(event) && this.dialect.effectsOf(event.data.trimEnd()).moves;
  }

  /** Takes the machine's whole known position and speed, after each report. */
  see(sample: Sample): void {
    for (const { around } of this.#awaitingSample.splice(0)) around.push(sample);
    this.#recent.push(sample);
    while ((this.#recent[1]?.t ?? Infinity) < sample.t - LOOK_BACK_MS) this.#recent.shift();
  }
}
