import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { adopt } from '../../src/commands/adopt.js';
import { decide } from '../../src/gate/decide.js';
import { policySchema } from '../../src/gate/policy.js';
import { readPolicy } from '../../src/gate/read-policy.js';
import { mergeRecords } from '../../src/record/merge.js';
import { board, ended, passed, printed, record, scratch } from '../record/records.js';

const check = (path, expected, actual) => ({ path, expected, actual, outcome: 'failed', precision: 0.002 });
const failing = (...checks) => passed('turn', { outcome: 'failed', checks });
const read = (actual, expected = 5) => failing(check('sr.posa', expected, actual));
const cut = (kind) => ended('failed', 'turn', { reason: 'any words', cause: { kind, phase: 'send' } });
const raised = (st, fb) => failing(check('er', 'no other exception report', { st, fb, msg: 'x' }));
const traced = (...points) => points.map(([posx, vel], index) => ({ t: index * 200, posx, posz: 0, vel }));
const overshot = (first, end) => ({
  ...failing(check('always.posx', { $lte: 2 }, first)),
  trace: traced([0, 0], [first, 600], [first + 2, 600], [end, 0]),
});
const cruised = (vel) => ({
  ...failing(check('sequence[0]', { vel: { $gte: 590 } }, [])),
  trace: traced([0, 0], [vel / 300, vel], [vel / 150, vel], [vel / 100, 0]),
});
const refused = (...statuses) => ({
  ...failing(check('r.status', 0, 131)),
  replies: statuses.map((status) => ({ line: 'G', status, body: {} })),
});
const held = (key, actual) => ({
  ...failing(check(`sr.${key}`, { $lt: 2 }, actual)),
  wire: [
    { t: 0, dir: 'tx', data: 'G1 X10' },
    { t: 450, dir: 'tx', data: '!' },
  ],
  trace: traced([0, 0], [0.2, 60], [0.4, 60], [0.5, 0]),
});
const took = (actual, atLeast) => failing({ ...check('duration', { $lt: 0.8 }, actual), atLeast });
const ENTRY = { file: 'moves.json', label: 'turn', reason: 'bug' };

function verdict(run, policy, baseline) {
  const { verdict, reasons } = decide([run].flat(), {
    today: '2030-01-31',
    policy: policySchema.parse(policy),
    baseline,
  });
  return [verdict, ...reasons.map(({ rule }) => rule)].join(' ');
}

/** Runs `adopt` on records, and on a policy of this text if there is one. */
async function adopted(records, text, { name = 'policy.json5', ...options } = {}) {
  const { save, path } = scratch();
  const policy = text === undefined ? path(name) : save(name, text);
  const paths = [records].flat().map((one, index) => save(`${index}.json`, one));
  const result = await printed(() => adopt(paths, { policy, ...options }, new Date('2030-01-31')));
  return { ...result, text: readFileSync(policy, 'utf8'), policy: readPolicy(policy) };
}

