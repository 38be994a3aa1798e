import { printable } from '../printable.js';
import { isBroken } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { counts } from '../record/summary.js';
import { viewOf } from '../reporters/html-data.js';
import type { TestView } from '../reporters/html-view.js';
import { jobProgress } from '../reporters/live.js';
import { identityOf } from '../reporters/phrases.js';
import type { Target } from '../runner/board-run.js';
import type { RunEvent } from '../runner/context.js';
import { LiveBoard } from './live-board.js';
import { verdictOf } from './verdict.js';
import type { RunView, Verdict } from './view.js';

const FAILURES_SHOWN = 20;
const NOTES_SHOWN = 20;
const LONGEST_NOTE = 1000;

/** What the page shows of one run, in bounded memory. */
export class LiveRun {
  /** The same boards, with a listener added for the page. */
  readonly targets: Target[];
  readonly #boards = new Map<string, LiveBoard>();
  readonly #labels = new Map<string, string>();
  #done = 0;
  #failed = 0;
  #failures: TestView[] = [];
  #notes: string[] = [];
  #verdict: Verdict | null = null;

  constructor(
    private readonly head: RunRecord,
    targets: Target[],
    private readonly total: number,
  ) {
    this.targets = targets.map((target) => {
      const live = new LiveBoard(target.name);
      this.#boards.set(target.name, live);
      const connect: Target['connect'] = async (hear, signal) => {
        const connection = await target.connect((event) => {
          hear(event);
          live.hear(event);
        }, signal);
        live.states = connection.board.dialect.states;
        return connection;
      };
      return { ...target, connect };
    });
  }

  hear(event: RunEvent): void {
    const { name } = event.board;
    const board = this.#boards.get(name);
    if (event.type === 'connected') board?.tell({ identity: printable(identityOf(event.board)) });
    if (event.type === 'notice') this.#note(name, event.text);
    if (event.type === 'halted') this.#note(name, event.reason);
    if (event.type === 'exception') this.#note(name, `${JSON.stringify(event.body)} arrived while no test was running`);
    if (event.type === 'finished') this.#count(event.result);
    if (event.type === 'finished' || event.type === 'halted') board?.tell({ test: null });
    if (event.type === 'started') {
      this.#labels.set(name, event.label);
      board?.beginTest();
      board?.tell({ test: printable(event.label) });
    }
    if (event.type === 'progress') {
      const where = jobProgress(event);
      board?.tell({ test: printable(`${this.#labels.get(name)}: ${where}`) });
    }
  }

  end(record: RunRecord): void {
    this.#verdict = verdictOf(record);
    for (const board of this.#boards.values()) board.tell({ test: null });
  }

  view(): Pick<RunView, 'progress' | 'boards' | 'failures' | 'notes' | 'verdict'> {
    return {
      progress: { done: this.#done, failed: this.#failed, total: Math.max(this.total, this.#done) },
      boards: [...this.#boards.values()].map((board) => board.view()),
      failures: this.#failures,
      notes: this.#notes,
      verdict: this.#verdict,
    };
  }

  #count(result: TestRecord): void {
    this.#done += Number(counts(result));
    if (!isBroken(result)) return;
    const views = viewOf({ ...this.head, tests: [result] }).tests.map((view) => ({ ...view, row: this.#failed++ }));
    this.#failures = [...this.#failures, ...views].slice(-FAILURES_SHOWN);
  }

  #note(board: string, text: string): void {
    const note = `${this.#boards.size > 1 ? `${board}: ` : ''}${text.slice(0, LONGEST_NOTE)}`;
    this.#notes = [...this.#notes, printable(note)].slice(-NOTES_SHOWN);
  }
}
