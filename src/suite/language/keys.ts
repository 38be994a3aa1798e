import { STATISTICS } from '../../analysis/stats.js';
import { MOST_SECONDS } from './limits.js';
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
/** Generators are validated as they are counted: see row-tables.ts. */
const row = objectOf(later('cell'), { names: VARIABLE_NAME });

/** Where a value is found: for a capture, or for the samples of `stats`. */
export const VALUE_PATH = /^((r|r\[\d+\]|sr|prb)(\.[^.[\]\s]+){1,64}|answer)$/;
const statistics = objectOf(expectedValue, { names: new RegExp(`^(${Object.keys(STATISTICS).join('|')})$`), least: 1 });

const seconds = number({ minimum: 0, maximum: MOST_SECONDS });
const flag = (meaning: string) => described(boolean, `true or false (${meaning})`);
const lines = described(listOf(string()), 'a list of strings (lines and steps to send)');
const label = described(string(), 'a string');
const delay = described(seconds, 'a number of seconds between lines, from 0 to a million');

const inherited = {
  delay,
  fail: described(oneOf('soft', 'hard'), '"soft" (continue after a failure) or "hard" (end the run)'),
  verbosity: described(oneOf(0, 1, 2, 3), '0, 1, 2 or 3'),
  precision: described(number({ minimum: 0 }), 'a number, 0 or more (the largest allowed difference)'),
  step_precision: described(number({ minimum: 0 }), 'a number, 0 or more (how many motor steps a position may be off)'),
  fail_returned_er: flag('fail on an unexpected exception report'),
  fail_missing_sr: flag('fail on a key that status reports lack'),
  fail_refused: flag('fail on a refused line in before, after or a hook'),
  timeout: described(
    number({ exclusiveMinimum: 0, maximum: MOST_SECONDS }),
    'a number of seconds above 0, up to a million',
  ),
  listen: described(seconds, 'a number of seconds to keep listening once the machine is at rest, from 0 to a million'),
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
    objectOf(string(VALUE_PATH), { names: VARIABLE_NAME }),
    'an object of names and paths (answer, or one that starts with r., r[N]., sr. or prb.), such as {"old": "r.xvm"}',
  ),
  snapshot: flag('compare the replies with the snapshot file'),
  ask: described(string(/\S/), 'a question, as a string'),
};

const reply = objectOf(expectedValue, { known: { response: boolean } });
const exception = objectOf(expectedValue, { known: { display: boolean } });

/** The keys beside `t`. */
export const CHECKS = {
  r: described(
    either(reply, listOf(reply)),
    'an object of expected values, or a list with one for each reply ("response" is true or false)',
  ),
  sr: described(keyed, 'an object of expected values (the final state)'),
  er: described(
    either(exception, listOf(exception)),
    'an object of expected values, or a list with one for each exception report ("display" is true or false)',
  ),
  prb: described(keyed, 'an object of expected values (the probe result), such as {"e": 1, "z": -5}'),
  always: described(keyed, 'an object of expected values (every status and queue report)'),
  sequence: described(
    listOf(objectOf(expectedValue, { least: 1 }), 1),
    'a list of states that each name a key, such as [{"stat": 5}, {"stat": 6}]',
  ),
  job: described(
    objectOf(expectedValue, { names: /^(stops|planned)$/, least: 1 }),
    'an object with "stops" or "planned" (how steadily a file kept the machine moving), such as {"stops": 0}',
  ),
  stats: described(
    objectOf(statistics, { names: VALUE_PATH, least: 1 }),
    `an object of paths, each with some of ${Object.keys(STATISTICS).join(', ')}, such as {"prb.z": {"range": {"$lte": 0.01}}}`,
  ),
  answer: described(expectedValue, 'an expected value (the number that the operator gives to "ask")'),
  duration: described(
    expectedValue,
    'an expected value (the seconds from the first line until the machine is at rest)',
  ),
  text: described(expectedValue, 'an expected value (the plain-text output)'),
};

export const HOOKS = {
  before_all: { label, before: lines, delay },
  before_each: { label, before: lines, delay },
  after_each: { label, after: lines, delay },
  after_all: { label, after: lines, delay },
};
