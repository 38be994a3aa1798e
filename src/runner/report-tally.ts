import type { WireEvent } from '../board/events.js';
import { lineText } from '../board/vocabulary.js';
import type { Dialect } from '../firmware/driver.js';
import type { Attempt } from '../record/schema.js';

const FIELDS_KEPT = 64;
const LONGEST_REPORT = 300;

/**
 * Counts the fields of the status reports that a sender would get: those that `?` brings on the Grbl family, and those
 * that come unasked on g2core and TinyG. The full report of grblHAL is left out, since senders do not ask for it.
 */
export class ReportTally {
  readonly #fields = new Map<string, number>();
  #count = 0;
  #last?: string;
  #isPlainDue = false;
  /** How many of the coming reports may be full ones. */
  #suspects = 0;

  constructor(private readonly dialect: Dialect) {}

  add(event: WireEvent): void {
    if ('mark' in event) return;
    if (event.dir === 'tx') {
      const { status, 'full-status': full } = this.dialect.realtime;
      if (event.data === full) this.#suspects = this.#isPlainDue ? 2 : 1;
      else this.#isPlainDue ||= event.data === status;
      return;
    }
    if (event.message.kind !== 'report') return;
    this.#isPlainDue = false;
    if (this.#suspects > 0) return void this.#suspects--;
    const text = lineText(event.data).trim();
    const named = /^<[^|]*\|(.*)>$/.exec(text)?.[1]?.split('|');
    this.#count++;
    if (named) this.#last = text.slice(0, LONGEST_REPORT);
    for (const name of named?.map((field) => field.replace(/:.*/, '')) ?? Object.keys(event.message.body)) {
      const count = this.#fields.get(name) ?? 0;
      if (count > 0 || this.#fields.size < FIELDS_KEPT) this.#fields.set(name, count + 1);
    }
  }

  get summary(): Attempt['reports'] {
    if (this.#count === 0) return undefined;
    return { count: this.#count, fields: Object.fromEntries(this.#fields), last: this.#last };
  }
}
