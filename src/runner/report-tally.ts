import { codesIn } from '../analysis/gcode-words.js';
import type { JsonObject } from '../json.js';
import type { Dialect } from '../protocol/driver.js';
import type { WireEvent } from '../protocol/events.js';
import { lineText } from '../protocol/vocabulary.js';
import type { Attempt } from '../record/schema.js';

const FIELDS_KEPT = 64;
const LONGEST_REPORT = 300;
/**
 * The Grbl family puts WCO into one of every 30 reports in motion and of every 10 at rest. Ov comes at least as often,
 * but gives way to WCO once. A full report starts the count again.
 */
const DUE_WITHIN = { WCO: { busy: 31, idle: 10 }, Ov: { busy: 31, idle: 12 } };

/**
 * Counts the fields of the status reports that a sender would get: those that `?` brings on the Grbl family, and those
 * that come unasked on g2core and TinyG. The full report of grblHAL is left out, since senders do not ask for it.
 */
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
  /** A G92 has gone out, and no report has had WCO since. */
  #isOffsetUntold = false;

  constructor(private readonly dialect: Dialect) {}

  /** `isSend` while the test's own lines are under way. */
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
    // The answer to an earlier `?` may come first, but only a full report names the firmware.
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

  /** A state counts for the time between two reports that both show it. A filtered report shows the last one. */
  #timeState(t: number, { state, stat }: JsonObject): void {
    const shown = state ?? stat;
    const name = shown === undefined ? this.#state?.name : String(shown).replace(/:.*/, '');
    if (name === undefined || this.#states.size > FIELDS_KEPT) return;
    const ms = this.#state?.name === name ? t - this.#state.t : 0;
    this.#states.set(name, (this.#states.get(name) ?? 0) + ms);
    this.#state = { name, t };
  }

  #countDown(names: string[], isFull: boolean, isIdle: boolean): void {
    this.#isOffsetUntold &&= !names.includes('WCO');
    for (const [name, { busy, idle }] of Object.entries(DUE_WITHIN)) {
      const left = isFull || names.includes(name) ? (isIdle ? idle : busy) : (this.#left.get(name) ?? busy) - 1;
      this.#left.set(name, left);
      if (left <= 0) this.#overdue.add(name);
    }
  }
}
