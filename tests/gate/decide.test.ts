import { describe, expect, test } from 'vitest';
import { decide } from '../../src/gate/decide.js';
import { policySchema } from '../../src/gate/policy.js';
import { board, doubtful, ended, failed, passed, record, shard } from '../record/records.js';

const judge = (records, { policy = {}, ...terms } = {}) =>
  decide([records].flat(), { today: '2030-01-31', policy: policySchema.parse(policy), ...terms });

/** The verdict, then the rule of each reason. */
function verdict(records, terms) {
  const decision = judge(records, terms);
  return [decision.verdict, ...decision.reasons.map(({ rule }) => rule)].join(' ');
}

const ASKED = { paths: [], selection: {}, leftOut: [], overrides: {}, warnings: [] };
const fine = [passed('one')];
const on = (more, tests = fine) => record(tests, { boards: [board(more)] });
const tinyg = { firmware: 'tinyg', build: 440.21 };

test.each([
  ['a pass', record([...fine, ended('skipped', 'two')]), 'allow'],
  ['a failure', record([failed('one')]), 'block failed'],
  ['a failure in a run that says passed', record([failed('one')], { outcome: 'passed' }), 'block failed'],
  ['a failed check in a test that says passed', record([failed('one', { outcome: 'passed' })]), 'block failed'],
  [
    'a mismatch in a setup step',
    record([failed('home', { kind: 'setup', outcome: 'passed' }), ...fine]),
    'review setup',
  ],
  ['a spindle left on', on({ leftOn: ['spindle'] }), 'review left-on'],
  [
    'shards of two commits',
    ['a', 'b'].map((commit, index) => shard(index + 1, 2, { asked: { ...ASKED, commit } })),
    'review mixed',
  ],
  [
    'a shard of last week',
    ['01', '08'].map((day, index) => shard(index + 1, 2, { startedAt: `2030-01-${day}T00:00:00Z` })),
    'review mixed',
  ],
  ['an error', record([...fine, ended('error', 'two')]), 'block error error'],
  ['a failed outcome alone', record(fine, { outcome: 'failed' }), 'block failed'],
  ['a reason alone', record(fine, { reason: 'a hook timed out' }), 'block failed'],
  ['an interrupt', record(fine, { outcome: 'interrupted' }), 'block interrupted'],
  ['a test not run', record([...fine, ended('not-run', 'two')]), 'block not-run'],
  ['no tests', record([]), 'block empty empty'],
  ['only skips and setup', record([ended('skipped', 'a'), passed('b', { kind: 'setup' })]), 'block empty empty'],
  ['an empty run beside a good one', [record(fine), record([])], 'block empty'],
  ['a firmware that ran nothing', record(fine, { boards: [board(), board({ name: 'b', ...tinyg })] }), 'block empty'],
  ['a simulated run', on({ simulated: true }), 'block simulated'],
  ['a fault', on({ fault: 'unplugged' }), 'block fault'],
  ['a stop that was not confirmed', on({ stop: { confirmed: false, detail: 'mute' } }), 'block stop'],
  ['an unknown firmware', on({ firmware: null, build: null }), 'block build empty'],
  ['a missing shard', [shard(1, 3), shard(3, 3)], 'block shard'],
  ['a shard with no files', [shard(1, 2), record([], { shard: { index: 2, count: 2 } })], 'allow'],
  ['only such shards', record([], { shard: { index: 1, count: 1 }, boards: [] }), 'block empty'],
  ['flaky, marginal and unchecked results', record(doubtful.toReversed()), 'review flaky marginal unchecked'],
  ['a retry that is not marked flaky', record([passed('one', { attempts: [failed('one')] })]), 'review flaky'],
  ['those results and a failure', record([...doubtful, failed('one')]), 'block failed flaky marginal unchecked'],
])('the gate gives the right verdict for %s', (_, records, expected) => {
  expect(verdict(records)).toBe(expected);
});

test('--allow-simulated admits a simulated run, but never a replayed one', () => {
  const simulated = on({ simulated: true });
  expect(verdict(simulated, { allowSimulated: true })).toBe('allow');
  expect(verdict([simulated, { ...simulated, replayed: true }], { allowSimulated: true })).toBe('block replayed');
});

test.each([
  [{ g2core: 101.03 }, 'allow'],
  [{ g2core: [100.26, 101.03], tinyg: 440.21 }, 'allow'],
  [{ g2core: 101.04 }, 'block build'],
  [{ tinyg: 101.03 }, 'block build'],
])('a policy with the builds %j allows only those builds', (builds, expected) => {
  expect(verdict(record(fine), { policy: { builds } })).toBe(expected);
});

