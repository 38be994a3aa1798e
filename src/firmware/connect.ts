import { Board } from '../board/board.js';
import type { WireEvent } from '../board/events.js';
import { Halt } from '../board/halt.js';
import { Link } from '../board/link.js';
import { BenchError } from '../errors.js';
import type { Clock } from '../transport/clock.js';
import type { Opener } from '../transport/transport.js';
import type { Driver, Greeting } from './driver.js';
import { greet, notDriven } from './greeting.js';
import { OLD_GRBL } from './strangers.js';

export interface ConnectOptions {
  /** Hears the handshake too. */
  listener?(event: WireEvent): void;
  /** Its reason must be a `Halt`. */
  signal?: AbortSignal;
  /** Seconds to wait for the board's first answer. Default: 16. */
  bootWait?: number;
}

/** A board that is not busy has answered all of the handshake by then. */
const PROMPT_MS = 600;
/** On every firmware that we drive. */
const HOLD = '!';

/** Opens a port, finds out who is there, and hands it to that family's driver. */
export async function connectBoard(
  open: Opener,
  clock: Clock,
  { listener, signal, bootWait }: ConnectOptions = {},
): Promise<Board> {
  const link = new Link(clock, open);
  if (listener) link.listen(listener);
  const abort = () => link.halt(Halt.from(signal?.reason));
  signal?.addEventListener('abort', abort);
  try {
    signal?.throwIfAborted();
    await link.open();
    return new Board(link, await findDriver(link, bootWait));
  } catch (error) {
    await link.close();
    throw error instanceof Halt && !signal?.aborted ? new BenchError(`during the handshake, ${error.message}`) : error;
  } finally {
    signal?.removeEventListener('abort', abort);
  }
}

async function findDriver(link: Link, bootWait?: number): Promise<Driver> {
  const { family, greeting } = await greet(link, bootWait);
  // Grbl 1.0 words its errors as 1.1 does, and shows its age only in a report.
  const unlisten = link.listen((event) => {
    if ('message' in event && OLD_GRBL.sign.test(event.data)) link.halt(Halt.from(notDriven(OLD_GRBL.guess)));
  });
  return family
    .connect(link, greeting)
    .catch((error) => leave(link, greeting, error))
    .finally(unlisten);
}

/** A board that keeps the handshake waiting is likely to be busy with another program's lines. */
function leave(link: Link, { at }: Greeting, error: unknown): never {
  if (error instanceof Halt && error.outcome === 'interrupted' && !link.lost) {
    const holds = link.clock.now() - at > PROMPT_MS;
    link.recover();
    if (holds) link.write(HOLD, 'stop');
    const detail = `the handshake was not over, so ${holds ? 'only a hold' : 'nothing'} was sent`;
    link.emit({ mark: 'stopped', confirmed: false, detail });
  }
  throw error;
}
