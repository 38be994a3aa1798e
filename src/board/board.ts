// A connected board, as the runner, the console and the API use it: send a group of steps, read values, and stop the
// machine.

import type { JsonObject } from '../json.js';
import type { Dialect, Driver, Identity } from '../protocol/driver.js';
import type { Mark, Stop, WireEvent } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import type { Link } from '../protocol/link.js';
import type { Output } from '../protocol/vocabulary.js';
import type { Exchange, Stage } from './exchange.js';
import { runExchange } from './run-exchange.js';
import { Sender } from './sender.js';
import { findProblem, perform } from './steps.js';
import { readKeys } from './until.js';

/** What the runner needs from a board. `Board` implements it, and so does the player of a recording. */
export interface Controller {
  readonly identity: Identity;
  readonly dialect: Dialect;
  /** Messages for the user about what happened while connecting. */
  readonly notices: string[];
  /** Set after a halt. The next exchange would throw it. */
  readonly halted: Halt | undefined;
  /** Some lines of a test were never sent, for example because of a feed hold. */
  readonly withholds: boolean;
  /** The machine has stopped, but may start again, for example because a resume has not acted yet. */
  readonly mayStillStart?: boolean;
  listen(listener: (event: WireEvent) => void): () => void;
  exchange(exchange: Exchange): Promise<void>;
  /**
   * Reads keys, in the form that records store: null if the board has no such key, and left out if it did not answer.
   */
  read(keys: string[]): Promise<JsonObject>;
  /** The outputs that are on. */
  outputs(): Promise<Output[]>;
  mark(mark: Mark): void;
  /** Makes the running call throw, and every later call until `stop`. */
  halt(halt: Halt): void;
  /** Stops motion, spindle and coolant. Never rejects. */
  stop(): Promise<Stop>;
  /** Connects again after a stop, or to a board that is not answering. Returns messages for the user. */
  resume(): Promise<string[]>;
  /** Resets the board at once, without braking or waiting. */
  reset(): void;
}

/**
 * How long a typed real-time command waits for the line before it to be sent. Chosen: too short for a person to notice.
 */
const TYPED_WAIT_MS = 50;

/** The only owner of the connection to a board. */
export class Board implements Controller {
  #sender: Sender;
  #stage?: Stage = 'over';
  /** Set once `reset` has been called. */
  #forced?: Halt;

  constructor(
    private readonly link: Link,
    driver: Driver,
  ) {
    this.#sender = new Sender(link, driver);
  }

  get identity(): Identity {
    return this.#sender.driver.identity;
  }

  get dialect(): Dialect {
    return this.#sender.driver.dialect;
  }

  get notices(): string[] {
    return this.#sender.driver.notices;
  }

  /** The board would answer a query now. */
  get answers(): boolean {
    return this.#sender.driver.answers;
  }

  get withholds(): boolean {
    return this.#sender.withholds;
  }

  get mayStillStart(): boolean {
    return this.#sender.driver.mayStillStart;
  }

  get halted(): Halt | undefined {
    return this.link.halted;
  }

  get lost(): boolean {
    return this.link.lost;
  }

  /** The listener is called at a reset or a lost connection, even if nothing is waiting. */
  whenHalted(listener: ((halt: Halt) => void) | undefined): void {
    this.link.whenHalted(listener);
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
    await runExchange(this.#sender, exchange, enter).finally(() => enter('over'));
  }

  /**
   * Adds a line to the running exchange, for a person who types while the machine moves. Returns false if it was not
   * sent.
   */
  async interject(send: string): Promise<boolean> {
    const { isRealtime } = this.dialect.effectsOf(send);
    await this.link.until(() => this.#stage !== undefined);
    await this.link.until(() => this.#stage !== 'acting', isRealtime ? TYPED_WAIT_MS : Infinity);
    if (this.#stage === 'over' || findProblem(this.dialect, [{ send }])) return false;
    return (await perform(this.#sender, { send }, {})) === undefined;
  }

  async read(keys: string[]): Promise<JsonObject> {
    const values = await readKeys(this.#sender, keys);
    this.mark({ mark: 'read', values });
    return values;
  }

  async outputs(): Promise<Output[]> {
    const on = (await this.#sender.betweenLines(() => this.#sender.driver.outputs())) ?? [];
    this.mark({ mark: 'left', on });
    return on;
  }

  mark(mark: Mark): void {
    this.link.emit(mark);
  }

  halt(halt: Halt): void {
    this.link.halt(halt);
  }

  async stop(): Promise<Stop> {
    let stop: Stop;
    try {
      await this.#takeOver();
      stop = await this.#sender.driver.stop();
    } catch (error) {
      stop = { confirmed: false, detail: Halt.from(this.#forced ?? error).message };
    }
    this.mark({ mark: 'stopped', ...stop });
    return stop;
  }

  async resume(): Promise<string[]> {
    await this.#takeOver();
    this.#sender = new Sender(this.link, await this.#sender.driver.reconnect());
    return this.notices;
  }

  reset(): void {
    if (this.link.lost || this.#forced) return;
    this.#sender.close();
    const { reset } = this.dialect.realtime;
    const what = reset ? 'reset the board' : 'ended the run, since the board has no reset command';
    this.#forced = new Halt('interrupted', `a second interrupt ${what}, without waiting for it to answer`);
    this.link.recover();
    if (reset) this.link.write(reset, 'stop');
    this.link.halt(this.#forced);
  }

  close(): Promise<void> {
    return this.link.close();
  }

  /** Ends all that is using the link, so that only the caller writes to it from now on. */
  async #takeOver(): Promise<void> {
    this.#sender.close();
    this.link.halt(new Halt('interrupted', 'the machine is being stopped'));
    // Wait one turn, so that code that was about to write sees the halt before it is lifted.
    await new Promise<void>((resolve) => this.link.clock.after(0, resolve));
    if (this.#forced) throw this.#forced;
    if (this.link.lost) throw new Halt('error', 'the connection is lost, so no stop could be sent');
    this.link.recover();
  }
}
