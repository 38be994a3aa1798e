// The list of lines that were written and have no reply yet. Each family has its own rule for which line a reply belongs
// to, and its own type of entry.

import type { Line } from '../protocol/driver.js';
import type { Silence } from '../protocol/events.js';
import type { Link } from '../protocol/link.js';

/** The bytes that a line takes in the board's receive buffer, with its line ending. */
export const sizeOf = (text: string): number => Buffer.byteLength(text) + 1;

export class UnansweredLines<Sent extends { line: Line }> {
  #all: readonly Sent[] = [];

  constructor(private readonly link: Pick<Link, 'tellUnanswered'>) {}

  /** Oldest first. Later changes do not alter an array that was returned, so it is safe to loop over. */
  get all(): readonly Sent[] {
    return this.#all;
  }

  /** The room that these lines may take on the board. `size` is for a firmware that frees room in its own way. */
  bytes(size = ({ line }: Sent) => sizeOf(line.text)): number {
    return this.#all.reduce((sum, sent) => sum + size(sent), 0);
  }

  has(sent: Sent): boolean {
    return this.#all.includes(sent);
  }

  add(sent: Sent): void {
    this.#all = [...this.#all, sent];
  }

  /** Takes out lines that were answered, or that need no answer. */
  remove(lines: readonly Sent[]): void {
    this.#all = this.#all.filter((sent) => !lines.includes(sent));
  }

  /** Takes out lines whose reply will not come, and reports them as unanswered. */
  giveUp(lines: readonly Sent[], cause: Silence): void {
    this.remove(lines);
    // Only the first line of a job is reported, because the board never reached the lines after it.
    const firstOfJob = lines.find(({ line }) => line.from);
    for (const sent of lines) if (!sent.line.from || sent === firstOfJob) this.link.tellUnanswered(sent.line, cause);
  }
}
