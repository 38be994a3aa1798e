// Joins a link, a driver and a `Board`. It is the one place that needs both `firmware/` and `board/`.

import { Board } from '../board/board.js';
import { BenchError } from '../errors.js';
import { findDriver } from '../firmware/find-driver.js';
import type { WireEvent } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { Link } from '../protocol/link.js';
import type { Clock } from '../transport/clock.js';
import type { Opener } from '../transport/transport.js';

export interface ConnectOptions {
  /** Gets every event, including those of the handshake. */
  listener?(event: WireEvent): void;
  /** Its reason must be a `Halt`. */
  signal?: AbortSignal;
  /** Seconds to wait for the board's first answer. Default: 16. */
  bootWait?: number;
}

/** Opens a port and finds the driver for its firmware. If that fails, the port is closed again. */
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
