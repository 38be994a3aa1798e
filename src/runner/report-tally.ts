// Counts the fields of the status reports that an ordinary G-code sender would get, so that `compare` can see them
// change. On the Grbl family those are the answers to `?`. On g2core and TinyG they are the automatic reports.
// grblHAL's full report is left out, because senders do not ask for it.

import { codesIn } from '../analysis/gcode-words.js';
import type { JsonObject } from '../json.js';
import type { Dialect } from '../protocol/driver.js';
import type { WireEvent } from '../protocol/events.js';
import { lineText } from '../protocol/vocabulary.js';
import type { Attempt } from '../record/schema.js';

const FIELDS_KEPT = 64;
const LONGEST_REPORT = 300;
/**
 * Within how many reports each periodic field must come. Grbl 1.1 sends WCO in every 30th report during motion, and in
 * every 10th at rest. Ov comes at least as often, but is put off by one report if WCO is due. A full report restarts
 * the count.
 */
const DUE_WITHIN = { WCO: { busy: 31, idle: 10 }, Ov: { busy: 31, idle: 12 } };

export class ReportTally {
  readonly #fields = new Map<string, number>();
  readonly #overdue = new Set<string>();
  /** How many more reports may come before each periodic field must. */
  readonly #left = new Map<string, number>();
  readonly #states = new Map<string, number>();
  #state?: { name: string; t: number };
  #count = 0;
  #last?: string;
  #awaitsFull = false;
  /** A G92 was sent, and no report since has had WCO. */
  #isOffsetUntold = false;

  constructor(private readonly dialect: Dialect) {}

  /** `isSend` is true while the test's own lines are running. */
  add(event: WireEvent, isSend: boolean): void {
    if ('mark' in event) return;
    if (event.dir === 'tx') {
      this.#awaitsFull ||= event.data === this.dialect.realtime['full-status'];
      this.#isOffsetUntold ||= !event.own && event.data.includes('92') && codesIn(event.data).includes('g92');
      return;
    }
    const { message } = event;
    if (message.kind === 'reply' && !event.own && this.#isOffsetUntold) {
      if (!message.refused) this.#left.set('WCO', 1);
      this.#isOffsetUntold = false;
    }
    if (message.kind !== 'report') return;
    if (isSend) this.#timeState(event.t, message.body);
    const text = lineText(event.data).trim();
    const names = /^<[^|]*\|(.*)>$/
      .exec(text)?.[1]
      ?.split('|')
      .map((field) => field.replace(/:.*/, ''));
    // The answer to an earlier `?` may come before the full report. So a report with the field FW counts as full too.
    const isFull = this.#awaitsFull || !!names?.includes('FW');
    this.#awaitsFull = false;
    if (names) this.#countDown(names, isFull, text.startsWith('<Idle'));
    if (isFull) return;
    this.#count++;
    if (names) this.#last = text.slice(0, LONGEST_REPORT);
    for (const name of names ?? Object.keys(message.body)) {
      const count = this.#fields.get(name) ?? 0;
      if (count > 0 || this.#fields.size < FIELDS_KEPT) this.#fields.set(name, count + 1);
    }
  }

  get summary(): Attempt['reports'] {
    if (this.#count === 0) return undefined;
    const overdue = this.#overdue.size > 0 ? [...this.#overdue] : undefined;
    const states = Object.fromEntries([...this.#states].map(([name, ms]) => [name, Math.round(ms)]));
    return { count: this.#count, fields: Object.fromEntries(this.#fields), states, overdue, last: this.#last };
  }

  /**
   * Adds the time between two reports to a state if both show it. A filtered report with no state shows the previous
   * one.
   */
  #timeState(t: number, { state, stat }: JsonObject): void {
    const shown = state ?? stat;
    const name = shown === undefined ? this.#state?.name : String(shown).replace(/:.*/, '');
    if (name === undefined || this.#states.size > FIELDS_KEPT) return;
    const ms = this.#state?.name === name ? t - this.#state.t : 0;
    this.#states.set(name, (this.#states.get(name) ?? 0) + ms);
    this.#state = { name, t };
  }

  #countDown(names: string[], isFull: boolean, isIdle: boolean): void {
    // A full report always has WCO. One that comes before the reply to a G92 has the old offset.
    this.#isOffsetUntold &&= isFull || !names.includes('WCO');
    for (const [name, { busy, idle }] of Object.entries(DUE_WITHIN)) {
      const left = isFull || names.includes(name) ? (isIdle ? idle : busy) : (this.#left.get(name) ?? busy) - 1;
      this.#left.set(name, left);
      if (left <= 0) this.#overdue.add(name);
    }
  }
}
