// Keeps the lines that have no reply yet, and hands each reply to its line. The rule for that is in ownership.ts.

import type { Line } from '../../protocol/driver.js';
import type { Attribution, Silence } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import type { Message, Reply } from '../../protocol/vocabulary.js';
import { UnansweredLines } from '../unanswered-lines.js';
import type { Command } from './command.js';
import { type MarkerFlags, ownerOf } from './ownership.js';

export interface SentLine extends MarkerFlags {
  line: Line;
  command: Command;
  /**
   * An alarm keeps the line from running to its end, so its `ok` proves nothing. Grbl 1.1h says `ok` to a failed `$H`,
   * and to a move beyond the soft limits.
   * Test: "a move beyond the soft limits".
   */
  isCutShort?: boolean;
}

export type AnsweredLine = SentLine & { reply: Reply; at: number };

/** How many of the latest replies are timed. This also limits how many lines FluidNC is sent ahead (delivery.ts). */
const TIMED_REPLIES = 6;

export class ReplyMatcher {
  readonly #lines: UnansweredLines<SentLine>;
  /** Markers that we no longer wait for, but that the board may still answer. */
  #spareMarkers = 0;
  #lastAnswered?: AnsweredLine;
  #replyTimes: number[] = [];

  constructor(
    private readonly link: Link,
    private readonly markerKey: string,
  ) {
    this.#lines = new UnansweredLines(link);
  }

  /** Oldest first. */
  get unanswered(): readonly SentLine[] {
    return this.#lines.all;
  }

  /** How much of the board's receive buffer the unanswered lines may take. */
  get bytes(): number {
    return this.#lines.bytes();
  }

  get lastAnswered(): AnsweredLine | undefined {
    return this.#lastAnswered;
  }

  /** How many lines the board has answered in the last `ms`, up to `TIMED_REPLIES`. */
  answeredWithin(ms: number): number {
    const since = this.link.clock.now() - ms;
    return this.#replyTimes.filter((at) => at >= since).length;
  }

  add(sent: SentLine): void {
    this.#lines.add(sent);
  }

  /**
   * Hands the reply to its line, which is returned as `owner` even where the reply counts for nothing.
   * While we are `inStep` with the board, a reply that no line is waiting for is a fault.
   */
  match(reply: Reply, inStep: boolean): { owner?: SentLine; message: Message } & Attribution {
    const { owner, lost, isSpare } = ownerOf(this.markerKey in reply.body, this.unanswered, this.#spareMarkers);
    this.#lines.giveUp(lost, 'lost');
    if (!owner) {
      if (isSpare) this.#spareMarkers--;
      const isExpected = isSpare || !inStep || this.unanswered.length > 0;
      const surplus: Message = { kind: 'malformed', problem: 'a reply that belongs to no line', isReply: false };
      return isExpected ? { message: reply, own: 'query' } : { message: surplus };
    }
    if (owner.isCutShort && !reply.refused) {
      this.#lines.giveUp([owner], 'aborted');
      return { owner, message: reply, own: 'fence' };
    }
    // One answered marker is enough. The board may or may not have received the later ones.
    const done = this.unanswered.filter((sent) => sent === owner || (owner.isMarker && sent.isMarker));
    this.#lines.remove(done);
    this.#spareMarkers += done.length - 1;
    this.#lastAnswered = { ...owner, reply, at: this.link.clock.now() };
    this.#replyTimes = [...this.#replyTimes.slice(1 - TIMED_REPLIES), this.#lastAnswered.at];
    owner.line.onReply?.(reply);
    return { owner, message: reply, ...this.link.attributionOf(owner.line) };
  }

  /** After an alarm, no unanswered line that does more than read will run to its end. */
  cutShort(): void {
    for (const sent of this.unanswered) sent.isCutShort ||= !sent.command.onlyReads;
  }

  /**
   * Takes out the oldest line, if it asked for a restart. FluidNC 4.0.5 restarts without a reply to such a line.
   * Test: "a restart counts as the answer to the line that asked for it".
   */
  takeRestartingLine(): Line | undefined {
    const [oldest] = this.unanswered;
    if (!oldest?.command.restarts) return undefined;
    this.#lines.remove([oldest]);
    return oldest.line;
  }

  /** Stops waiting for the unanswered lines. Their replies will come late, or never. */
  giveUpAll(cause: Silence): void {
    this.#lines.giveUp(this.unanswered, cause);
  }

  /** The board has restarted, so it will answer no earlier line or marker. */
  restarted(): void {
    this.giveUpAll('aborted');
    this.#spareMarkers = 0;
  }
}
