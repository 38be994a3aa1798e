import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { failures, G2, runOn, TINYG, t } from '../support/bench.js';
import { once } from '../support/faults.js';

const OK = { status: 0 };
const HOOKS = [
  { after_all: { after: ['(after all)'] } },
  { before_each: { before: ['(before each)'] } },
  { after_each: { after: ['(after each)'] } },
  { before_all: { before: ['(before all)'] } },
];
const AROUND = { before: ['(before)'], after: ['(after)'] };

describe('the order of events', () => {
  it('sends hooks, before, send and after in order', async () => {
    const { events, sent } = await runOn(G2, [...HOOKS, t('(send)', AROUND)]);
    expect(sent()).toEqual([
      '(before all)',
      '(before each)',
      '(before)',
      '(send)',
      '(after)',
      '(after each)',
      '(after all)',
    ]);
    expect(
      events.filter(({ dir, own }) => dir === 'tx' && own !== 'query' && own !== 'connect').slice(0, 2),
    ).toMatchObject([
      { data: 'M2\n', own: 'preamble' },
      { data: '{clear:null}\n', own: 'preamble' },
    ]);
  });

  it('gives a setup step no hooks, and only warns of its mismatch', async () => {
    const { sent, record, tests } = await runOn(G2, [
      ...HOOKS,
      t('G7', { setup: true, r: OK, fail: 'hard' }),
      t('G21'),
    ]);
    expect(sent().slice(0, 3)).toEqual(['(before all)', 'G7', '(before each)']);
    expect(tests[0]).toMatchObject({
      kind: 'setup',
      checks: [],
      warnings: [expect.stringMatching(/^r.status expected 0.*got 131/)],
    });
    expect([record.outcome, record.summary.passed]).toEqual(['passed', 1]);
  });

  it('still prepares for a test without send', async () => {
    const { sent, outcomes } = await runOn(G2, [HOOKS[1], HOOKS[2], { t: AROUND }, t('G21')]);
    expect([outcomes, sent().slice(0, 3)]).toEqual([
      ['skipped', 'passed'],
      ['(before each)', '(before)', '(before each)'],
    ]);
  });

  it('warns of a refused line around a test', async () => {
    const { tests } = await runOn(G2, [t('G21', { before: ['G7'] })]);
    expect(tests[0].warnings).toEqual(['before: G7 was refused with status 131 (unsupported G code)']);
  });

  it('goes on after a soft failure, with no stop', async () => {
    const { outcomes, board, sent } = await runOn(G2, [t('G7', { r: OK, ...AROUND }), t('G21')]);
    expect([outcomes, board.stop, sent()]).toEqual([
      ['failed', 'passed'],
      undefined,
      ['(before)', 'G7', '(after)', 'G21'],
    ]);
  });

  it('pauses between lines, and lets del replace the delay for its gap', async () => {
    const { events } = await runOn(G2, [
      t(['(a)', '(b)', 'del 0.05', '(c)', 'del 0.1', 'del 0.1', '(d)'], { delay: 0.3 }),
    ]);
    const times = events.filter(({ dir, own }) => dir === 'tx' && !own).map(({ t }) => t);
    expect(times.slice(1).map((time, index) => Math.round(time - times[index]))).toEqual([300, 50, 200]);
  });

  it('sends a string that holds several lines one line at a time', async () => {
    expect((await runOn(G2, [t('G21\nG7\n', { r: [OK, { status: 131 }] })])).outcomes).toEqual(['passed']);
  });
});

describe('require', () => {
  it('skips a test on another board, with the reason', async () => {
    const requirements = [
      { firmware: 'tinyg' },
      { fb: { $gte: 500 } },
      { xam: 0 },
      { nope: '*' },
      { firmware: 'g2core', xam: 1 },
    ];
    const { tests } = await runOn(
      G2,
      requirements.map((require) => t('G21', { require })),
    );
    expect(tests.map(({ outcome, reason }) => reason ?? outcome)).toEqual([
      'requires firmware "tinyg"; this board has "g2core"',
      'requires fb >= 500; this board has 101.03',
      'requires xam 0; this board has 1',
      'requires nope any value; this board has no such key',
      'passed',
    ]);
  });

  it('sends nothing of a file that is all for other boards, and calls a run of nothing an error', async () => {
    const { record, sent } = await runOn(G2, [
      ...HOOKS,
      t('G0 X1', { setup: true }),
      t('G21', { require: { firmware: 'tinyg' } }),
    ]);
    expect([record.outcome, sent()]).toEqual(['error', []]);
  });
});

