import { expect, test } from 'vitest';
import { editsOf } from '../../src/gate/edits.js';
import { termsOf } from '../../src/suite/plan/terms.js';
import { passed } from '../record/records.js';
import { loadClean } from '../suite/files.js';
import { t } from '../support/bench.js';

function asking(more) {
  const { plan, tests } = loadClean(JSON.stringify(t('G21', { r: { status: 0 }, ask: 'So?', repeat: 3, ...more })));
  return passed('one', termsOf(plan.suites[0], tests.at(-1)));
}
const spread = (most) => ({ stats: { 'prb.z': { range: { $lte: most } } } });

test.for([
  [{ prb: { z: { $lt: 1 } } }, { prb: { z: { $lt: 2 } } }, true],
  [{ prb: { z: 1 } }, { prb: { z: 1, e: '*' } }, true],
  [{ sequence: [{ stat: 5 }, { stat: 6 }] }, { sequence: [{ stat: 5 }] }, true],
  [{ sequence: [{ stat: 5 }, { stat: 6 }] }, { sequence: [{ stat: 6 }, { stat: 5 }] }, false],
  [{ er: [] }, {}, true],
  [{ er: [] }, { er: [{}] }, false],
  [{ er: [{ st: 1 }] }, { er: { st: 1 } }, false],
  [spread(0.01), spread(0.02), true],
  [spread(0.01), { ...spread(0.01), repeat: 2 }, false],
  [{ answer: { $near: 5, $tol: 0.1 } }, { answer: '*' }, true],
  [{}, { answer: '*' }, false],
  [{ fail_refused: true }, {}, true],
])('the gate sees an edit from %j to %j as less strict', ([tight, loose, isStricterBack]) => {
  const [old, now] = [asking(tight), asking(loose)];
  const isStricter = (...sides) => editsOf(...sides).every((edit) => edit.isStricter);
  expect(now.digest).not.toBe(old.digest);
  expect([isStricter(old, now), isStricter(now, old)]).toEqual([false, isStricterBack]);
});
