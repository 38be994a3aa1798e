import type { JsonObject } from '../../json.js';
import type { Purpose } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import type { Message } from '../../protocol/vocabulary.js';
import type { GrblDecoder } from './decoder.js';
import { type Sight, sightOf } from './rest.js';

/** Talks to a board whose replies cannot be counted, as in the handshake and the stop: an answer is known by what it holds. */
export class Aside {
  #lastReport = '';

  /** `hear` tells whether an alarm is one that we raised. */
  constructor(
    private readonly link: Link,
    private readonly decoder: GrblDecoder,
    private readonly own: Purpose,
    hear: (message: Message) => boolean = () => false,
  ) {
    link.readWith((data) => {
      const message = decoder.received(data);
      if (message.kind === 'report') this.#lastReport = data;
      const isOurs = hear(message) || message.kind !== 'exception';
      return [{ data, message, own: isOurs ? own : undefined }];
    });
  }

  expect(data: string, wanted: (message: Message) => boolean, ms: number): Promise<Message | undefined> {
    this.link.write(data, this.own, 'latin1');
    this.decoder.sent(data);
    return this.link.expect('', this.own, wanted, ms);
  }

  /** Sends real-time commands that end in a request for a report, and gives what that report shows. */
  async look(bytes: string, ms: number): Promise<(Sight & { values: JsonObject }) | undefined> {
    const message = await this.expect(bytes, ({ kind }) => kind === 'report', ms);
    return message?.kind === 'report' ? { ...sightOf(this.#lastReport), values: message.body } : undefined;
  }

  /** The body of the reply that holds this key. With `mayRefuse`, a refusal gives an empty one. */
  async ask(line: string, key: string, ms: number, mayRefuse = false): Promise<JsonObject | undefined> {
    const answers = (one: Message) => one.kind === 'reply' && (key in one.body || (mayRefuse && one.refused));
    const message = await this.expect(`${line}\n`, answers, ms);
    return message?.kind === 'reply' ? message.body : undefined;
  }
}
