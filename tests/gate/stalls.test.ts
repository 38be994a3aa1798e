import { describe, expect, test } from 'vitest';
import { compareRecords } from '../../src/compare/compare.js';
import { decide } from '../../src/gate/decide.js';
import { DEFAULT_POLICY, policySchema } from '../../src/gate/policy.js';
import { G2, GRBLHAL, t } from '../support/bench.js';
import { runStalled } from '../support/stalling.js';

const MOVE = t('G1 F60 X1', { duration: { $gte: 0.9, $lt: 1.4 }, sr: { posx: 1 }, timeout: 1.5 });
const HOLD = t(['G1 F60 X1.5', 'del 0.5', '!'], { sr: { stat: 6, posx: { $lt: 1 } }, after: ['~'] });
const during = (afterMs, ms) => ({ line: /^G1/, afterMs, ms });
const unpassed = ({ tests }) =>
  tests.flatMap(({ checks }) =>
    checks.flatMap(({ path, outcome, cause }) => (outcome === 'passed' ? [] : `${path} ${cause ?? outcome}`)),
  );

function judged(record, baseline, more = {}) {
  const policy = policySchema.parse({ behaviour: { review: true }, ...more });
  const { verdict, reasons, notes } = decide([record], { today: '2030-01-31', allowSimulated: true, policy, baseline });
  return [
    verdict,
    ...new Set([...reasons, ...notes].map(({ rule }) => rule).filter((rule) => rule !== 'allowed')),
  ].join(' ');
}

describe.each([G2, GRBLHAL])('on $firmware, a stall of the host', (model) => {
  test('causes no timeout and no lost reply, and a duration that it hides is unchecked', async () => {
    const record = await runStalled(model, [MOVE], { stall: during(700) });
    expect(record.tests[0]).toMatchObject({
      outcome: 'passed',
      warnings: [],
      stalls: [{ ms: expect.closeTo(1510, -2) }],
    });
    expect(unpassed(record)).toEqual(['duration stall']);
    expect(judged(record, await runStalled(model, [MOVE]))).toBe('allow stalled');
    expect(judged(record, undefined, { reviewStalls: true })).toBe('review unchecked');
  });

  test('that hides the end of a move does not make it too quick, after a slow start of the test', async () => {
    const record = await runStalled(model, [MOVE], { stall: during(300), slowStartMs: 38 });
    expect(unpassed(record)).toEqual(['duration stall']);
  });

  test('in mid-move leaves no check unchecked, and does not hide a move that is slower by more than the stall', async () => {
    const long = (feed) => t(`G1 F${feed} X3`, { duration: { $gte: 2.9, $lt: 3.4 } });
    expect(unpassed(await runStalled(model, [long(60)], { stall: during(500) }))).toEqual([]);
    expect(unpassed(await runStalled(model, [long(45)], { stall: during(500) }))).toEqual(['duration stall']);
    expect(unpassed(await runStalled(model, [long(45)], { stall: during(500, 200) }))).toEqual(['duration failed']);
  });

  test('that delays a feed hold leaves the checks unchecked, also under --strict and a hard failure', async () => {
    const objects = [{ defaults: { fail: 'hard' } }, HOLD, t('G0 X0', { sr: { posx: 0 } })];
    const record = await runStalled(model, objects, { stall: during(300), strict: true });
    expect(record.tests.map(({ outcome, late }) => [outcome, late])).toEqual([
      ['failed', 'commands'],
      ['passed', undefined],
    ]);
    expect(unpassed(record)).toContain('sr.posx stall');
    expect(judged(record, await runStalled(model, objects))).toBe('allow stalled');
  });

  test('within a pause does not delay the step after it', async () => {
    const record = await runStalled(
      model,
      [t(['G1 F30 X2', 'del 3', '!'], { sr: { posx: { $near: 1.5, $tol: 0.05 } } })],
      {
        stall: during(200),
      },
    );
    expect([unpassed(record), record.tests[0].late]).toEqual([[], undefined]);
  });

  test('excuses no wrong position', async () => {
    const record = await runStalled(model, [t(['G1 F60 X1', 'G1 X2'], { sr: { posx: 3 } })], { stall: during(0) });
    expect([unpassed(record), judged(record)]).toEqual([['sr.posx failed'], 'block failed']);
  });

  test('is no change in behaviour, at whatever moment it comes', async () => {
    const objects = [t(['G2 X2 I1 F120', 'G1 X0']), t(['G1 F60 X1.5', 'del 0.5', '!', 'del 0.5', '~']), HOLD];
    const quiet = await runStalled(model, objects);
    for (const afterMs of [1, 1500, 2900, 3500]) {
      const stalled = await runStalled(model, objects, { stall: { line: /^G2/, afterMs } });
      for (const records of [
        [quiet, stalled],
        [stalled, quiet],
      ])
        expect(compareRecords(records, { ignore: [], slower: DEFAULT_POLICY.slower }).changes).toEqual([]);
    }
  });
});

describe('On grblHAL, which reports only when it is asked', () => {
  const arc = t('G2 X2 I1 F240', { sequence: [{ posy: { $gt: 0.5 } }] });

  test('a second stall does not make the first one count as watched', async () => {
    const stall = [
      { line: /^G2/, afterMs: 12 },
      { line: /^G2/, afterMs: 1530, ms: 80 },
    ];
    expect(unpassed(await runStalled(GRBLHAL, [arc], { stall, faults: { latency: () => 8 } }))).toEqual([
      'sequence[0] stall',
    ]);
  });

  test.each([
    ['a cruise that a stall hid', [1500, 0, 0], [1503, 0.1, 163]],
    ['a passing speed that was reported before a stall and read again after it', [10, 0, 78], [1503, 0.008, 78]],
  ])('%s is no change of speed', async (_, first, second) => {
    const objects = [t('G1 X4 F240')];
    const [quiet, stalled] = [await runStalled(GRBLHAL, objects), await runStalled(GRBLHAL, objects)];
    // As on the real firmware: the reports that were asked for before the stall are read after it.
    const [test] = stalled.tests;
    const [start] = test.trace;
    const at = (ms, posx, vel) => ({ ...start, t: start.t + ms, posx, vel });
    test.trace = [start, at(...first), at(...second), at(1600, 4, 0)];
    test.stalls = [{ t: start.t, ms: 1500 }];
    const { changes, leftOut } = compareRecords([stalled, quiet], { ignore: [], slower: DEFAULT_POLICY.slower });
    expect([changes, leftOut[0].tests[0].what]).toEqual([[], ['path', 'speed']]);
  });
});
