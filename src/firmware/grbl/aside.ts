import type { Purpose } from '../../board/events.js';
import type { Link } from '../../board/link.js';
import type { Message } from '../../board/vocabulary.js';
import type { JsonObject } from '../../json.js';
import type { GrblDecoder } from './decoder.js';

/** Talks to a board whose replies cannot be counted, as in the handshake and the stop: an answer is known by what it holds. */
export class Aside {
  constructor(
    private readonly link: Link,
    private readonly decoder: GrblDecoder,
    private readonly own: Purpose,
    hear: (message: Message) => void = () => {},
  ) {
    link.readWith((data) => {
      const message = decoder.received(data);
      hear(message);
      return [{ data, message, own: message.kind === 'exception' ? undefined : own }];
    });
  }

  expect(data: string, wanted: (message: Message) => boolean, ms: number): Promise<Message | undefined> {
    this.link.write(data, this.own, 'latin1');
    this.decoder.sent(data);
    return this.link.expect('', this.own, wanted, ms);
  }

  async report(bytes: string, ms: number): Promise<JsonObject | undefined> {
    const message = await this.expect(bytes, ({ kind }) => kind === 'report', ms);
    return message?.kind === 'report' ? message.body : undefined;
  }

  /** The body of the reply that holds this key. With `mayRefuse`, a refusal gives an empty one. */
  async ask(line: string, key: string, ms: number, mayRefuse = false): Promise<JsonObject | undefined> {
    const answers = (one: Message) => one.kind === 'reply' && (key in one.body || (mayRefuse && one.refused));
    const message = await this.expect(`${line}\n`, answers, ms);
    return message?.kind === 'reply' ? message.body : undefined;
  }
}
