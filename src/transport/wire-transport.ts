import { messageOf } from '../errors.js';
import { within } from './deadline.js';
import type { Receiver, Transport } from './transport.js';

// Chosen: these limits only catch a port that hangs. At 115200 baud, one second carries about 11 kB.
const WRITE_MS = 5000;
const DRAIN_MS = 2000;
const RELEASE_MS = 1000;

/** The operations that differ between kinds of connection. Each of them may fail or hang. */
export interface Wire {
  send(bytes: Buffer): Promise<void>;
  /** Waits until what was sent has left this computer. */
  drain(): Promise<void>;
  /** Drops what could not be sent, so that no stale command reaches the board later. */
  discard(): Promise<void>;
  release(): Promise<void>;
}

/** Makes a `Transport` of a wire: writes keep their order, every operation has a deadline, and it ends only once. */
export class WireTransport implements Transport {
  readonly #wire: Wire;
  readonly #receiver: Receiver;
  #sending = Promise.resolve();
  #ending: Promise<void> | undefined;
  #broken = false;

  constructor(wire: Wire, receiver: Receiver) {
    this.#wire = wire;
    this.#receiver = receiver;
  }

  write(bytes: Buffer): void {
    if (this.#ending) return;
    const copy = Buffer.from(bytes);
    this.#sending = this.#sending.then(() => this.#send(copy));
  }

  close(): Promise<void> {
    this.#ending ??= this.#end();
    return this.#ending;
  }

  receive(bytes: Buffer): void {
    if (!this.#ending && bytes.length > 0) this.#receiver.data(bytes);
  }

  lose(cause: string): void {
    this.#broken = true;
    if (this.#ending) return;
    void this.close();
    this.#receiver.lost(cause);
  }

  async #send(bytes: Buffer): Promise<void> {
    if (this.#broken) return;
    try {
      await within(WRITE_MS, `the port to take ${bytes.length} bytes`, this.#wire.send(bytes));
    } catch (error) {
      this.lose(`a write failed: ${messageOf(error)}`);
    }
  }

  async #end(): Promise<void> {
    const drain = () => this.#sending.then(() => this.#wire.drain());
    if (!this.#broken && !(await succeeds(DRAIN_MS, drain()))) this.#broken = true;
    if (this.#broken) await succeeds(RELEASE_MS, this.#wire.discard());
    await succeeds(RELEASE_MS, this.#wire.release());
  }
}

function succeeds(ms: number, step: Promise<void>): Promise<boolean> {
  return within(ms, 'the port to close', step).then(
    () => true,
    () => false,
  );
}
