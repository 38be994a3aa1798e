import type { JsonObject } from '../../json.js';
import { isPosition, isRunning } from '../../protocol/vocabulary.js';
import type { Clock } from '../../transport/clock.js';
import type { Command, SignalName } from './command.js';
import type { ReportSettings } from './report-settings.js';
import { SILENCE_MS } from './tracker/timing.js';

// Collects the status reports that the board sends by itself, and knows how far they can stand in for asking it.

/** How late a report may be beyond the status interval. Measured on g2core 101.03: up to 3 ms. Chosen: room for USB. */
export const REPORT_SLACK_MS = 50;
/** A report this late will not come. Chosen: five times the slack, because silence is then taken for rest. */
const MISSING_REPORT_MS = 5 * REPORT_SLACK_MS;

export class Reports {
  #values: JsonObject = {};
  #count = 0;
  #changedAt = 0;
  #keysOfGroup = new Set<string>();
  /** No report has come since the last line that could change something. */
  #areBehind = false;
  /**
   * What the reports have shown of the work that we sent.
   * `sent`: nothing yet. `running`: that it runs, so a final report is due. `ended`: its end, or there is no work.
   */
  #work: 'sent' | 'running' | 'ended' = 'ended';

  constructor(
    private readonly clock: Clock,
    private readonly settings: ReportSettings,
  ) {}

  /** The latest value of each key. */
  get values(): Readonly<JsonObject> {
    return this.#values;
  }

  /** The reports have shown the end of all that we sent. */
  get areUpToDate(): boolean {
    return !this.#areBehind && this.#work === 'ended';
  }

  get count(): number {
    return this.#count;
  }

  /** When a report last held a new value. */
  get changedAt(): number {
    return this.#changedAt;
  }

  get saysRunning(): boolean {
    return this.#work === 'running';
  }

  /** How long there must be no report to show that nothing moves. */
  get silenceMs(): number {
    return Math.max(SILENCE_MS, this.settings.intervalMs + MISSING_REPORT_MS);
  }

  cameInThisGroup(key: string): boolean {
    return this.#keysOfGroup.has(key);
  }

  beginGroup(): void {
    this.#keysOfGroup.clear();
  }

  add(body: JsonObject): void {
    // After so long a gap, the report of how the move ended may have been lost. So the old values cannot be trusted.
    const endsLate = this.saysRunning && 'stat' in body && this.clock.now() - this.#changedAt > this.silenceMs;
    if (endsLate) this.#values = {};
    const changed = Object.keys(body).filter((key) => body[key] !== this.#values[key]);
    if (changed.length > 0) this.#changedAt = this.clock.now();
    for (const key of Object.keys(body)) this.#keysOfGroup.add(key);
    Object.assign(this.#values, body);
    this.#count++;
    // A report that was already on its way when we switched reports off says nothing about what follows.
    if (this.settings.areOff) return;
    this.#areBehind = false;
    if (typeof body.stat !== 'number') return;
    // A move that is over before the first report is never reported as running. Then only its position shows it.
    if (isRunning(body.stat)) this.#work = 'running';
    else if (this.saysRunning || changed.some(isPosition)) this.#work = 'ended';
  }

  /** Takes note of a line as it is sent. */
  sent(command: Command, inTextMode: boolean): void {
    const { block, compact, writes, restoresDefaults, onlyReads, moves } = command;
    this.#areBehind ||= !onlyReads;
    if (moves || block?.dwellMs) this.#expectWork();
    const sets = writes > 0 || !!block?.has('m', 100, 100.1);
    if (inTextMode || restoresDefaults || (sets && /s[vr]|ej/.test(compact))) this.#forget();
  }

  signalled(signal: SignalName): void {
    this.#areBehind = true;
    if (signal === 'resume') this.#expectWork();
  }

  restarted(): void {
    this.#forget();
    this.rested();
  }

  /** We have asked the board, and it is at rest with nothing queued. */
  rested(): void {
    this.#work = 'ended';
  }

  /**
   * Adds the values that we got by asking. With `keepsReported`, they only fill in keys that no report has given: a
   * filtered report compares with the last report, not with our query.
   */
  agreeWith(values: JsonObject, keepsReported: boolean): void {
    this.#values = keepsReported ? { ...values, ...this.#values } : { ...this.#values, ...values };
  }

  #expectWork(): void {
    if (this.#work === 'ended') this.#work = 'sent';
  }

  /** From now on a change may go unreported, even the stop. */
  #forget(): void {
    this.#values = {};
    if (this.saysRunning) this.#work = 'sent';
  }
}
