// What the HTML report's script is given. Every string is already printable.

/** The outcome of a run. A run that passed is `unchecked` if no check could be made, and `partly-unchecked` if some could not. */
export type Headline = 'passed' | 'partly-unchecked' | 'unchecked' | 'failed' | 'error' | 'interrupted';

export interface View {
  boards: string[];
  tests: TestView[];
}

export interface TestView extends AttemptView {
  id: string;
  title: string;
  place: string;
  /** An index into `boards`. */
  board: number;
  /** The same for one test's entries on every board: its row in the matrix. */
  row: number;
  setup: boolean;
  doubts: string[];
  tags: string[];
  /** One line that says why it did not pass, or what is doubtful. */
  why: string;
  attempts: AttemptView[];
}

export interface AttemptView {
  outcome: string;
  duration: string;
  remarks: string[];
  checks: CheckView[];
  status: string;
  lastReport: string;
  wire: [t: number, dir: 'tx' | 'rx', data: string, own: boolean][];
  wireOmitted: number;
  trace: Point[];
  /** For a finding of `explore`. */
  expectedTrace?: Point[];
  stats?: SeriesView[];
}

export interface SeriesView {
  path: string;
  samples: number[];
  /** The samples and their statistics, in words. */
  words: string;
}

export interface CheckView {
  path: string;
  expected: string;
  actual: string;
  outcome: string;
  note: string;
}

export type Quantity = 'posx' | 'posy' | 'posz' | 'posa' | 'vel';
export type Point = { t: number } & { [quantity in Quantity]?: number };