describe.for([
  ['its baseline', async (was, now) => verdict(record([now]), { knownFailures: [ENTRY] }, record([was]))],
  ['its entry', async (was, now) => verdict(record([now]), (await adopted(record([was]))).policy)],
])('a known failure that is described by %s', ([, judge]) => {
  test.for([
    ['the same value', read(5.04), read(5.04)],
    ['a value within the precision', read(5.04), read(5.041)],
    ['the same error from a captured start', read(5.04), read(12.04, 12)],
    [
      'a duration that varies a little',
      ...[2.11, 2.19].map((seconds) => failing(check('duration', { $lt: 1.5 }, seconds))),
    ],
    ['the same exception of another build', raised(207, 101.03), raised(207, 101.06)],
    ['one of its two checks', failing(check('sr.posa', 5, 5.04), check('sr.stat', 3, 6)), read(5.04)],
    ['an overshoot that is first seen elsewhere', overshot(2.1, 6), overshot(2.8, 6)],
    ['another landing of a held axis', held('posx', 2.1), held('posx', 2.3)],
    ['the same speed in a sequence', cruised(580), cruised(580)],
    ['a duration whose end a stall hid', took(2.06), took(2.8, 1.2)],
    ['a duration whose end a stall had hidden', took(2.8, 1.2), took(2.06)],
    ['a timeout again', cut('timeout'), cut('timeout')],
    [
      'a timeout, as an old record words it',
      ended('failed', 'turn', { reason: 'timed out after 5 s waiting' }),
      cut('timeout'),
    ],
  ])('is excused for %s', async ([, was, now]) => {
    expect(await judge(was, now)).toBe('allow');
  });

  test.for([
    ['an axis that does not move', read(5.04), read(0)],
    ['a longer overshoot', overshot(2.1, 6), overshot(2.1, 7)],
    ['no motion in a sequence', cruised(580), cruised(0)],
    ['the same status on another line', refused(0, 131), refused(131, 0)],
    ['an axis that a hold did not stop', held('posz', 2.1), held('posz', 2.3)],
    [
      'another surplus exception',
      ...[29, 204].map((st) => ({ ...failing(check('er.length', 0, 1)), exceptions: [{ st }] })),
    ],
    ['a duration that is longer for all a stall hid', took(2.06), took(4.5, 3)],
    ['twice the error', read(5.04), read(5.08)],
    ['the same error the other way', read(5.04), read(4.96)],
    ['no value', read(5.04), read(undefined)],
    ['a timeout', read(5.04), cut('timeout')],
    ['a reset in place of a timeout', cut('timeout'), cut('reset')],
    ['one more check', read(5.04), failing(check('sr.posa', 5, 5.04), check('sr.stat', 3, 6))],
    ['the next status', ...[109, 110].map((status) => failing(check('r.status', 0, status)))],
    ['a second refusal', failing(check('r.status', 0, 9)), failing(check('r.status', 0, 9), check('r.status', 0, 9))],
    ['another exception', raised(207), raised(204)],
  ])('is not excused for %s', async ([, was, now]) => {
    expect(await judge(was, now)).toBe('block failed');
  });
});

test('a known failure must fail as it did on the same bench of the baseline', () => {
  const on = (build, result) => record([result], { boards: [board({ build })] });
  const baseline = mergeRecords([on(100.26, read(0)), on(101.03, read(5.04))]);
  expect(verdict([on(100.26, read(0)), on(101.03, read(5.04))], { knownFailures: [ENTRY] }, baseline)).toBe('allow');
  expect(verdict([on(100.26, read(0)), on(101.03, read(0))], { knownFailures: [ENTRY] }, baseline)).toBe(
    'block failed',
  );
});

test('an entry may give a matcher', () => {
  const knownFailures = [{ ...ENTRY, failsWith: [{ check: 'sr.posa', got: { $gt: 5, $lt: 5.2 } }] }];
  expect([5.19, 5.21].map((actual) => verdict(record([read(actual)]), { knownFailures }))).toEqual([
    'allow',
    'block failed',
  ]);
});

test.for([
  [{ id: 'suite/moves.json::turn#1', file: '../elsewhere/suite/moves.json' }, 'allow'],
  [{ id: 'a.json::suite/moves.json::turn#1', file: 'moves.json', suite: '../a.json' }, 'allow'],
  [{ id: 'other/suite/moves.json::turn#1', file: 'other/suite/moves.json' }, 'block failed'],
])('the file of an entry is found from any folder: %j', ([place, expected]) => {
  expect(verdict(record([{ ...read(0), ...place }]), { knownFailures: [{ ...ENTRY, file: 'suite/moves.json' }] })).toBe(
    expected,
  );
});

