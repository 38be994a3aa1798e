import { z } from 'zod';
import type { Json, JsonObject } from '../json.js';
import { VARIABLE_NAME } from './variables.js';

// The keys of each kind of object. A description completes the sentence "KEY must be ...", and serves in the schema.

/** Matchers are validated once their variables are filled in: see expected.ts. */
export const expectedValue: z.ZodType<Json> = z.any().meta({ $ref: '#/$defs/expected' });
const keyed: z.ZodType<JsonObject> = z.record(z.string(), expectedValue);
/** Generators are validated as they are counted: see rows.ts. */
const cell: z.ZodType<Json> = z.any().meta({ $ref: '#/$defs/cell' });

/** Timers overflow not far above this. */
export const MOST_SECONDS = 1_000_000;
const seconds = z.number().min(0).max(MOST_SECONDS);
const flag = (meaning: string) => z.boolean().describe(`true or false (${meaning})`);
const lines = z.array(z.string()).describe('a list of strings (lines and steps to send)');
const label = z.string().describe('a string');
const delay = seconds.describe('a number of seconds between lines, from 0 to a million');
const name = z.string().regex(VARIABLE_NAME);
const row = z.record(name, cell);

const inherited = {
  delay,
  fail: z.enum(['soft', 'hard']).describe('"soft" (go on after a failure) or "hard" (abort the run)'),
  verbosity: z.literal([0, 1, 2, 3]).describe('0, 1, 2 or 3'),
  precision: z.number().min(0).describe('a number, 0 or more (the largest allowed difference)'),
  fail_returned_er: flag('fail on an unexpected exception report'),
  fail_missing_sr: flag('fail on a key that status reports lack'),
  timeout: seconds.positive().describe('a number of seconds above 0 (the longest time)'),
  listen: seconds.describe('a number of seconds, 0 or more (the least time to listen after settling)'),
  tags: z.array(z.string().min(1)).describe('a list of names'),
  require: keyed.describe('an object of expected values, such as {"firmware": "g2core"}'),
};

export const DEFAULTS = { ...inherited, fail_hard: flag('it has no effect') };

export const T = {
  label,
  send: lines,
  before: lines,
  after: lines,
  setup: flag('a setup step runs without hooks, and is not counted'),
  ...inherited,
  each: z
    .union([z.array(row).min(1), row])
    .describe('a list of rows, such as [{"v": 1}, {"v": 2}], or an object of columns, such as {"v": [1, 2]}'),
  repeat: z.int().min(1).describe('a whole number of runs, 1 or more'),
  capture: z
    .record(name, z.string().regex(/^(r|r\[\d+\]|sr)(\.[^.[\]\s]+)+$/))
    .describe('an object of names and paths that start with r., r[N]. or sr., such as {"old": "r.xvm"}'),
  snapshot: flag('compare the replies with the snapshot file'),
  ask: z.string().min(1).describe('a question, as a string'),
};

const reply = z.object({ response: z.boolean().optional() }).catchall(expectedValue) as z.ZodType<JsonObject>;
const exception = z.object({ display: z.boolean().optional() }).catchall(expectedValue) as z.ZodType<JsonObject>;

/** The keys beside `t`. */
export const CHECKS = {
  r: z
    .union([reply, z.array(reply)])
    .describe('an object of expected values, or a list with one for each reply ("response" is true or false)'),
  sr: keyed.describe('an object of expected values (the final state)'),
  er: exception.describe('an object of expected values ("display" is true or false)'),
  always: keyed.describe('an object of expected values (every status report)'),
  duration: expectedValue.describe('an expected value (the seconds from first line to settled)'),
  text: expectedValue.describe('an expected value (the plain-text output)'),
};

export const HOOKS = {
  before_all: { label, before: lines, delay },
  before_each: { label, before: lines, delay },
  after_each: { label, after: lines, delay },
  after_all: { label, after: lines, delay },
};

export type Shape = Record<string, z.ZodType>;
export type Fields<S extends Shape> = { [Key in keyof S]?: z.infer<S[Key]> };
