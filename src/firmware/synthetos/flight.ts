import type { Model } from './model.js';
import { isJson, type Sent } from './ownership.js';

export const sizeOf = (text: string) => Buffer.byteLength(text) + 1;

/**
 * The lines that were written and are not answered yet, and the room that they take on the board.
 *
 * g2core reads JSON and signals out of its buffer ahead of other lines, but frees their room only from the buffer's
 * head. That head is *pinned* by an unread line, and also by leftovers that no line accounts for: an empty line, a
 * line end that came apart from its signal, or what went past a line that has since been read. Only reading another
 * line in its turn clears leftovers. A buffer that fills up meanwhile hears nothing more, not even a reset.
 */
export class Flight {
  #lines: Sent[] = [];
  /** The bytes that went past each line. */
  readonly #passed = new Map<Sent, number>();
  readonly #flushed = new WeakSet<Sent>();
  #leftovers?: number;

  constructor(private readonly model: Model) {}

  get lines(): readonly Sent[] {
    return this.#lines;
  }

  /** The lines that wait their turn on the board. */
  get unread(): Sent[] {
    return this.#lines.filter((sent) => !isJson(sent) && sent.answer !== 'flush' && sent.answer !== 'banner');
  }

  /** How much of the board's buffer may be in use. */
  get bytes(): number {
    const own = (sent: Sent) => (this.model.picksOutJson && isJson(sent) ? 0 : sizeOf(sent.line.text));
    return this.#lines.reduce((sum, sent) => sum + own(sent) + (this.#passed.get(sent) ?? 0), this.leftovers);
  }

  get leftovers(): number {
    return this.#leftovers ?? 0;
  }

  /** What is written now keeps its room. */
  get isPinned(): boolean {
    return this.model.picksOutJson && (this.#leftovers !== undefined || this.unread.length > 0);
  }

  has(sent: Sent): boolean {
    return this.#lines.includes(sent);
  }

  /** A flush or a kill went out behind it, so its reply may never come. */
  wasFlushed(sent: Sent): boolean {
    return this.#flushed.has(sent);
  }

  add(sent: Sent): void {
    if (isJson(sent)) this.pass(sizeOf(sent.line.text));
    if (sent.answer !== 'none') this.#lines.push(sent);
  }

  /** Counts bytes that the board reads ahead of the unread lines. */
  pass(bytes: number): void {
    if (!this.isPinned) return;
    const last = this.unread.at(-1);
    if (last) this.#passed.set(last, (this.#passed.get(last) ?? 0) + bytes);
    else this.#leftovers = this.leftovers + bytes;
  }

  /** Something that may stay at the head was written. */
  pin(bytes = 1): void {
    if (!this.model.picksOutJson) return;
    this.#leftovers ??= 0;
    this.pass(bytes);
  }

  /** A line was read in its turn, with nothing behind it. */
  unpin(): void {
    this.#leftovers = undefined;
  }

  flush(): void {
    for (const sent of this.#lines) if (!isJson(sent) || !this.model.picksOutJson) this.#flushed.add(sent);
  }

  remove(sent: Sent, wasRead: boolean): void {
    const passed = this.#passed.get(sent);
    if (wasRead && this.unread.includes(sent)) this.#leftovers = passed;
    else if (passed !== undefined) this.#leftovers = this.leftovers + passed;
    this.#passed.delete(sent);
    this.#lines = this.#lines.filter((other) => other !== sent);
  }
}
