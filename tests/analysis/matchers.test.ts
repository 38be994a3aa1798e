import { describe, expect, it } from 'vitest';
import { describeExpected, isMarginal, MATCHERS, matches } from '../../src/analysis/matchers.js';

/** An expected value, values that match it, and values that do not. */
const CASES = [
  [10, [10], [10.0001, '10', null, undefined, true]],
  [1, [1, true], [2, false]],
  [false, [0, false], [null, '', 1]],
  [null, [null], [0, false, '', undefined]],
  ['*', [null, 0, {}, 'nan'], [undefined]],
  ['abc', ['abc'], ['ABC']],
  [{ a: { b: 1 } }, [{ a: { b: 1, c: 2 }, d: 3 }], [{ a: {} }, { a: 1 }, null, [1]]],
  [{ constructor: '*' }, [{ constructor: 1 }], [{}]],
  [[1, '*'], [[1, 2]], [[1], [1, 2, 3], { 0: 1, 1: 2 }]],
  [{ $: null }, [{ $: null }], [null]],
  [{ $gt: 1 }, [1.001], [1, '2', null, 'inf', 'nan']],
  [{ $gte: 1, $lt: 5 }, [1, 4.999], [0.999, 5]],
  [{ $lte: 5 }, [5], [5.001, null, '-inf']],
  [{ $near: 10, $tol: 0.01 }, [9.99, 10.01], [9.989, 10.011, 'nan']],
  [{ $gt: 0, $margin: 1 }, [0.5], [0]],
  [{ $in: [3, 'a', { $gt: 9 }] }, [3, 'a', 10], [4, undefined]],
  [{ $not: 0 }, [1, null, 'a'], [0, false, 'nan', 'inf', undefined]],
  [{ $not: { $gt: 5 } }, [5], [6, 'text', null]],
  [{ $regex: '^g2' }, ['g2v9'], ['ag2', null, {}]],
  [{ $regex: '^101\\.' }, [101.03], [440.21]],
  [{ $not: { $regex: '(' } }, [], ['(']],
  [{ $not: { $unknown: 1 } }, [], [1]],
];

describe('matching an expected value', () => {
  it.each(CASES)('%j accepts the right values and rejects the others', (expected, good, bad) => {
    expect([...good, ...bad].filter((actual) => matches(expected, actual, 0))).toEqual(good);
  });

  it('is tested here for every matcher', () => {
    expect(Object.keys(MATCHERS).filter((name) => !JSON.stringify(CASES).includes(`"${name}"`))).toEqual([]);
  });

  it('passes a difference equal to the precision, and nothing larger', () => {
    expect([25.401, 25.399, 25.4011].map((actual) => matches(25.4, actual, 0.001))).toEqual([true, true, false]);
    expect(matches(1e9, 1e9 + 0.002, 0.001)).toBe(false);
  });

  it('applies the precision to equality, not to a bound', () => {
    expect(
      [{ $near: 1 }, { $in: [1] }, { $not: 1 }, { $lte: 1 }].map((expected) => matches(expected, 1.05, 0.1)),
    ).toEqual([true, true, false, false]);
  });
});

it('a pass within the margin of a bound is marginal', () => {
  expect([1, 1.1, 1.2, 4.95].map((actual) => isMarginal({ $gte: 1, $lt: 5, $margin: 0.1 }, actual))).toEqual([
    true,
    true,
    false,
    true,
  ]);
  expect([10, 10.9].map((actual) => isMarginal({ $near: 10, $tol: 1, $margin: 0.2 }, actual))).toEqual([false, true]);
  expect(isMarginal({ $gte: 1 }, 1)).toBe(false);
});

it('an expected value is described in words', () => {
  expect([{ $gte: 1, $lt: 5 }, { $near: 10, $tol: 0.1 }, { $not: { $in: [3, 4] } }, '*'].map(describeExpected)).toEqual(
    ['>= 1 and < 5', '10 ±0.1', 'not one of [3,4]', 'any value'],
  );
});
