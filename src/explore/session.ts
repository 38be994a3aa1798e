import type { Board } from '../board/board.js';
import { PHRASEBOOKS } from '../firmware/phrasebook/index.js';
import type { Phrasebook } from '../firmware/phrasebook/phrasebook.js';
import type { JsonObject } from '../json.js';
import type { Settings } from '../protocol/driver.js';
import type { WireEvent } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { isPosition } from '../protocol/vocabulary.js';
import type { BoardRecord, TestRecord } from '../record/schema.js';
import { hear } from '../runner/board-run.js';
import { assignmentOf, differences, readSettings } from '../runner/board-settings.js';
import type { BoardRun } from '../runner/context.js';
import type { Port } from '../runner/ports.js';
import { Snapshots } from '../runner/snapshots.js';
import { runSuite } from '../runner/suite.js';
import type { Suite } from '../suite/plan/plan.js';
import type { WrittenCase } from './case.js';
import { suiteOf } from './suite-of.js';

/** What came of running some tests on one board. */
export interface Result {
  board: BoardRecord;
  tests: TestRecord[];
  /** What cut them short. The machine has been stopped. */
  halt?: Halt | undefined;
  /** The board did not answer even the stop. */
  isDead?: boolean;
  /** The machine was under way when they were cut short. */
  wasMoving?: boolean;
}

interface Errand {
  /** Lines that settle first. */
  before?: string[];
  /** The keys of `sr` that are wanted. */
  keys?: string[] | undefined;
  timeout?: number;
}

export interface SessionOptions {
  /** Its reason must be a `Halt`. */
  signal: AbortSignal;
  /** Resets the board at once. */
  force?: AbortSignal | undefined;
}

/** A move home on a slow machine can take this long. */
const LONG_TIMEOUT = 120;
/** One setting can move another, as microsteps do the travel per step. */
const PASSES = 3;
/** A machine whose position has not changed for so long is not on its way. */
const STILL_MS = 1000;
/** Chosen: no stage has a shorter timeout than 3 s, and a board that is asked answers well within 2. */
const SILENT_MS = 2000;

/** One board, kept open from case to case. All that it is sent is a test, run by the runner. */
export class Session {
  readonly record: BoardRecord;
  /** How many values have gone to its EEPROM or flash. */
  writes = 0;
  /** Set whenever the board sends its start-up banner. */
  hasRestarted = false;
  /** It has had to be stopped, after which a machine may no longer be where the board says. */
  wasStopped = false;
  /** It did not answer its last stop, so only a new connection can send it lines. */
  needsReconnect = false;
  /** There is no machine, so after a hang the firmware is just ended. Trying every way to stop it can take 15 s. */
  isExpendable = false;
  /** Hears each position that the board gives. */
  onStatus?: (status: JsonObject) => void;
  #connection?: { board: Board; run: BoardRun; close(): Promise<void> } | undefined;
  #isEnding = false;
  /** By `performance.now()`. */
  #receivedAt = 0;
  /** The last reported position, and when the board last spoke and last moved. */
  readonly #motion = { place: {} as JsonObject, heardAt: 0, movedAt: -Infinity };

