import type { JsonObject } from '../../json.js';
import { isPosition, isRunning } from '../../protocol/vocabulary.js';
import type { Clock } from '../../transport/clock.js';
import { type Command, SIGNAL } from './command.js';
import type { Reporting } from './reporting.js';
import { SILENCE_MS } from './rest.js';

/** How late a report may be beyond the status interval. */
export const REPORT_SLACK_MS = 50;

/** What the board has said by itself, and how far that can stand in for asking it. */
export class Reports {
  #values: JsonObject = {};
  #count = 0;
  #changedAt = 0;
  #saysRunning = false;
  #keysOfGroup = new Set<string>();
  /** None has come since the last line that could change something. */
  #areBehind = false;
  /** Work was sent whose end they have not shown. */
  #oweAStop = false;

  constructor(
    private readonly clock: Clock,
    private readonly reporting: Reporting,
  ) {}

  /** The latest value of each key. */
  get values(): Readonly<JsonObject> {
    return this.#values;
  }

  /** They have shown the end of all that was sent. */
  get areUpToDate(): boolean {
    return !this.#areBehind && !this.#oweAStop;
  }

  get count(): number {
    return this.#count;
  }

  /** When one last held something new. */
  get changedAt(): number {
    return this.#changedAt;
  }

  /** The last state that they gave was a running one, so a final report is due. */
  get saysRunning(): boolean {
    return this.#saysRunning;
  }

  /** How long they must be silent to show that nothing moves. */
  get silenceMs(): number {
    return Math.max(SILENCE_MS, this.reporting.intervalMs + 5 * REPORT_SLACK_MS);
  }

  cameInThisGroup(key: string): boolean {
    return this.#keysOfGroup.has(key);
  }

  beginGroup(): void {
    this.#keysOfGroup.clear();
  }

  add(body: JsonObject): void {
    // After so long a gap, the one that told how the motion ended may have been lost.
    const endsLate = this.#saysRunning && 'stat' in body && this.clock.now() - this.#changedAt > this.silenceMs;
    if (endsLate) this.#values = {};
    const changed = Object.keys(body).filter((key) => body[key] !== this.#values[key]);
    const hasMoved = changed.some(isPosition);
    if (changed.length > 0) this.#changedAt = this.clock.now();
    for (const key of Object.keys(body)) this.#keysOfGroup.add(key);
    Object.assign(this.#values, body);
    this.#count++;
    // One that was already on its way says nothing of what follows.
    if (this.reporting.isOff) return;
    this.#areBehind = false;
    // A move that is over before the first report is never reported as running.
    const showsWork = this.#saysRunning || hasMoved;
    if (typeof body.stat === 'number') this.#saysRunning = isRunning(body.stat);
    this.#oweAStop = this.#saysRunning || (this.#oweAStop && !(showsWork && typeof body.stat === 'number'));
  }

  /** Takes note of a line as it is sent. */
  sent(command: Command, inTextMode: boolean): void {
    const { block, compact, writes, restoresDefaults, onlyReads, moves } = command;
    this.#areBehind ||= !onlyReads;
    this.#oweAStop ||= moves || !!block?.dwellMs;
    const sets = writes > 0 || !!block?.has('m', 100, 100.1);
    if (inTextMode || restoresDefaults || (sets && /s[vr]|ej/.test(compact))) this.#forget();
  }

  signalled(signal: string): void {
    this.#areBehind = true;
    this.#oweAStop ||= signal === SIGNAL.resume;
  }

  restarted(): void {
    this.#forget();
    this.rested();
  }

  /** The board was asked, and is at rest with nothing queued. */
  rested(): void {
    this.#saysRunning = this.#oweAStop = false;
  }

  /** What it has not reported, it takes to be unchanged, unless the reports of these values `areDue` still. */
  agreeWith(values: JsonObject, areDue: boolean): void {
    this.#values = areDue ? { ...values, ...this.#values } : { ...this.#values, ...values };
  }

  /** From here on there may be no report of a change, not even of the stop. */
  #forget(): void {
    this.#values = {};
    this.#saysRunning = false;
  }
}
