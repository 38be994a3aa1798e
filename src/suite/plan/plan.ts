import type { Expected } from '../../analysis/judge.js';
import type { Json, JsonObject } from '../../json.js';
import type { Asked } from '../../record/schema.js';

export const DEFAULT_MASTER = 'test-master.cfg';
/** Seconds. */
export const DEFAULT_TIMEOUT = 300;

/** The path of the number that the operator gives. */
export const ANSWER = 'answer';

/** Neither a setup step nor skipped. A board's `require` may still rule it out. */
export const isRunnable = ({ kind, skipped }: Test) => kind === 'test' && !skipped;

/** Everything that a run needs from the files: validated, with includes, defaults and rows resolved. */
export interface Plan {
  suites: Suite[];
  /** How many entries of the masters an `EOF` cut off. */
  cutOff: number;
  /** Set when a `$random` value was drawn. */
  seed?: number;
  /** For the record. */
  asked?: Asked;
}

/** One test file with its includes. */
export interface Suite {
  /** As shown to people: relative to the working folder, with forward slashes. */
  file: string;
  hooks: { beforeAll?: Hook; beforeEach?: Hook; afterEach?: Hook; afterAll?: Hook };
  tests: Test[];
}

/** Steps that are sent together and then settle. */
export interface Steps {
  /** Lines and steps as written. Only `${name}` of a captured value is still to be filled in. */
  lines: string[];
  /** Seconds between consecutive lines. */
  delay: number;
  /** The absolute folders that a `file` step's path is tried against, in order. */
  folders: string[];
}

export interface Hook extends Steps {
  label: string;
}

export type Verbosity = 0 | 1 | 2 | 3;

export interface Test {
  /** Unique in the plan, the same in any checkout, and unchanged by tests inserted above it. */
  id: string;
  /** The file that holds the object, shown like `Suite.file`. It differs from the suite's for an included test. */
  file: string;
  line: number;
  label: string;
  kind: 'test' | 'setup';
  /** Why the test is not run. */
  skipped?: string;
  /** A test without `send` is skipped, but its `before_each` and `before` lines still go out. */
  stillPrepares: boolean;
  before: Steps;
  send: Steps;
  after: Steps;
  expect: Expectations;
  fail: 'soft' | 'hard';
  verbosity: Verbosity;
  precision: number;
  /** In motor steps, for the positions of `sr`. */
  stepPrecision?: number;
  failReturnedEr: boolean;
  failMissingSr?: boolean;
  failRefused: boolean;
  /** Seconds. */
  timeout: number;
  /** Seconds. */
  listen: number;
  tags: string[];
  require?: JsonObject;
  /** From a name to a path such as `r.xvm`, `r.x.vm`, `r[1].xvm`, `sr.posx`, `prb.z` or `answer`. */
  capture?: Record<string, string>;
  /** Where the test's snapshot is kept: an absolute path and the key within that file. */
  snapshot?: { path: string; key: string };
  ask?: string;
  /** Of a test with `stats`: which of its repeats this is, from 1. All of them share the id. */
  series?: { id: string; repeat: number; repeats: number };
  /** What the files say, where a flag has overridden one of these. */
  overridden?: { timeout: number; delay: number; listen: number };
  /** Of a test with `$random` values: its parts with `${name}` in their places, and the rows as written. */
  undrawn?: Pick<Test, 'before' | 'send' | 'after' | 'expect' | 'ask' | 'capture'> & { each: Json };
}

/** The expected values, without the `XXX` keys and without `response` and `display`, which are not checks. */
export interface Expectations extends Expected {
  /** By path, then by statistic. */
  stats?: Record<string, JsonObject>;
  /** Set where `ask` is for a number. */
  answer?: Json;
  /** False after `"response": false` in `r`. */
  showReplies: boolean;
  /** False after `"display": false` in `er`. */
  showExceptions: boolean;
}