describe('adopt', () => {
  const run = record([read(5.04), passed('fine')]);

  test('starts a policy that reviews behaviour, with a place for each reason', async () => {
    const { code, out, policy } = await adopted(run);
    expect([code, out]).toEqual([
      0,
      expect.stringMatching(/with 1 known failure\.\n.*--baseline.*\nNext: replace each TODO.* gate /),
    ]);
    expect(policy).toMatchObject({
      behaviour: { review: true },
      knownFailures: [
        {
          ...ENTRY,
          firmware: 'g2core',
          failsWith: [{ check: 'sr.posa', expected: 5, got: 5.04 }],
          reason: expect.stringMatching(/^TODO/),
        },
      ],
    });
    expect(
      JSON.parse((await adopted(run, undefined, { name: 'p.json', reason: 'why' })).text).knownFailures[0].reason,
    ).toBe('why');
  });

  test('suggests a gate command that works for a simulated run', async () => {
    const { out } = await adopted(record([read(0)], { boards: [board({ simulated: true })] }));
    expect(out).toMatch(/ gate .* --allow-simulated\n$/);
  });

  test('keeps every character of a policy, wherever its comments and commas are', async () => {
    const gap = fc.constantFrom('', ' ', '\n  ', ' // ] } note\n', '/* ], knownFailures: [ */');
    const policies = fc
      .tuple(fc.array(gap, { minLength: 8, maxLength: 8 }), fc.constantFrom('', ','), fc.nat(3))
      .map(([g, comma, form]) => {
        const other = `{id: 'x', reason: "a ] and a }"}${g[3]}${comma}`;
        const list = `knownFailures${g[1]}:${g[2]}[${g[7]}${form === 3 ? other : ''}${g[4]}]${comma}`;
        return `${g[0]}{${g[5]}${['', `paths: ['a']${comma}`, list, list][form]}${g[6]}}${g[0]}`;
      });
    const property = fc.asyncProperty(policies, async (before) => {
      const { text, policy } = await adopted(run, before);
      expect(verdict(run, { ...policy, paths: undefined })).toBe('allow');
      const kept = [...before.replace(/\s/g, '')];
      for (const character of text) if (character === kept[0]) kept.shift();
      expect(kept).toEqual([]);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test('keeps plain JSON, CRLF and a byte-order mark, and a second run changes nothing', async () => {
    const { text } = await adopted(run, '\ufeff{\r\n  "builds": { "g2core": 101.03 }\r\n}\r\n');
    expect([text[0], /[^\r]\n/.test(text), JSON.parse(text.slice(1)).knownFailures.length]).toEqual([
      '\ufeff',
      false,
      1,
    ]);
    expect((await adopted(run, text)).text).toBe(text);
  });

  test('limits an entry to one build where another passes, and uses ids for tests with the same label', async () => {
    const twins = record([read(0), passed('turn', { id: 'twin' })]);
    const records = [twins, record([passed('turn')], { boards: [board({ build: 100.26 })] })];
    const { policy } = await adopted(records);
    expect(policy.knownFailures).toMatchObject([{ id: 'moves.json turn', builds: { from: 101.03, to: 101.03 } }]);
    expect(verdict(records, policy)).toBe('allow');
  });

  test.for([
    ['products', (index) => ({ meta: { product: `p${index}` } })],
    ['builds', (index) => ({ boards: [board({ build: 100 + index })] })],
  ])('keeps the failures of two %s apart', async ([, of]) => {
    const runs = (...values) => values.map((value, index) => record([read(value)], of(index)));
    const { policy } = await adopted(runs(5.04, 0));
    expect([verdict(runs(5.04, 0), policy), verdict(runs(0, 0), policy)]).toEqual(['allow', 'block failed']);
  });

  test('accepts the keys that the board lacks, and says so', async () => {
    const cause = { kind: 'require', key: 'spmo', missing: true };
    const lacking = record([read(0), ended('skipped', 'spin', { reason: 'no spmo', cause })]);
    const { out, policy } = await adopted(lacking);
    expect([verdict(lacking, policy), out]).toEqual(['allow', expect.stringContaining('g2core has no spmo')]);
  });

  test('renews no expired entry, and says what it cannot excuse', async () => {
    const before = JSON.stringify({ knownFailures: [{ ...ENTRY, expires: '2030-01-01' }] });
    const { code, out, text } = await adopted(record([read(0), ended('error', 'lost')]), before);
    expect([code, text]).toEqual([1, before]);
    expect(out).toMatch(/have expired.*\n.*"turn".*\n.*still block the release:\n.*"lost"/);
  });

  test('leaves a policy with a mistake alone', async () => {
    await expect(adopted(run, '{ knownFailure: [] }')).rejects.toThrow('did you mean "knownFailures"');
  });
});
