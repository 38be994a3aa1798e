import fc from 'fast-check';
import { expect, test } from 'vitest';
import { arithmeticFaults, fillText, fillValue } from '../../src/suite/language/variables.js';
import { aTest, loadClean } from './files.js';

const VALUES = new Map(Object.entries({ top: 10, low: -2, 'top-speed': 600, tiny: 1e-7, name: 'X', on: true }));

test.for([
  ['top + 2 * 1.5', 13],
  ['(top + 2) * 1.5', 18],
  ['top - 2 - 3', 5],
  ['top / 4 / 5', 0.5],
  ['top - low', 12],
  ['-low * -(1 + .5)', -3],
  ['top-1.5', 8.5],
  ['top-low', 12],
  ['top-speed-top', 590],
  ['0.1 + 0.2', 0.3],
  ['10.001 - top', 0.001],
  ['tiny * 1e3', 0.0001],
  ['0 * low', 0],
  [' name ', 'X'],
])('the expression ${%s} in a test file gives %j', ([inside, value]) => {
  expect(fillValue(`\${${inside}}`, VALUES)).toBe(value);
  expect(fillText(`Z\${${inside}}`, VALUES)).toBe(`Z${value}`);
});

test.for([
  ['top / (low + 2)', 'divides by zero'],
  ['1 / (0.1 + 0.2 - 0.3)', 'divides by zero'],
  ['name + 1', 'name is "X", not a number'],
  ['on * 2', 'on is true, not a number'],
  ['1e308 * 10', 'too large'],
  ['(top + 1', '")" is missing at its end'],
  ['top 1', 'before "1"'],
  ['top ** 2', 'before "*"'],
  ['process.exit(1)', 'before "."'],
  ['', 'a number or a name is missing'],
  [`${'('.repeat(100_000)}1`, 'more than 500'],
])('faulty expression %# is refused with its cause', ([inside, words]) => {
  expect(arithmeticFaults(`\${${inside}}`, VALUES)).toEqual([expect.stringContaining(words)]);
});

test('an expression that waits for a captured value gives the same result as with a known value', () => {
  const { sum } = fc.letrec((tie) => ({
    sum: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom('top', 'low', 'top-speed', 'tiny', '3', '0.25'),
      fc.tuple(tie('sum'), fc.constantFrom('+', '-', ' - ', '*', '/'), tie('sum')).map((parts) => parts.join('')),
      tie('sum').map((inside) => `-(${inside})`),
    ),
  }));
  const property = fc.property(sum, fc.subarray([...VALUES.keys()]), (inside, captured) => {
    const text = `\${${inside}}`;
    fc.pre(arithmeticFaults(text, VALUES).length === 0);
    const early = new Map([...VALUES].filter(([name]) => !captured.includes(name)));
    expect(fillValue(fillValue(text, early, new Set(captured)), VALUES)).toBe(fillValue(text, VALUES));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a row of `each` may use a captured value, and a selection keeps the test that captures it', () => {
  const text =
    aTest('read', { capture: { top: 'r.x' } }) +
    aTest('other') +
    aTest('use', { send: ['Z${2 * clear-size}'], each: [{ clear: '${top + 1}' }] });
  const { tests, labels } = loadClean(text, { vars: { size: 5 }, select: { grep: /use/ } });
  expect(labels).toEqual(['read', 'use']);
  expect(tests[1].send.lines).toEqual(['Z${2 * (top + 1) - 5}']);
});
