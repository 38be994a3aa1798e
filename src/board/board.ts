import { BenchError } from '../errors.js';
import type { JsonObject } from '../json.js';
import type { Dialect, Firmware, Stop } from '../protocol/dialect.js';
import { dialectOf } from '../protocol/dialects.js';
import type { Mark, WireEvent } from '../protocol/events.js';
import type { Clock } from '../transport/clock.js';
import type { Opener } from '../transport/transport.js';
import { findProblem, perform } from './actions.js';
import { Channel } from './channel.js';
import { type Exchange, runExchange, type Stage } from './exchange.js';
import { Halt } from './halt.js';
import { type Greeting, handshake } from './handshake.js';
import { Link } from './link.js';
import { Sender } from './sender.js';
import type { Session } from './settle.js';
import { readKeys } from './status.js';
import { stopMachine } from './stop.js';

export interface Identity {
  firmware: Firmware;
  build: number;
  id: string;
  simulated: boolean;
}

/** What the runner needs of a board. A recording can stand in for one. */
export interface Controller {
  readonly identity: Identity;
  readonly dialect: Dialect;
  /** What the handshake has to announce. */
  readonly notices: string[];
  /** Why the next exchange would throw. */
  readonly halted: Halt | undefined;
  listen(listener: (event: WireEvent) => void): () => void;
  exchange(exchange: Exchange): Promise<void>;
  /** A key that the board does not know is null. One that it could not be asked for is left out. */
  read(keys: string[]): Promise<JsonObject>;
  mark(mark: Mark): void;
  /** Makes whatever is under way, and whatever is tried before `stop`, throw. */
  halt(halt: Halt): void;
  /** Never rejects. */
  stop(): Promise<Stop>;
  /** Resets the board at once, without braking or waiting. */
  reset(): void;
}

export interface ConnectOptions {
  /** Treat the firmware as this build, whatever it calls itself. */
  asBuild?: number;
  /** Hears the handshake too. */
  listener?(event: WireEvent): void;
  /** Its reason must be a `Halt`. */
  signal?: AbortSignal;
}

/** Lets the line before a typed signal go first. */
const SIGNAL_WAIT_MS = 50;

/** The sole owner of a connection to a board. */
export class Board implements Controller {
  readonly identity: Identity;
  readonly dialect: Dialect;
  readonly notices: string[];
  #session: Session;
  #stage?: Stage = 'over';
  #forced?: Halt;

  static async connect(open: Opener, clock: Clock, { asBuild, listener, signal }: ConnectOptions = {}): Promise<Board> {
    const link = new Link(clock);
    if (listener) link.listen(listener);
    const abort = () => link.halt(Halt.from(signal?.reason));
    signal?.addEventListener('abort', abort);
    try {
      signal?.throwIfAborted();
      await link.open(open);
      return new Board(link, await handshake(link), asBuild);
    } catch (error) {
      await link.close();
      throw error instanceof Halt && !signal?.aborted
        ? new BenchError(`during the handshake, ${error.message}`)
        : error;
    } finally {
      signal?.removeEventListener('abort', abort);
    }
  }

  private constructor(
    private readonly link: Link,
    greeting: Greeting,
    asBuild?: number,
  ) {
    const { build, id } = greeting;
    const own = dialectOf(build);
    const assumed = dialectOf(asBuild ?? build);
    this.dialect = assumed.firmware === own.firmware ? assumed : own;
    this.identity = { firmware: own.firmware, build, id, simulated: id.startsWith('SIM') };
    this.notices = [...greeting.notices];
    if (!this.dialect.measured) {
      this.notices.push(
        `Nothing is known of ${own.title} build ${build}, so the cautious rule applies: 1.5 s of silence ends each test. ` +
          `If it behaves like a known build of ${own.title}, say which with --as-build.`,
      );
    } else if (!own.measured) this.notices.push(`Build ${build} is treated as build ${asBuild}.`);
    this.#session = this.#newSession(greeting);
  }

  /** A query would be answered. */
  get answers(): boolean {
    return this.#session.channel.answers;
  }

  /** Hears of a reset or a lost connection even while nothing waits. */
  set onHalt(listener: ((halt: Halt) => void) | undefined) {
    this.link.onHalt = listener;
  }

  get halted(): Halt | undefined {
    return this.link.halted;
  }

  get lost(): boolean {
    return this.link.lost;
  }

  listen(listener: (event: WireEvent) => void): () => void {
    return this.link.listen(listener);
  }

  async exchange(exchange: Exchange): Promise<void> {
    if (this.link.halted) throw this.link.halted;
    const enter = (stage: Stage) => {
      this.#stage = stage;
      this.link.wake();
    };
    this.#stage = undefined;
    await runExchange(this.#session, exchange, enter).finally(() => enter('over'));
  }

  /** Adds a line to the exchange under way, as a person does who types while the machine moves. False if it is over. */
  async interject(send: string): Promise<boolean> {
    const isSignal = this.dialect.splitSignals(send).rest === '';
    await this.link.until(() => this.#stage !== undefined);
    await this.link.until(() => this.#stage !== 'acting', isSignal ? SIGNAL_WAIT_MS : Infinity);
    if (this.#stage === 'over' || findProblem(this.#session, [{ send }])) return false;
    return (await perform(this.#session, { send }, {})) === undefined;
  }

  async read(keys: string[]): Promise<JsonObject> {
    const values = await readKeys(this.#session, keys);
    this.mark({ mark: 'read', values });
    return values;
  }

  mark(mark: Mark): void {
    this.link.emit(mark);
  }

  halt(halt: Halt): void {
    this.link.halt(halt);
  }

  async stop(): Promise<Stop> {
    const { channel } = this.#session;
    channel.closed = true;
    this.link.halt(new Halt('interrupted', 'the machine is being stopped'));
    let stop: Stop;
    try {
      if (this.#forced) throw this.#forced;
      if (this.link.lost) throw new Halt('error', 'the connection is lost, so no stop could be sent');
      this.link.recover();
      stop = await stopMachine(channel);
    } catch (error) {
      stop = { confirmed: false, detail: Halt.from(this.#forced ?? error).message };
    }
    this.mark({ mark: 'stopped', ...stop });
    return stop;
  }

  /** Makes the board usable again after a stop, or after it was left in text or silent mode. */
  async resume(): Promise<string[]> {
    if (this.#forced) throw this.#forced;
    this.#session.channel.closed = true;
    this.link.recover();
    const greeting = await handshake(this.link);
    this.#session = this.#newSession(greeting);
    return greeting.notices;
  }

  reset(): void {
    if (this.link.lost || this.#forced) return;
    this.#session.channel.closed = true;
    this.#forced = new Halt('interrupted', 'a second interrupt reset the board, without waiting for it to answer');
    this.link.recover();
    this.link.write(this.dialect.reset, 'stop');
    this.link.halt(this.#forced);
  }

  close(): Promise<void> {
    return this.link.close();
  }

  #newSession(greeting: Greeting): Session {
    const channel = new Channel(this.link, this.dialect, greeting);
    return { channel, sender: new Sender(channel, greeting.roundTripMs) };
  }
}