  constructor(
    readonly port: Port,
    name: string,
    private readonly options: SessionOptions,
  ) {
    this.record = { name, port: port.port, firmware: null, build: null, id: null, simulated: port.simulated };
    options.signal.addEventListener('abort', () => this.#isEnding || this.halt(Halt.from(options.signal.reason)));
    options.force?.addEventListener('abort', () => this.#connection?.board.reset());
  }

  get board(): Board {
    return this.#open.board;
  }

  get run(): BoardRun {
    return this.#open.run;
  }

  get book(): Phrasebook {
    return PHRASEBOOKS[this.board.identity.firmware];
  }

  get isConnected(): boolean {
    return this.#connection !== undefined && !this.#connection.board.lost;
  }

  get #open() {
    if (!this.#connection) throw new Halt('error', `${this.record.name} is not connected`);
    return this.#connection;
  }

  /** Opens the port anew. On `exec:` and the simulator that starts a fresh board. */
  async connect(): Promise<void> {
    await this.close();
    const snapshots = new Snapshots({ suites: [], cutOff: 0 });
    const state = { record: { ...this.record, firmware: null }, results: [], options: { snapshots } };
    const signal = this.#isEnding ? undefined : this.options.signal;
    const { board, close } = await this.port.connect({ signal });
    const simulated = this.port.simulated || board.identity.simulated;
    Object.assign(this.record, board.identity, { simulated });
    const run: BoardRun = { ...state, record: { ...this.record }, board };
    board.listen((event) => {
      hear(run, event);
      this.#watch(event);
    });
    this.#connection = { board, run, close };
    this.needsReconnect = false;
  }

  async close(): Promise<void> {
    await this.#connection?.close();
    this.#connection = undefined;
  }

  halt(halt: Halt): void {
    this.#connection?.board.halt(halt);
  }

  /** From now on an interrupt no longer keeps the board from being used, so that its settings can be put back. */
  beginEnding(): void {
    this.#isEnding = true;
  }

  /** Runs tests. If they are cut short, or leave the machine in any state but idle, it is stopped. */
  async runSuite(suite: Suite): Promise<Result> {
    const { run, board } = this.#open;
    if (!this.#isEnding) this.options.signal.throwIfAborted();
    [run.results, run.mustStopAtEnd] = [[], false];
    run.record = { ...run.record, exceptions: undefined, warnings: undefined };
    const halt = await runSuite(run, { suite }).then(() => undefined, Halt.from);
    const wasMoving = this.#motion.heardAt - this.#motion.movedAt < STILL_MS;
    const result = { board: run.record, tests: run.results, halt, wasMoving };
    if (!halt && !run.mustStopAtEnd && run.rest === 'idle' && !board.withholds) return result;
    if (halt?.outcome === 'failed' && this.isExpendable) {
      const isDead = performance.now() - this.#receivedAt > SILENT_MS;
      await this.close();
      return { ...result, isDead };
    }
    const isDead = !(await this.stop());
    if (halt?.outcome === 'interrupted' || (halt?.outcome === 'error' && !board.lost)) throw halt;
    return { ...result, isDead };
  }

  /** Stops the machine, and gives whether the board can be used again. */
  async stop(): Promise<boolean> {
    this.wasStopped = true;
    const stop = await this.board.stop();
    this.record.stop = { ...stop };
    const isBack = await this.board.resume().then(Boolean, () => false);
    if (isBack) this.run.rest = undefined;
    this.needsReconnect = !isBack;
    return isBack;
  }

  /** Sends lines that are no case, and gives their test. Undefined if they did not settle. */
  async attempt(
    send: string[],
    { before = [], keys = [], timeout = LONG_TIMEOUT }: Errand,
  ): Promise<TestRecord | undefined> {
    const sr = Object.fromEntries(keys.map((key) => [key, '*']));
    const test: WrittenCase = {
      t: { label: 'Prepare the board', before, send, timeout },
      ...(keys.length > 0 && { sr }),
    };
    const { tests, halt } = await this.runSuite(suiteOf([test]));
    return halt ? undefined : tests[0];
  }

  /** The same, for lines that the run cannot do without. */
  async send(lines: string[], keys?: string[]): Promise<TestRecord> {
    const test = await this.attempt(lines, { keys });
    const reason = this.run.results[0]?.reason ?? 'no answer';
    if (!test)
      throw new Halt(
        'error',
        `${this.record.name} did not finish the lines ${lines.slice(0, 3).join(', ')}: ${reason}`,
      );
    return test;
  }

  /**
   * Writes the settings that differ, and gives those that still do. Unlike the restore of `run`, it sends nothing but
   * `prepare` ahead of them: a program end would clear a machine's G92, and a fresh board would no longer be fresh.
   */
  async restore(wanted: Settings, prepare: string[] = [], readsBack = false): Promise<string[]> {
    for (let pass = 0; ; pass++) {
      const now = await readSettings(this.board);
      if (now.size === 0) throw new Halt('error', `${this.record.name} does not list its settings`);
      const left = differences(wanted, now).filter((key) => wanted.has(key));
      const lines = left.flatMap((key) => assignmentOf(this.board, wanted, key) ?? []);
      if (lines.length === 0 || pass === PASSES) return left;
      const { replies = [] } = await this.send([...prepare, ...lines]);
      if (!readsBack && replies.every(({ status }) => status === 0))
        return left.filter((key) => !assignmentOf(this.board, wanted, key));
    }
  }

  #watch(event: WireEvent): void {
    const motion = this.#motion;
    const see = (status: JsonObject) => {
      for (const key of Object.keys(status).filter(isPosition)) {
        if (key in motion.place && motion.place[key] !== status[key]) motion.movedAt = event.t;
        motion.place[key] = status[key] ?? null;
      }
      this.onStatus?.(status);
    };
    motion.heardAt = event.t;
    if ('message' in event) this.#receivedAt = performance.now();
    if ('mark' in event) {
      if (event.mark === 'sample') see(event.values);
      if (event.mark === 'polled') see({ ...event.others, ...event.listed });
    } else if (event.dir === 'tx') this.writes += event.own === 'query' ? 0 : this.book.storedBy(event.data);
    else if (event.message.kind === 'banner') this.hasRestarted = true;
    else if (event.message.kind === 'report') see(event.message.body);
  }
}
