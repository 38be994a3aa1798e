import type { Link } from '../../protocol/link.js';
import { sizeOf, UnansweredLines } from '../unanswered-lines.js';
import type { Model } from './model.js';
import { isJson, type Sent } from './ownership.js';

// Counts the room that our lines take in the board's receive buffer, so that there is always room for a stop.
//
// g2core (100.26 to 101.06) reads JSON and real-time commands ahead of other lines. But it frees their room only from
// the head of its buffer. The head is *pinned* while a line waits there unread. It is also pinned by *leftovers*: an
// empty line, a line end behind a real-time command, or bytes that passed a line which has since been read. Leftovers
// go away only when the board reads another line in its turn. If the buffer fills up before that, the board hears
// nothing more, not even a reset.
// Tests: "queries do not fill the input buffer of a held board" and "a move followed by an empty line".

export class RxBuffer {
  readonly #unanswered: UnansweredLines<Sent>;
  /** For each unread line, the bytes that the board has read ahead of it. */
  readonly #passed = new Map<Sent, number>();
  readonly #flushed = new WeakSet<Sent>();
  /** Undefined if there are none. */
  #leftovers?: number;

  constructor(
    private readonly model: Model,
    link: Link,
  ) {
    this.#unanswered = new UnansweredLines(link);
  }

  /** The lines that are not answered yet, oldest first. */
  get lines(): readonly Sent[] {
    return this.#unanswered.all;
  }

  /** The lines that wait for their turn on the board. */
  get unread(): Sent[] {
    return this.lines.filter((sent) => !isJson(sent) && sent.answer !== 'flush' && sent.answer !== 'banner');
  }

  /** How much of the board's buffer may be in use. */
  get bytes(): number {
    const own = (sent: Sent) => (this.model.readsJsonFirst && isJson(sent) ? 0 : sizeOf(sent.line.text));
    return this.leftovers + this.#unanswered.bytes((sent) => own(sent) + (this.#passed.get(sent) ?? 0));
  }

  get leftovers(): number {
    return this.#leftovers ?? 0;
  }

  /** Whatever we write now keeps its room, even after the board has answered it. */
  get isPinned(): boolean {
    return this.model.readsJsonFirst && (this.#leftovers !== undefined || this.unread.length > 0);
  }

  has(sent: Sent): boolean {
    return this.#unanswered.has(sent);
  }

  /** Whether a flush or a reset is still unanswered. */
  awaits(answer: 'flush' | 'banner'): boolean {
    return this.lines.some((sent) => sent.answer === answer);
  }

  /** We sent a flush, a kill or a reset after this line, so its reply may never come. */
  wasFlushed(sent: Sent): boolean {
    return this.#flushed.has(sent);
  }

  add(sent: Sent): void {
    if (isJson(sent)) this.pass(sizeOf(sent.line.text));
    if (sent.answer !== 'none') this.#unanswered.add(sent);
  }

  /** Counts bytes that the board reads ahead of the unread lines. */
  pass(bytes: number): void {
    if (!this.isPinned) return;
    const last = this.unread.at(-1);
    if (last) this.#passed.set(last, (this.#passed.get(last) ?? 0) + bytes);
    else this.#leftovers = this.leftovers + bytes;
  }

  /** Counts bytes that may stay at the head of the buffer. */
  pin(bytes: number): void {
    if (!this.model.readsJsonFirst) return;
    this.#leftovers ??= 0;
    this.pass(bytes);
  }

  /** The board has read a line in its turn, and nothing was behind that line. */
  unpin(): void {
    this.#leftovers = undefined;
  }

  flush(): void {
    for (const sent of this.lines) if (!isJson(sent) || !this.model.readsJsonFirst) this.#flushed.add(sent);
  }

  remove(sent: Sent, wasRead: boolean): void {
    const passed = this.#passed.get(sent);
    if (wasRead && this.unread.includes(sent)) this.#leftovers = passed;
    else if (passed !== undefined) this.#leftovers = this.leftovers + passed;
    this.#passed.delete(sent);
    this.#unanswered.remove([sent]);
  }
}
