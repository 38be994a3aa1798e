import { MOST_SECONDS } from '../plan/plan.js';
import {
  boolean,
  described,
  either,
  later,
  listOf,
  number,
  objectOf,
  oneOf,
  type Rule,
  string,
} from './value-types.js';
import { VARIABLE_NAME } from './variables.js';

/** The keys of one kind of object. */
export type Shape = Record<string, Rule<unknown>>;
export type Fields<S extends Shape> = { [Key in keyof S]?: S[Key]['valid'] };

/** Matchers are validated once their variables are filled in: see validate-expected.ts. */
export const expectedValue = later('expected');
const keyed = objectOf(expectedValue);
/** Generators are validated as they are counted: see rows.ts. */
const row = objectOf(later('cell'), { names: VARIABLE_NAME });

const seconds = number({ minimum: 0, maximum: MOST_SECONDS });
const flag = (meaning: string) => described(boolean, `true or false (${meaning})`);
const lines = described(listOf(string()), 'a list of strings (lines and steps to send)');
const label = described(string(), 'a string');
const delay = described(seconds, 'a number of seconds between lines, from 0 to a million');

const inherited = {
  delay,
  fail: described(oneOf('soft', 'hard'), '"soft" (go on after a failure) or "hard" (abort the run)'),
  verbosity: described(oneOf(0, 1, 2, 3), '0, 1, 2 or 3'),
  precision: described(number({ minimum: 0 }), 'a number, 0 or more (the largest allowed difference)'),
  fail_returned_er: flag('fail on an unexpected exception report'),
  fail_missing_sr: flag('fail on a key that status reports lack'),
  timeout: described(
    number({ exclusiveMinimum: 0, maximum: MOST_SECONDS }),
    'a number of seconds above 0, up to a million',
  ),
  listen: described(seconds, 'a number of seconds to listen after settling, from 0 to a million'),
  tags: described(listOf(string(/\S/)), 'a list of names'),
  require: described(keyed, 'an object of expected values, such as {"firmware": "g2core"}'),
};

export const DEFAULTS = { ...inherited, fail_hard: flag('it has no effect') };

export const T = {
  label,
  send: lines,
  before: lines,
  after: lines,
  setup: flag('a setup step runs without hooks, and is not counted'),
  ...inherited,
  each: described(
    either(listOf(row, 1), row),
    'a list of rows, such as [{"v": 1}, {"v": 2}], or an object of columns, such as {"v": [1, 2]}',
  ),
  repeat: described(number({ type: 'integer', minimum: 1 }), 'a whole number of runs, 1 or more'),
  capture: described(
    objectOf(string(/^(r|r\[\d+\]|sr)(\.[^.[\]\s]+){1,64}$/), { names: VARIABLE_NAME }),
    'an object of names and paths that start with r., r[N]. or sr., such as {"old": "r.xvm"}',
  ),
  snapshot: flag('compare the replies with the snapshot file'),
  ask: described(string(/\S/), 'a question, as a string'),
};

const reply = objectOf(expectedValue, { known: { response: boolean } });

/** The keys beside `t`. */
export const CHECKS = {
  r: described(
    either(reply, listOf(reply)),
    'an object of expected values, or a list with one for each reply ("response" is true or false)',
  ),
  sr: described(keyed, 'an object of expected values (the final state)'),
  er: described(
    objectOf(expectedValue, { known: { display: boolean } }),
    'an object of expected values ("display" is true or false)',
  ),
  always: described(keyed, 'an object of expected values (every status report)'),
  duration: described(expectedValue, 'an expected value (the seconds from first line to settled)'),
  text: described(expectedValue, 'an expected value (the plain-text output)'),
};

export const HOOKS = {
  before_all: { label, before: lines, delay },
  before_each: { label, before: lines, delay },
  after_each: { label, after: lines, delay },
  after_all: { label, after: lines, delay },
};
