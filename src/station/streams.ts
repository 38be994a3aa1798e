import type { ServerResponse } from 'node:http';
import type { Keyring } from './keyring.js';
import { LIMITS } from './limits.js';
import { patchOf } from './patch.js';
import { Refusal } from './refusal.js';
import type { Frame, Holder, State } from './view.js';
import { whenOver } from './when-over.js';

/** A board may report a hundred times a second. All that changed within this goes out as one frame. */
const TICK_MS = 100;
const HEARTBEAT_MS = 1000;

interface Stream {
  response: ServerResponse;
  holder: Holder;
  sha256: string;
  /** Since when it has missed frames. */
  behindAt?: number;
}

const encoded = (frame: Frame) => Buffer.from(`data: ${JSON.stringify(frame)}\n\n`);

/** Sends the state, and then its changes, to all who watch. A run never waits for them, and nothing queues for them. */
export class Streams {
  readonly #open = new Set<Stream>();
  #timer?: NodeJS.Timeout;
  #sent?: State;
  #sentAt = 0;

  constructor(
    private readonly state: () => State,
    private readonly keyring: Keyring,
  ) {}

  add(response: ServerResponse, holder: Holder, sha256: string): void {
    const most = LIMITS.streams[holder.role];
    if ([...this.#open].filter((other) => other.holder.role === holder.role).length >= most) {
      throw new Refusal(503, `${most} ${holder.role}s are watching already.`);
    }
    const stream = { response, holder, sha256 };
    this.#open.add(stream);
    void whenOver(response).then(() => this.#remove(stream));
    this.#timer ??= setInterval(() => this.#tick(), TICK_MS);
    this.#sent ??= this.state();
    // The connection's end is the stream's, which makes a frame one write and not three.
    response.useChunkedEncodingByDefault = false;
    response.writeHead(200, { 'Content-Type': 'text/event-stream', Connection: 'close' });
    response.write(encoded({ you: holder, state: this.#sent }));
  }

  /** Sends what has changed, and ends every stream. */
  close(): void {
    if (this.#open.size > 0) this.#tick();
    for (const stream of this.#open) {
      this.#remove(stream);
      stream.response.end();
    }
  }

  #tick(): void {
    const [now, state] = [performance.now(), this.state()];
    const patch = patchOf(this.#sent, state);
    const frame = patch || now - this.#sentAt >= HEARTBEAT_MS ? encoded({ patch }) : undefined;
    this.#sent = state;
    if (frame) this.#sentAt = now;

    const holderOf = this.keyring.current();
    for (const stream of this.#open) {
      const { response, holder, sha256, behindAt } = stream;
      if (holderOf(sha256)?.role !== holder.role || now - (behindAt ?? now) > LIMITS.stalledMs) {
        this.#remove(stream);
        response.destroy();
      } else if (response.writableNeedDrain) stream.behindAt ??= now;
      else if (behindAt !== undefined) {
        stream.behindAt = undefined;
        response.write(encoded({ state }));
      } else if (frame) response.write(frame);
    }
  }

  #remove(stream: Stream): void {
    this.#open.delete(stream);
    if (this.#open.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = this.#sent = undefined;
  }
}
