// The options and the state that the parts of the runner share: for one board (`BoardRun`), and for one file on it
// (`SuiteRun`).

import type { Acceptance, Brief } from '../accept/acceptance.js';
import type { Controller } from '../board/board.js';
import type { Json, JsonObject } from '../json.js';
import type { Rest } from '../protocol/events.js';
import type { Answer, Question } from '../protocol/question.js';
import type { BoardRecord, Check, RunRecord, TestRecord } from '../record/schema.js';
import type { Suite, Test } from '../suite/plan/plan.js';
import type { AttemptLog } from './attempt-log.js';
import type { Series } from './series.js';
import type { Snapshots } from './snapshots.js';
import type { StepSizes } from './step-sizes.js';

export type RunEvent = { board: BoardRecord } & (
  | { type: 'connected' }
  | { type: 'notice'; text: string }
  /** An exception report that arrived outside every test. */
  | { type: 'exception'; body: JsonObject }
  | { type: 'started'; label: string }
  | { type: 'progress'; file: string; lines: number; fraction: number; secondsLeft?: number }
  | { type: 'finished'; test: Test; result: TestRecord }
  | { type: 'halted'; reason: string }
);

/** What to do after a failed test. `go on` continues even after a hard failure. */
export type Decision = 'retry' | 'go on' | 'quit';

export interface RunOptions {
  strict?: boolean;
  repeat?: number;
  /** Seconds for a machine that is found moving to come to rest. */
  connectTimeout?: number;
  /** Each file runs on only one of the boards. */
  split?: boolean;
  shard?: RunRecord['shard'];
  /** Facts about the unit under test, such as its serial number, for the record. */
  meta?: Record<string, string>;
  snapshots: Snapshots;
  /** For the acceptance checks. It is taken from the plan. */
  brief?: Brief;
  /** The folder for notes of changed limits. Default: one in the home folder. A simulator needs none. */
  notesFolder?: string;
  /** Stops every board. Its reason must be a `Halt`. */
  signal?: AbortSignal;
  /** Resets every board. */
  force?: AbortSignal;
  onEvent?(event: RunEvent): void;
  /**
   * Asks the operator. Returns undefined if there is none. `withdrawn` fires if the board halts while we wait for a
   * step.
   */
  ask?(question: Question, board: BoardRecord, withdrawn?: AbortSignal): Promise<Answer | undefined>;
  beforeTest?(test: Test, board: string, round?: number): Promise<'run' | 'skip' | 'quit'>;
  /** Called after a failed test, before `after` is sent. If it makes no decision, the test's `fail` setting applies. */
  onFailure?(test: Test, result: TestRecord, board: Controller): Promise<Decision | undefined> | Decision | undefined;
}

/** Puts back the limit settings that a run changes. `Protections` implements it, and describes each method. */
export interface LimitKeeper {
  start(): Promise<void>;
  beforeSuite(suite: Suite): Promise<void>;
  afterSuite(): Promise<void>;
  finish(stopped: boolean): Promise<void>;
  putBackLater(before: JsonObject, lines?: string[]): void;
  keepAllSettings(): Promise<void>;
}

/** One board's run. */
export interface BoardRun {
  board: Controller;
  record: BoardRecord;
  results: TestRecord[];
  options: RunOptions;
  /** Collects the events of the running attempt. Unset between tests. */
  log?: AttemptLog;
  /** The latest group of steps, such as `before_all`. */
  phase?: string;
  /** How the machine last came to rest. */
  rest?: Rest;
  stat?: number;
  /** The machine was started, and the board could not be asked whether it has stopped. */
  actedUnseen?: boolean;
  /** The machine must be stopped at the end of the run, for example because a reply was lost or damaged. */
  mustStopAtEnd?: boolean;
  /** Unset in a replay, which has no board to write to. */
  protections?: LimitKeeper;
  /** Set from the first acceptance check on. */
  acceptance?: Acceptance;
}

/** One pass through a file on one board. */
export interface SuiteRun {
  run: BoardRun;
  suite: Suite;
  round?: number;
  captured: Map<string, Json>;
  /** The samples for `stats`, by the id that a test's repeats share. */
  series: Map<string, Series>;
  /** Read before the first test that has a `step_precision`. */
  stepSizes?: StepSizes;
  /**
   * The checks for lines of `before_all` that were refused or got no reply. They are added to each test with
   * `fail_refused`.
   */
  refusedAtStart: Check[];
  /** The timeout of a hook, in seconds. */
  hookTimeout: number;
}

/** Shows a message to the user, and keeps it among the board's warnings in the record. */
export function notify({ record, options }: Pick<BoardRun, 'record' | 'options'>, text: string): void {
  record.warnings = [...(record.warnings ?? []), text];
  options.onEvent?.({ type: 'notice', board: record, text });
}
