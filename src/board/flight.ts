import type { Command } from '../protocol/command.js';
import type { Answer } from '../protocol/dialect.js';
import type { Attribution, Purpose } from '../protocol/events.js';
import { isRefusal, type Message, type Reply } from '../protocol/messages.js';

export interface Line {
  text: string;
  /** `flush` and `banner` are what `%` and a reset are answered with. */
  answer: Answer | 'flush' | 'banner';
  state: 'waiting' | 'sent' | 'answered' | 'unanswered';
  /** The group of steps that it belongs to. */
  exchange: number;
  overtakes: boolean;
  /** How long the board may be deaf because of it. */
  deafMs: number;
  command?: Command;
  own?: Purpose;
  /** Set for a query of ours. */
  keys?: string[];
  from?: string;
  /** A flush or a kill went out behind it, so its reply may never come. */
  doomed?: boolean;
  /** It was found unread in a hold, so its answer means that the hold is over. */
  stalled?: boolean;
  /** The bytes of later lines that passed it. They keep their room on the board until it is read. */
  passedBy?: number;
  reply?: Reply;
  /** Called as the answer arrives, before any later message is read. */
  onAnswer?(line: Line): void;
}

export const sizeOf = (text: string) => Buffer.byteLength(text) + 1;

/** The lines that were written and are not answered yet, and which of them a message answers. */
export class Flight {
  lines: Line[] = [];
  /** Takes the replies that no line waits for: the rest of a group's, or a probe result. */
  #last?: Line;

  constructor(private readonly landed: (line: Line, answer?: Message) => void) {}

  /** How much of the board's receive buffer may be in use. */
  get bytes(): number {
    return this.lines.reduce((sum, line) => sum + (line.overtakes ? 0 : sizeOf(line.text)) + (line.passedBy ?? 0), 0);
  }

  add(line: Line): void {
    const passed = line.overtakes ? this.lines.findLast(({ overtakes }) => !overtakes) : undefined;
    if (passed) passed.passedBy = (passed.passedBy ?? 0) + sizeOf(line.text);
    line.state = line.answer === 'none' ? 'answered' : 'sent';
    if (line.state === 'sent') this.lines.push(line);
    else if (line.command) this.#last = line;
  }

  /** The line that a message answers, if any. That line is no longer in flight. */
  answer(message: Message): Line | undefined {
    const line = this.#ownerOf(message);
    if (!line) return message.kind === 'reply' ? this.#last : undefined;

    const earlier = this.lines.slice(0, this.lines.indexOf(line));
    // Lines are read in order, so an answer to one of ours shows that those before it will get none.
    if (line.keys) this.giveUp(earlier.filter(({ overtakes }) => overtakes || !line.overtakes));
    else if (message.kind === 'flushed' || message.kind === 'banner') this.giveUp(earlier);
    if (message.kind === 'reply') line.reply = message;
    if (!line.keys) this.#last = line;
    this.#land(line, message);
    return line;
  }

  giveUp(lines: Line[]): void {
    for (const line of lines) this.#land(line);
  }

  #land(line: Line, answer?: Message): void {
    this.lines = this.lines.filter((other) => other !== line);
    line.state = answer ? 'answered' : 'unanswered';
    this.landed(line, answer);
  }

  #ownerOf(message: Message): Line | undefined {
    const awaiting = (...answers: Line['answer'][]) => this.lines.filter(({ answer }) => answers.includes(answer));
    if (message.kind === 'prompt') return awaiting('prompt')[0];
    if (message.kind === 'flushed') return awaiting('flush')[0];
    if (message.kind === 'banner') return awaiting('banner')[0];
    if (message.kind === 'malformed' && message.isReply) return awaiting('reply', 'maybe')[0];
    if (message.kind !== 'reply' || message.followUp) return undefined;

    const lines = awaiting('reply', 'maybe', 'prompt');
    const names = Object.keys(message.body);
    const isExact = ({ keys }: Line) => keys?.join() === names.join();
    const among = (some: Line[]) => some.find(isExact) ?? some.find(({ keys }) => !keys);
    return (
      among(lines.filter(({ overtakes }) => overtakes)) ??
      among(lines) ??
      lines.find(({ keys }) => keys?.[0] === names[0] || isRefusal(message.status))
    );
  }
}

export function attributionOf(line: Line, exchange: number): Attribution {
  if (line.own) return { to: line.text, own: line.own };
  return { to: line.text, from: line.from, stale: line.exchange !== exchange || undefined };
}
