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

/** `go on` overrides a hard failure. */
export type Decision = 'retry' | 'go on' | 'quit';

export interface RunOptions {
  strict?: boolean;
  repeat?: number;
  /** Seconds for a machine that is found moving to come to rest. */
  connectTimeout?: number;
  /** The boards share the files. */
  split?: boolean;
  shard?: RunRecord['shard'];
  /** What the record is to say of the unit, such as its serial number. */
  meta?: Record<string, string>;
  snapshots: Snapshots;
  /** For the acceptance checks. It is taken from the plan. */
  brief?: Brief;
  /** Where changed limits are noted until they are back. Default: in the home folder, and nowhere for a simulator. */
  notesFolder?: string;
  /** Stops every board. Its reason must be a `Halt`. */
  signal?: AbortSignal;
  /** Resets every board. */
  force?: AbortSignal;
  onEvent?(event: RunEvent): void;
  /** Undefined where nobody can answer. `withdrawn` fires if the board halts while a step is being waited for. */
  ask?(question: Question, board: BoardRecord, withdrawn?: AbortSignal): Promise<Answer | undefined>;
  beforeTest?(test: Test, board: string, round?: number): Promise<'run' | 'skip' | 'quit'>;
  /** Called while the machine is as the test left it. With no decision, the test's `fail` holds. */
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
  /** Takes what happens on the wire while a test is under way. */
  log?: AttemptLog;
  /** The latest group of steps, such as `before_all`. */
  phase?: string;
  /** How the machine last came to rest. */
  rest?: Rest;
  stat?: number;
  /** It was set moving, and only silence has said that it stopped. */
  actedUnseen?: boolean;
  /** A reply or report was lost or damaged, so what the machine did is not sure. */
  troubled?: boolean;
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
  /** What `before_all` means for a test with `fail_refused`. */
  refusedAtStart: Check[];
  /** Seconds for a hook to settle. */
  hookTimeout: number;
}

export function notify({ record, options }: Pick<BoardRun, 'record' | 'options'>, text: string): void {
  record.warnings = [...(record.warnings ?? []), text];
  options.onEvent?.({ type: 'notice', board: record, text });
}