describe('capture', () => {
  it('names a value for the rest of the file, and keeps its type', async () => {
    const { outcomes, sent, tests } = await runOn(TINYG, [
      t(['{xvm:n}', '{x:n}'], { capture: { old: 'r.xvm', jerk: 'r[1].x.jm', at: 'sr.posx' }, after: ['{yvm:${old}}'] }),
      t('{xjm:${jerk}}', {
        label: 'was ${old}',
        r: { xjm: '${jerk}' },
        sr: { posx: '${at}', xvm: { $gte: '${old}' } },
      }),
      t('{xvm:n}', { r: { xvm: '${jerk}' } }),
    ]);
    expect([outcomes, tests[1].label]).toEqual([['passed', 'passed', 'failed'], 'was 800']);
    expect(sent().slice(2, 4)).toEqual(['{yvm:800}', '{xjm:20}']);
  });

  it('never sends a line whose value was not captured', async () => {
    const { outcomes, sent, tests } = await runOn(G2, [
      t('{xvm:n}', { capture: { to: 'r.xvm' } }),
      t('{nope:n}', { capture: { to: 'r.nope' }, after: ['G0 Y${to}'] }),
      t(['G21', 'G0 X${to}']),
    ]);
    expect([outcomes, sent()]).toEqual([
      ['passed', 'failed', 'failed'],
      ['{xvm:n}', '{nope:n}'],
    ]);
    expect(failures(tests[2])[0].note).toContain('no value was captured for ${to}');
  });
});

describe('retries and repeats', () => {
  const retryOnce = (_, { attempts = [] }) => (attempts.length < 1 ? 'retry' : undefined);

  it('keeps every attempt, and calls a pass on a retry flaky', async () => {
    const faults = { incoming: once(/"xam":1/, (line) => line.replace('"xam":1', '"xam":0')) };
    const { tests, sent } = await runOn(
      G2,
      [t('{xam:n}', { r: { xam: 1 }, fail: 'hard', ...AROUND }), t('G7', { r: OK })],
      { faults, onFailure: retryOnce },
    );
    expect(tests).toMatchObject([
      { outcome: 'passed', flaky: true, attempts: [{ outcome: 'failed', checks: [{ actual: 0 }] }] },
      { outcome: 'failed', flaky: false, attempts: [{ outcome: 'failed' }] },
    ]);
    expect(sent()).toEqual(['(before)', '{xam:n}', '(after)', '(before)', '{xam:n}', '(after)', 'G7', 'G7']);
  });

  it('runs every round, and lists those that an abort cut off', async () => {
    const { tests } = await runOn(G2, [t('G91 G0 X1', { sr: { posx: { $lt: 2 } }, fail: 'hard' })], { repeat: 3 });
    expect(tests.map(({ round, outcome }) => `${round} ${outcome}`)).toEqual(['1 passed', '2 failed', '3 not-run']);
  });
});

it('asks the operator only about a test that has passed so far', async () => {
  const asked = [];
  const ask = async (question) => asked.push(question.text) === 1;
  const { outcomes } = await runOn(
    G2,
    [t('G21', { ask: 'One?' }), t('G21', { ask: 'Two?' }), t('G7', { r: OK, ask: 'Three?' })],
    { ask },
  );
  expect([outcomes, asked]).toEqual([
    ['passed', 'failed', 'failed'],
    ['One?', 'Two?'],
  ]);
});

describe('snapshots', () => {
  const objects = [t('{x:n}', { snapshot: true }), t('G7', { snapshot: true, r: OK })];

  it('are written only on request, for each firmware, and never from a failing test', async () => {
    const { folder, outcomes } = await runOn(G2, objects, { updateSnapshots: true });
    const again = async (model, options) => (await runOn(model, [], { folder, ...options })).outcomes[0];
    expect(outcomes).toEqual(['passed', 'failed']);
    expect([
      await again(G2),
      await again(TINYG),
      await again(TINYG, { updateSnapshots: true }),
      await again(G2),
    ]).toEqual(['passed', 'failed', 'passed', 'passed']);
    expect(Object.keys(JSON.parse(readFileSync(join(folder, 'tests.snap'), 'utf8')).snapshots)).toHaveLength(1);
  });

  it('fail on a changed value and on a new key', async () => {
    const { folder } = await runOn(G2, objects, { updateSnapshots: true });
    const faults = { incoming: (line) => line.replace('"am":1', '"am":2,"new":0') };
    expect(failures((await runOn(G2, [], { folder, faults })).tests[0]).map(({ path }) => path)).toEqual([
      'snapshot[0].x.am',
      'snapshot[0].x.new',
    ]);
  });

  it('stop the run before it starts when their file is damaged', async () => {
    const { folder } = await runOn(G2, objects);
    writeFileSync(join(folder, 'tests.snap'), '{"formatVersion": 1, "snap');
    await expect(runOn(G2, [], { folder, updateSnapshots: true })).rejects.toThrow(
      /cannot use the snapshots in .*tests.snap/,
    );
  });
});

it('keeps the wire and a trace of the move in bounded size', async () => {
  const [test] = (await runOn(G2, [t('G1 F6 X30', { before: ['G28.3 X2'], sr: { posx: 30 }, timeout: 400 })])).tests;
  expect([test.wire.length, test.wireOmitted > 900, test.trace.length < 502]).toEqual([200, true, true]);
  expect([test.trace[0].posx, test.trace.at(-1).posx]).toEqual([2, 30]);
  expect(test.wire.map(({ t }) => t)).toEqual(test.wire.map(({ t }) => t).sort((a, b) => a - b));
});
