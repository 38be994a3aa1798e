// Asks the board directly, past the list of unanswered lines. The handshake and the stop need this, because they cannot
// count replies: the board may still answer lines that an earlier program or a test sent.

import type { Purpose } from '../protocol/events.js';
import type { Link } from '../protocol/link.js';
import type { Message, Reply } from '../protocol/vocabulary.js';

/** How one firmware family turns its raw lines into messages. */
export interface LineReader {
  /** Is given all that we write, so that it can recognise an echo or the reply to a query. */
  sent(data: string): void;
  /** One raw line can hold several messages, for example an echo and a report. */
  read(raw: string): Iterable<{ data: string; message: Message }>;
}

/** Sends our own lines and recognises each answer by its content. It replaces the reader that the link had. */
export class DirectQuery {
  /** `isOurs` is called for every message. A message that is ours is marked with `purpose`, and no test is judged by it. */
  constructor(
    private readonly link: Link,
    private readonly purpose: Purpose,
    private readonly reader: LineReader,
    isOurs: (message: Message, raw: string) => boolean,
  ) {
    link.readWith((raw) =>
      [...reader.read(raw)].map(({ data, message }) => ({
        data,
        message,
        own: isOurs(message, data) ? purpose : undefined,
      })),
    );
  }

  /** Writes `data`, one byte for each character. Returns the first wanted message, or undefined after `ms`. */
  expect(data: string, isWanted: (message: Message) => boolean, ms: number): Promise<Message | undefined> {
    this.link.write(data, this.purpose, 'latin1');
    this.reader.sent(data);
    return this.link.expect('', this.purpose, isWanted, ms);
  }

  /** Writes one line. Returns the first reply that answers it, or undefined after `ms`. */
  async ask(line: string, isAnswer: (reply: Reply) => boolean, ms: number): Promise<Reply | undefined> {
    const message = await this.expect(`${line}\n`, (one) => one.kind === 'reply' && isAnswer(one), ms);
    return message?.kind === 'reply' ? message : undefined;
  }
}
