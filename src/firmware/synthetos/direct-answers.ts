import type { Purpose } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import type { Message, Reply } from '../../protocol/vocabulary.js';
import { DirectQuery } from '../direct-query.js';
import { Echoes } from './echoes.js';
import { mayComeEmpty } from './ownership.js';

// How the handshake and the stop recognise an answer. They cannot count replies, so they go by what a reply holds.

export interface Question {
  /** The first key of the query. */
  key: string;
  /** The board may not have that key. */
  mayBeRefused?: boolean;
  /** The board reads the query ahead of G-code. The replies to G-code are empty, so an empty one is no answer. */
  overtakes?: boolean;
}

export function answers({ body, refused }: Reply, { key, mayBeRefused, overtakes }: Question): boolean {
  const isEmptyAnswer = Object.keys(body).length === 0 && mayComeEmpty(key) && !overtakes;
  return key in body || (isEmptyAnswer && (!refused || !!mayBeRefused));
}

/** Sends a line. Gives the answer to the question, or without a question the next reply. Undefined after `ms`. */
export type Ask = (line: string, ms: number, question?: Question) => Promise<Reply | undefined>;

/** Takes over the link. `hear` gets every message, and says whether it is ours even though it is no reply. */
export function askDirectly(
  link: Link,
  purpose: Purpose,
  hear: (message: Message, raw: string) => boolean,
  echoes = new Echoes(),
): Ask {
  const isOurs = (message: Message, raw: string) =>
    hear(message, raw) || message.kind === 'reply' || message.kind === 'prompt';
  const direct = new DirectQuery(link, purpose, echoes, isOurs);
  return (line, ms, question) =>
    direct.ask(line, (reply) => !reply.followUp && (!question || answers(reply, question)), ms);
}
