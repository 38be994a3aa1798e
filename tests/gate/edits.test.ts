import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matches } from '../../src/analysis/matchers.js';
import { editsOf } from '../../src/gate/edits.js';
import { passed } from '../record/records.js';

const isStricter = (old, now, precision = 0) => {
  const asking = (expected) => passed('one', { terms: { 'sr.posx': expected, precision } });
  return editsOf(asking(old), asking(now)).every((edit) => edit.isStricter);
};

test.for([
  ['*', 5, true],
  [{ $gte: 1 }, { $gt: 1 }, true],
  [{ $gt: 1 }, { $gte: 1 }, false],
  [{ $near: 5, $tol: 1 }, 5.5, true],
  [{ $in: [3, 4] }, 3, true],
  [{ $in: [3, 4] }, { $in: [3, 4, 6] }, false],
  [{ $lt: 5, $margin: 1 }, { $lt: 5 }, false],
  [{ $lt: 5 }, '${captured}', false],
  [{ $regex: 'a+' }, { $regex: 'a*' }, false],
])('the gate tells whether an edit from %j to %j is stricter (%s)', ([old, now, expected]) => {
  expect(isStricter(old, now)).toBe(expected);
});

test.for([
  [0, true],
  ['*', false],
])('the gate tells whether a new r.status of %j in a test with a file step is stricter (%s)', ([status, expected]) => {
  const asking = (terms) => passed('one', { terms: { 'file part.nc': 'digest', ...terms } });
  expect(editsOf(asking({}), asking({ 'r.status': status }))).toMatchObject([{ isStricter: expected }]);
});

test('a stricter check never passes what the old one failed', () => {
  const small = fc.integer({ min: -3, max: 3 });
  const expected = fc.oneof(
    small,
    fc.constant('*'),
    fc
      .record({ $gt: small, $gte: small, $lt: small, $lte: small }, { requiredKeys: [] })
      .filter((one) => Object.keys(one).length > 0),
    fc.record({ $near: small, $tol: fc.nat(2) }, { requiredKeys: ['$near'] }),
    fc.record({ $in: fc.array(small, { maxLength: 3 }) }),
    fc.record({ $not: small }),
  );
  const values = Array.from({ length: 41 }, (_, index) => index / 4 - 5);
  const property = fc.property(expected, expected, fc.constantFrom(0, 0.5), (old, now, precision) => {
    const slipsThrough = (value) => matches(now, value, precision) && !matches(old, value, precision);
    return !isStricter(old, now, precision) || !values.some(slipsThrough);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
