import type { Purpose } from '../../protocol/events.js';
import type { Link } from '../../protocol/link.js';
import type { Message, Reply } from '../../protocol/vocabulary.js';
import { Echoes } from './echoes.js';
import { answers, type Question } from './ownership.js';

/** Talks to a board whose replies cannot be counted, as in the handshake and the stop: an answer is known by what it holds. */
export class Aside {
  readonly #echoes: Echoes;

  /** `hear` tells whether a message that is no answer is ours all the same. */
  constructor(
    private readonly link: Link,
    private readonly own: Purpose,
    hear: (message: Message, raw: string) => boolean,
    echoes = new Echoes(),
  ) {
    this.#echoes = echoes;
    link.readWith((raw) =>
      [...echoes.read(raw)].map(({ data, message }) => {
        const isOurs = hear(message, data) || message.kind === 'reply' || message.kind === 'prompt';
        return { data, message, own: isOurs ? own : undefined };
      }),
    );
  }

  /** Gives the answer to the question, or with none the next reply. */
  async ask(line: string, ms: number, question?: Question): Promise<Reply | undefined> {
    const isAnswer = (one: Message) => one.kind === 'reply' && !one.followUp && (!question || answers(one, question));
    this.#echoes.sent(line);
    const message = await this.link.expect(`${line}\n`, this.own, isAnswer, ms);
    return message?.kind === 'reply' ? message : undefined;
  }
}
