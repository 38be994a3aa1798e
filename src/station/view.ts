import type { Question } from '../protocol/question.js';
import type { AttemptView, Headline, Point, TestView } from '../reporters/html-view.js';
import type { Patch } from './patch.js';

// What the API gives the page and scripts. Every string is already printable.

export const ROLES = ['viewer', 'operator'] as const;
export type Role = (typeof ROLES)[number];

/** The owner of a key. */
export interface Holder {
  name: string;
  role: Role;
}

export interface State {
  menu: Menu;
  /** The run under way, or else the last one since the server started. */
  run: RunView | null;
  /** What went wrong with the station itself. */
  alerts: string[];
}

/** What an operator can pick from. */
export interface Menu {
  ports: string[];
  files: { id: string; name: string; tests: number }[];
  tags: string[];
  /** What to know before starting. */
  cautions: string[];
}

export interface RunView {
  id: string;
  status: 'running' | 'stopping' | 'ended';
  serial: string | null;
  startedBy: string;
  stoppedBy: string | null;
  startedAt: string;
  progress: { done: number; failed: number; total: number };
  boards: BoardView[];
  questions: QuestionView[];
  /** The latest. `row` counts them from 0. */
  failures: TestView[];
  notes: string[];
  verdict: Verdict | null;
}

export interface BoardView {
  name: string;
  identity: string | null;
  /** Such as `running`, in the firmware's words. */
  state: string | null;
  /** The test or hook under way. */
  test: string | null;
  /** `t` is in milliseconds since the start of `path`'s test. */
  position: Point;
  /** Of the latest test that moved, up to `position`. */
  path: Point[];
  wire: AttemptView['wire'];
  stop: { confirmed: boolean; detail: string } | null;
}

export interface QuestionView {
  id: string;
  board: string;
  text: string;
  kind: Question['kind'];
}

export const OUTCOMES = ['passed', 'failed', 'error', 'interrupted'] as const;

export interface Verdict {
  outcome: (typeof OUTCOMES)[number];
  /** The outcome as the page shows it: a pass with checks that could not be made is marked. */
  headline: Headline;
  /** Such as `3 passed, 1 failed`. */
  tally: string;
  faults: string[];
  notices: string[];
}

export interface KeptRun extends Verdict {
  id: string;
  serial: string | null;
  startedBy: string | null;
  startedAt: string | null;
}

export interface KeptRuns {
  runs: KeptRun[];
  /** How many match, of which `runs` is one page. */
  total: number;
}

/** A line of the event stream. The first holds a `state`, and an empty one shows that the server is alive. */
export interface Frame {
  you?: Holder;
  state?: State;
  patch?: Patch;
}
