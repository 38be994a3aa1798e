import { expect, test } from 'vitest';
import { compareRecords } from '../../src/compare/compare.js';
import { passed, record } from '../record/records.js';

const touched = (z, e = 1) => ({ probe: { e, z } });
const sampled = (...samples) => ({ stats: [{ path: 'prb.z', samples }] });
const waited = (durationMs) => ({ durationMs, checks: [{ path: 'operator', expected: 'done', outcome: 'passed' }] });
const gauged = (actual) => ({
  checks: [{ path: 'prb', unit: 'mm', expected: { $lte: 0.1 }, actual, outcome: 'passed' }],
});
const terms = { 'prb.e': 1 };

test.for([
  [touched(-5), touched(-5.01), []],
  [touched(-5), touched(-5.5), ['the probe touches at another z']],
  [touched(-5), touched(-8, 0), ['the probe no longer touches']],
  [{ ...touched(-5), terms }, { terms }, ['a probing line no longer gets a result']],
  [{}, touched(-5), []],
  [sampled(1, 1.001), sampled(1, 1.01), []],
  [sampled(1, 1.001), sampled(1, 1.08), ['prb.z scatters more']],
  [gauged(0.01), gauged(0.05), []],
  [gauged(0.01), gauged(0.08), ['prb has changed']],
  [waited(1000), waited(90_000), []],
])('a change in a probe result or a measurement is reported only beyond its margin (%#)', ([old, now, summaries]) => {
  const records = [old, now].map((more) => record([passed('one', { checks: [], replies: [], ...more })]));
  const changes = (...ignore) =>
    compareRecords(records, { ignore, slower: { ratio: 2, floorMs: 1000 } }).changes.map(({ summary }) => summary);
  expect([changes(), changes('prb')]).toEqual([summaries, []]);
});
