import type { Line } from '../../protocol/driver.js';
import type { Attribution, Silence } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import type { Message, Reply } from '../../protocol/vocabulary.js';
import type { Command } from './command.js';
import { type Owed, ownerOf } from './ownership.js';

export interface Sent extends Owed {
  line: Line;
  command: Command;
  /** An alarm keeps it from running to its end, so an `ok` would prove nothing. */
  isCut?: boolean;
}

export type Answered = Sent & { reply: Reply; at: number };

const PACE_REPLIES = 6;

/** Keeps the lines that are owed a reply, and gives each reply to its line. */
export class Ledger {
  #owed: Sent[] = [];
  #spareMarkers = 0;
  #needsResync: boolean;
  #last?: Answered;
  #mayHoldLine = false;
  /** When the latest replies came. */
  #repliedAt: number[] = [];

  constructor(
    private readonly link: Link,
    private readonly markerKey: string,
    needsResync: boolean,
  ) {
    this.#needsResync = needsResync;
  }

  get owed(): readonly Sent[] {
    return this.#owed;
  }

  /** How much of the board's receive buffer the unanswered lines may take. */
  get bytes(): number {
    return this.#owed.reduce((sum, { line }) => sum + line.text.length + 1, 0);
  }

  /** A line that does more than read may lie unread in the board, since it was given up without a reply or is still owed. */
  get mayHoldLine(): boolean {
    return this.#mayHoldLine || this.#owed.some(({ command }) => !command.onlyReads);
  }

  /** The last line that was answered. */
  get last(): Answered | undefined {
    return this.#last;
  }

  /** Replies may still come to lines that are not ours, or that we gave up. Only a marker's reply ends that. */
  get needsResync(): boolean {
    return this.#needsResync;
  }

  /** How many lines the board has answered in this last span of time, up to `PACE_REPLIES`. */
  answeredWithin(ms: number): number {
    const since = this.link.clock.now() - ms;
    return this.#repliedAt.filter((at) => at >= since).length;
  }

  add(sent: Sent): void {
    this.#owed.push(sent);
  }

  /** Gives the reply to its line. `owner` is that line, even where its `ok` counts for nothing. */
  settle(reply: Reply): { owner?: Sent; message: Message } & Attribution {
    const { owner, lost, isSpare } = ownerOf(this.markerKey in reply.body, this.#owed, this.#spareMarkers);
    this.#giveUp(lost, 'lost');
    if (!owner) {
      if (isSpare) this.#spareMarkers--;
      const isExpected = isSpare || this.#needsResync || this.#owed.length > 0;
      const surplus: Message = { kind: 'malformed', problem: 'a reply that no line was owed', isReply: false };
      return isExpected ? { message: reply, own: 'query' } : { message: surplus };
    }
    if (owner.isCut && !reply.refused) {
      this.#giveUp([owner], 'aborted');
      return { owner, message: reply, own: 'fence' };
    }
    // The later markers may or may not have been read.
    const done = this.#owed.filter((sent) => sent === owner || (owner.isMarker && sent.isMarker));
    this.#owed = this.#owed.filter((sent) => !done.includes(sent));
    this.#spareMarkers += done.length - 1;
    this.#needsResync &&= !owner.isMarker;
    this.#last = { ...owner, reply, at: this.link.clock.now() };
    this.#repliedAt = [...this.#repliedAt.slice(1 - PACE_REPLIES), this.#last.at];
    owner.line.onReply?.(reply);
    return { owner, message: reply, ...this.link.attributionOf(owner.line) };
  }

  /** Takes out the oldest line, if it asked for a restart. FluidNC restarts without replying to that line. */
  takeRestartingLine(): Line | undefined {
    return this.#owed[0]?.command.restarts ? this.#owed.shift()?.line : undefined;
  }

  /** The replies that are owed will come late, or never. */
  writeOff(cause: Silence): void {
    this.#mayHoldLine = this.mayHoldLine;
    this.#giveUp(this.#owed, cause);
    this.#needsResync = true;
  }

  /** No earlier line or marker will be answered now. */
  restarted(): void {
    this.#spareMarkers = 0;
    this.#mayHoldLine = false;
  }

  #giveUp(lines: Sent[], cause: Silence): void {
    this.#owed = this.#owed.filter((sent) => !lines.includes(sent));
    // Of a job's lines only the first is named: the board never got to those behind it.
    const first = lines.find(({ line }) => line.from);
    for (const { line } of lines.filter((sent) => !sent.line.from || sent === first))
      this.link.tellUnanswered(line, cause);
  }
}
