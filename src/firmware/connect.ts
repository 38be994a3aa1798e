import { Board } from '../board/board.js';
import type { WireEvent } from '../board/events.js';
import { Halt } from '../board/halt.js';
import { Link } from '../board/link.js';
import { lineText } from '../board/vocabulary.js';
import { BenchError } from '../errors.js';
import type { Clock } from '../transport/clock.js';
import type { Opener } from '../transport/transport.js';
import type { Driver, Family, Greeting } from './driver.js';
import { DIALECTS, FAMILIES } from './families.js';

export interface ConnectOptions {
  /** Hears the handshake too. */
  listener?(event: WireEvent): void;
  /** Its reason must be a `Halt`. */
  signal?: AbortSignal;
}

/** Opening its port may reset a board, and a boot loader can take 4.3 s. */
const DEADLINE_MS = 7000;
/** The tries of the whole deadline fit into the smallest buffer of a board that is not reading. */
const RETRY_MS = 600;
/** On every firmware. */
const HOLD = '!';

/** Opens a port, finds out who is there, and hands it to that family's driver. */
export async function connectBoard(
  open: Opener,
  clock: Clock,
  { listener, signal }: ConnectOptions = {},
): Promise<Board> {
  const link = new Link(clock, open);
  if (listener) link.listen(listener);
  const abort = () => link.halt(Halt.from(signal?.reason));
  signal?.addEventListener('abort', abort);
  try {
    signal?.throwIfAborted();
    await link.open();
    return new Board(link, await greet(link));
  } catch (error) {
    await link.close();
    throw error instanceof Halt && !signal?.aborted ? new BenchError(`during the handshake, ${error.message}`) : error;
  } finally {
    signal?.removeEventListener('abort', abort);
  }
}

/** No line end goes first: it would run a line that an earlier program left half sent, which the hello spoils instead. */
async function greet(link: Link): Promise<Driver> {
  const greeting: Greeting = { sent: [], heard: [], at: link.clock.now() };
  let found: Family | undefined;
  link.readWith(function* (data) {
    found ??= FAMILIES.find((family) => family.recognise(data));
    const message = found?.recognise(data) ?? { kind: 'text', text: lineText(data) };
    greeting.heard.push(message);
    yield { data, message, own: message.kind === 'exception' ? undefined : 'connect' };
  });
  for (let attempt = 0; link.clock.now() - greeting.at < DEADLINE_MS; attempt++) {
    for (const hello of FAMILIES.flatMap((family) => family.hello(attempt, link.clock.now() - greeting.at) ?? [])) {
      greeting.sent.push(hello);
      link.write(`${hello}\n`, 'connect');
    }
    await link.until(() => found !== undefined, RETRY_MS);
    if (found) return found.connect(link, greeting).catch((error) => leave(link, greeting, error));
  }
  const titles = new Intl.ListFormat('en', { type: 'disjunction' }).format(DIALECTS.map(({ title }) => title));
  throw new BenchError(
    `no answer to the handshake: waited ${DEADLINE_MS / 1000} s for the reply to ${greeting.sent[0]}, and ${link.lastHeard}. ` +
      `Check that this port is a ${titles} board, that it has power, and --baud and --flow; or reset the board: Grbl says nothing after a limit.`,
  );
}

/** A board that keeps the handshake waiting is likely to be at work on another program's lines. */
function leave(link: Link, { at }: Greeting, error: unknown): never {
  if (error instanceof Halt && error.outcome === 'interrupted' && !link.lost) {
    const holds = link.clock.now() - at > RETRY_MS;
    link.recover();
    if (holds) link.write(HOLD, 'stop');
    const detail = `the handshake was not over, so ${holds ? 'only a hold' : 'nothing'} was sent`;
    link.emit({ mark: 'stopped', confirmed: false, detail });
  }
  throw error;
}
