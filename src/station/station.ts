import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { causeOf, messageOf } from '../errors.js';
import { printable } from '../printable.js';
import { Halt } from '../protocol/halt.js';
import type { Answer, Question } from '../protocol/question.js';
import type { RunRecord } from '../record/schema.js';
import type { Target } from '../runner/board-run.js';
import type { RunOptions } from '../runner/context.js';
import { Journal, recover, unendedRecord } from './journal.js';
import { LiveRun } from './live-run.js';
import type { Picks } from './menu.js';
import { Questions } from './questions.js';
import { Refusal } from './refusal.js';
import type { Menu, RunView, State } from './view.js';

/** What the command line fixed: the files, the ports and how a run is made. No request reaches past it. */
export interface Bench {
  readonly menu: Menu;
  /** Throws if the run cannot start. Nothing is sent yet. */
  prepare(picks: Picks, meta: RunRecord['meta']): Promise<PreparedRun>;
}

export interface Hooks extends Required<Pick<RunOptions, 'signal' | 'onEvent'>> {
  ask(question: Question, board: { name: string }, withdrawn?: AbortSignal): Promise<Answer | undefined>;
}

export interface PreparedRun extends Pick<RunRecord, 'asked' | 'seed' | 'shard' | 'meta'> {
  targets: Target[];
  /** How many tests are to run. */
  total: number;
  /** Never rejects. */
  run(targets: Target[], hooks: Hooks): Promise<RunRecord>;
  /** Writes what the command line asked for. There is no record if the run did not start. */
  finish(record?: RunRecord): Promise<void>;
}

interface Shown {
  serial: string | null;
  live: LiveRun;
  questions: Questions;
  turn: Turn;
}

/** One run's exclusive use of the bench, from the request until its record is written. */
interface Turn extends Pick<RunView, 'id' | 'startedAt' | 'startedBy'> {
  stopper: AbortController;
  stoppedBy?: string;
}

/** Runs one run at a time and keeps it, whoever is or is not watching. */
export class Station {
  #turn?: Turn;
  #shown?: Shown;
  #alerts: string[] = [];
  #over: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  constructor(
    private readonly bench: Bench,
    private readonly folder: string,
    private readonly warn: (message: string) => void,
  ) {
    for (const id of recover(folder))
      this.#alert(`Run ${id} did not finish, and the machine may not have been stopped. Check the machine.`);
  }

  /** Gives the run's id once it is under way. */
  async start({ serial, ...picks }: Picks & { serial?: string }, startedBy: string): Promise<string> {
    if (this.#isClosed) throw new Refusal(503, 'The station is shutting down.');
    if (this.#turn) throw new Refusal(409, 'A run is already in progress.');
    const startedAt = new Date().toISOString();
    const id = `${startedAt.slice(0, 19).replace(/[-:]/g, '').replace('T', '-')}-${randomBytes(3).toString('hex')}`;
    const turn: Turn = { id, startedAt, startedBy, stopper: new AbortController() };
    // Every board listens.
    setMaxListeners(0, turn.stopper.signal);
    this.#turn = turn;
    return new Promise((started, refused) => {
      this.#over = this.bench
        .prepare(picks, { ...(serial && { serial }), startedBy })
        .then((run) => this.#run(run, turn, started))
        .catch((error) => (this.#shown?.turn === turn ? this.#alert(Halt.from(error).message) : refused(error)))
        .finally(() => {
          this.#turn = undefined;
        });
    });
  }

  /** Gives the id of the run that is stopping, if any. A repeat does no more: a double click must not reset a board. */
  stop(by: string, halt = new Halt('interrupted', `stopped at the station by ${by}`)): string | undefined {
    if (!this.#turn) return undefined;
    this.#turn.stoppedBy ??= by;
    this.#turn.stopper.abort(halt);
    return this.#turn.id;
  }

  answer(question: string, answer: Answer | string): void {
    if (!this.#shown?.questions.answer(question, answer)) throw new Refusal(409, 'That question is no longer open.');
  }

  /** Stops the machine, and resolves once the run is kept. */
  async close(halt: Halt): Promise<void> {
    this.#isClosed = true;
    this.stop('the server', halt);
    await this.#over;
  }

  state(): State {
    return { menu: this.bench.menu, alerts: this.#alerts, run: this.#shown ? this.#viewOf(this.#shown) : null };
  }

  #viewOf({ turn, serial, live, questions }: Shown): RunView {
    const { id, startedAt, startedBy, stoppedBy = null } = turn;
    const status = turn !== this.#turn ? 'ended' : stoppedBy ? 'stopping' : 'running';
    const { verdict, ...view } = live.view();
    const head = { id, status, serial, startedAt, startedBy, stoppedBy } as const;
    // Whoever sees a verdict can find its record, and start the next run.
    return { ...head, verdict: status === 'ended' ? verdict : null, questions: questions.view(), ...view };
  }

  async #run(run: PreparedRun, turn: Turn, started: (id: string) => void): Promise<void> {
    const { id, startedAt, stopper } = turn;
    const { seed, asked, shard, meta } = run;
    let record: RunRecord | undefined;
    try {
      const unended = unendedRecord(run.targets, { startedAt, meta, seed, asked, shard });
      const journal = new Journal(this.folder, id, unended);
      const live = new LiveRun(unended, run.targets, run.total);
      const questions = new Questions(stopper.signal);
      const serial = meta?.serial ? printable(meta.serial) : null;
      [this.#shown, this.#alerts] = [{ turn, serial, live, questions }, []];
      started(id);

      record = await run.run(live.targets, {
        signal: stopper.signal,
        ask: (question, board, withdrawn) => questions.ask(question, board.name, withdrawn),
        onEvent(event) {
          if (event.type === 'connected') journal.add({ boards: [event.board] });
          if (event.type === 'finished') journal.add({ tests: [event.result] });
          live.hear(event);
        },
      });
      live.end(record);
      this.#keep(journal, record);
    } finally {
      await run.finish(record).catch((error) => this.#alert(messageOf(error)));
    }
  }

  #keep(journal: Journal, record: RunRecord): void {
    try {
      journal.end(record);
    } catch (error) {
      this.#alert(`This run's record could not be saved in ${this.folder}: ${causeOf(error)}`);
    }
  }

  #alert(message: string): void {
    this.#alerts = [...this.#alerts, printable(message)];
    this.warn(message);
  }
}
