// The two kinds of direct question that the handshake and the stop put to a Grbl, grblHAL or FluidNC.

import type { JsonObject } from '../../json.js';
import type { Purpose } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import type { Message, Reply } from '../../protocol/vocabulary.js';
import { DirectQuery } from '../direct-query.js';
import type { GrblDecoder } from './decoder.js';
import { type StatusSample, sampleOf } from './status-sample.js';

export type Status = StatusSample & { values: JsonObject };

export class GrblQuery extends DirectQuery {
  #lastReport = '';

  /** An alarm is passed on to the run, unless `isOurAlarm`. That function is called for every message. */
  constructor(
    link: Link,
    decoder: GrblDecoder,
    purpose: Purpose,
    isOurAlarm: (message: Message) => boolean = () => false,
  ) {
    const reader = {
      sent: (data: string) => decoder.sent(data),
      read: (data: string) => [{ data, message: decoder.received(data) }],
    };
    super(link, purpose, reader, (message, raw) => {
      if (message.kind === 'report') this.#lastReport = raw;
      return isOurAlarm(message) || message.kind !== 'exception';
    });
  }

  /** Sends real-time commands that end in a status request. Returns the report, or undefined after `ms`. */
  async status(bytes: string, ms: number): Promise<Status | undefined> {
    const message = await this.expect(bytes, ({ kind }) => kind === 'report', ms);
    return message?.kind === 'report' ? { ...sampleOf(this.#lastReport), values: message.body } : undefined;
  }

  /** Sends a line. Returns the body of the first reply that has this key, or undefined after `ms`. */
  async askFor(line: string, key: string, ms: number, refusal?: 'or a refusal'): Promise<JsonObject | undefined> {
    const isAnswer = ({ body, refused }: Reply) => key in body || (!!refusal && refused);
    return (await this.ask(line, isAnswer, ms))?.body;
  }
}