describe('a known failure', () => {
  const known = (more) => ({
    policy: { knownFailures: [{ file: 'moves.json', label: 'hold', reason: 'bug', ...more }] },
  });
  const failing = record([...fine, failed('hold')]);

  test.each([
    [{}, 'allow'],
    [{ id: 'moves.json hold', file: undefined, label: undefined }, 'allow'],
    [{ file: '.\\moves.json' }, 'allow'],
    [{ label: 'hol' }, 'block failed'],
    [{ file: 'other.json' }, 'block failed'],
    [{ firmware: 'tinyg' }, 'block failed'],
    [{ builds: { from: 101.03, to: 101.03 } }, 'allow'],
    [{ builds: { to: 101.02 } }, 'block failed'],
    [{ builds: { from: 101.04 } }, 'block failed'],
    [{ expires: '2030-01-31' }, 'allow'],
    [{ expires: '2030-01-30' }, 'block expired'],
  ])('excuses a test only where its entry applies: %j', (more, expected) => {
    expect(verdict(failing, known(more))).toBe(expected);
  });

  test.each([
    ['needs a review when it passes', record([passed('hold')]), 'review now-passes'],
    ['is no excuse for an error', record([ended('error', 'hold')]), 'block error error'],
    ['is no excuse for a setup step', record([...fine, failed('hold', { kind: 'setup' })]), 'block failed'],
    [
      'is no excuse for the tests that did not run after it',
      record([failed('hold'), ended('not-run', 'two')]),
      'block not-run',
    ],
    ['is no excuse for a failed hook', { ...failing, reason: 'after_all timed out' }, 'block failed'],
    ['is no excuse for another run that failed', [failing, record(fine, { outcome: 'failed' })], 'block failed'],
  ])('%s', (_, records, expected) => {
    expect(verdict(records, known())).toBe(expected);
  });
});

describe('against a baseline', () => {
  const two = [...fine, passed('two')];
  const skipped = [...fine, ended('skipped', 'two')];
  const edited = (id) => passed('two', { id });
  const taking = (...times) => record(times.map((durationMs) => passed('one', { durationMs })));

  test.each([
    [
      'a board of another name',
      record(fine),
      on({ name: 'b', build: 101.04 }, [passed('one', { board: 'b' })]),
      'allow',
    ],
    ['a test that is gone', record(two), record(fine), 'block gone'],
    ['a test that became a setup step', record(two), record([...fine, passed('two', { kind: 'setup' })]), 'block gone'],
    ['a test that is now skipped', record(two), record(skipped), 'block skipped'],
    ['a test skipped in both', record(skipped), record(skipped), 'allow'],
    ['a firmware that is gone', on(tinyg), record(fine), 'block gone'],
    ['an edited test', record(two), record([...fine, edited('new')]), 'allow'],
    [
      'an edited test that is skipped',
      record(two),
      record([...fine, ended('skipped', 'two', { id: 'new' })]),
      'block skipped',
    ],
    ['two tests edited into one', record([edited('a'), edited('b')]), record([edited('c')]), 'block gone'],
    ['a twin that was there before', record([edited('a'), edited('b')]), record([edited('a')]), 'block gone'],
    ['a much slower test', taking(1000), taking(2001), 'review slower'],
    ['a test within the ratio', taking(2000), taking(4000), 'allow'],
    ['a test within the floor', taking(10), taking(1010), 'allow'],
    ['one slow round of three', taking(1000), taking(1000, 9000, 1000), 'allow'],
    ['a simulated baseline', on({ simulated: true }), record(fine), 'review baseline'],
    ['a replayed baseline', record(fine, { replayed: true }), record(fine), 'review baseline'],
    ['an empty baseline', record([]), record(fine), 'review baseline'],
    ['a baseline of one shard', { ...record(fine), shard: { index: 1, count: 2 } }, record(fine), 'review baseline'],
  ])('the gate gives the right verdict for %s', (_, baseline, run, expected) => {
    expect(verdict(run, { baseline })).toBe(expected);
  });

  test('the policy says what is much slower', () => {
    const policy = { slower: { ratio: 1.1, floorMs: 5 } };
    expect(verdict(taking(120), { baseline: taking(100), policy })).toBe('review slower');
  });

  test('a failure that is now skipped is not fixed', () => {
    expect(judge(record(skipped), { baseline: record([...fine, failed('two')]) }).changes.fixed).toEqual([]);
  });
});
