import { expect, test } from 'vitest';
import { compareRecords } from '../../src/compare/compare.js';
import { DEFAULT_POLICY } from '../../src/gate/policy.js';
import { board, passed, record } from '../record/records.js';
import { G2, GRBLHAL, t } from '../support/bench.js';
import { runStalled } from '../support/stalling.js';

const changes = (...records) =>
  compareRecords(records, { ignore: [], slower: DEFAULT_POLICY.slower }).changes.map(({ summary }) => summary);

/** The fields of a record that hold test-master's own sentences. */
const OWN_WORDS = ['reason', 'note', 'warnings', 'meanings', 'detail', 'fault', 'message'];

test.each([G2, GRBLHAL])('rewording the messages in a record of $firmware is no change in behaviour', async (model) => {
  const old = await runStalled(model, [
    t('G1 F60 X1', { sr: { posx: 2, stat: 6 } }),
    t('G0 X0', { sr: { nosuchkey: 1 } }),
    { t: { label: 'skipped', send: ['G0 X1'], require: { nosuchkey: 1 } } },
    t(['G1 F60 X4', 'del 0.5', model === G2 ? '\x04' : 'reset']),
    { t: { label: 'too slow', before: [model === G2 ? '{clear:n}' : '$X'], send: ['G1 F6 X4'], timeout: 1 } },
  ]);
  const reworded = JSON.parse(JSON.stringify(old), (key, value) =>
    OWN_WORDS.includes(key) || (key === 'msg' && model === GRBLHAL)
      ? JSON.parse(JSON.stringify(value), (_, part) => (typeof part === 'string' ? 'other words' : part))
      : value,
  );
  expect(old.tests.map(({ cause }) => cause?.kind)).toEqual(expect.arrayContaining(['require', 'timeout']));
  expect(old.tests.flatMap(({ exceptions }) => exceptions)).not.toEqual([]);
  expect([changes(old, reworded), changes(reworded, old)]).toEqual([[], []]);
});

test.each([
  ['g2core', 207],
  ['grbl', 0],
])("a change in %s's own words for exception %i is shown", (firmware, st) => {
  const saying = (msg) => record([passed('one', { exceptions: [{ st, msg }] })], { boards: [board({ firmware })] });
  expect(changes(saying('one'), saying('two'))).toEqual([`exception ${st} is worded differently`]);
});
