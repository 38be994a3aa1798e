import { describe, expect, it } from 'vitest';
import { G2, G2_100, G2_106, runOn, TINYG, TINYG_449, t } from '../support/bench.js';

const [GRBL, GRBLHAL] = [{ firmware: 'grbl' }, { firmware: 'grblhal' }];
const OK = { status: 0 };
const MOVE = 'G1 F600 X10';
const PROBE = 'G38.2 Z-8 F100';
const doubts = ({ checks }) =>
  checks.filter(({ outcome }) => outcome !== 'passed').map(({ outcome, path }) => `${outcome} ${path}`);
const doubtsOn = async (model, objects, options) => (await runOn(model, [objects].flat(), options)).tests.map(doubts);

describe.each([
  [G2, ['{di5fn:4}']],
  [G2_100, ['{di5fn:4}']],
  [G2_106, ['{prbin:5}']],
  [TINYG, []],
  [TINYG_449, []],
  [GRBL, []],
  [GRBLHAL, []],
])('prb on %j', (model, before) => {
  const near = (z) => ({ $near: z, $tol: 0.4 });

  it('is the result of the last probing line, and can be captured', async () => {
    const { tests, left } = await runOn(model, [
      t(PROBE, { before, prb: { e: 1, z: near(-5) }, capture: { top: 'prb.z' }, after: ['G0 Z${top + 2 * 1.5}'] }),
      t('G21', { sr: { posz: '${top + 3}' }, precision: 0.002 }),
      t([PROBE, 'G0 Z-3', 'G38.2 Z-9 F50'], { prb: { z: near(-4) }, after: ['G0 Z0'] }),
    ]);
    expect(tests.map(doubts)).toEqual([[], [], ['failed prb.z']]);
    expect(tests[0].probe).toMatchObject({ z: expect.closeTo(-5.1, 0) });
    expect(left.physical.z).toBeCloseTo(0);
  });

  it('is never the result before', async () => {
    const prb = { z: near(-5) };
    const none = ['failed prb.e', 'failed prb.z'];
    const found = await doubtsOn(model, [
      t([model.firmware.startsWith('grbl') ? '$#' : '{prb:n}', 'G0 Z0 (G38.2)'], { before: [...before, PROBE], prb }),
      t([PROBE, 'G0 Z0', 'G38.2 F100'], { prb }),
    ]);
    expect(found).toEqual([none, none]);
  });

  it('takes a miss for no measurement, unless the test expects one', async () => {
    const miss = 'G38.2 Z-2 F300';
    expect(await doubtsOn(model, t(miss, { before, prb: { z: '*' }, capture: { z: 'prb.z' } }))).toEqual([
      ['failed prb.e', 'unchecked prb.z', 'failed capture.z'],
    ]);
    expect(await doubtsOn(model, t(miss, { before, prb: { e: 0 } }))).toEqual([[]]);
  });
});

const HOLD = [MOVE, 'del 0.5', '!', 'until {stat:6,vel:0}', 'del 0.3', '~'];
const SOFT = ['G28.3 X0', '{sl:1}'];

it.each([
  ['sequence: a hold', t(HOLD, { sequence: [{ stat: 5 }, { stat: 6 }, { vel: { $gte: 590 } }, { stat: 3 }] }), []],
  [
    'sequence: the wrong order',
    t(MOVE, { sequence: [{ posx: { $gt: 6 } }, { stat: 3 }, { stat: 5 }] }),
    ['failed sequence[2]'],
  ],
  ['sequence: keys of one state hold together', t(MOVE, { sequence: [{ stat: 3, vel: 600 }] }), ['failed sequence[0]']],
  ['sequence: an unchanged key still holds', t(MOVE, { sequence: [{ stat: 5, posy: 0, posx: { $gt: 5 } }] }), []],
  ['sequence: not the state before the test', t(MOVE, { sequence: [{ posx: 0, stat: 1 }] }), ['failed sequence[0]']],
  ['sequence: a state is exact', t(MOVE, { sequence: [{ stat: 6 }], precision: 1 }), ['failed sequence[0]']],
  ['sequence: a stop on the way', t([MOVE, 'del 2', 'X0'], { sequence: [{ posx: 10 }, { posx: 0 }] }), []],
  ['sequence: a parked target', t(['M0', MOVE], { sequence: [{ posx: 10 }] }), ['unchecked sequence[0].posx']],
  ['sequence: a key that nothing reports', t(MOVE, { sequence: [{ nope: 1 }] }), ['unchecked sequence[0]']],
  ['sequence: with reports off', t(MOVE, { before: ['{sv:0}'], sequence: [{ vel: 600 }, { stat: 3 }] }), []],
  [
    'sequence: queue reports',
    t([MOVE, 'X20'], { before: ['{qv:1}'], sequence: [{ qr: { $lt: 48 } }, { qr: 48 }] }),
    [],
  ],
  ['always: queue reports', t([MOVE, 'X20'], { before: ['{qv:1}'], always: { qr: { $gt: 40 } } }), []],
  ['always: a queue that fills', t([MOVE, 'X20'], { before: ['{qv:1}'], always: { qr: 48 } }), ['failed always.qr']],
  ['er list: none', t(MOVE, { er: [] }), []],
  ['er list: one too many', t('G0 X-5', { before: SOFT, er: [] }), ['failed er.length']],
  ['er list: in order', t(['G0 X-5', 'G0 X9999'], { before: SOFT, er: [{ st: 221 }, { st: 222 }] }), []],
  [
    'er list: out of order',
    t(['G0 X-5', 'G0 X9999'], { before: SOFT, er: [{ st: 222 }, { st: 221 }] }),
    ['failed er[0].st', 'failed er[1].st'],
  ],
  ['er list: one too few', t('G0 X-5', { before: SOFT, er: [{ st: 221 }, {}] }), ['failed er.length']],
  ['er list: silence proves nothing', t(MOVE, { before: ['{jv:0}'], er: [] }), ['unchecked er.length']],
  ['er list: nor do lines that have not run', t(['M0', MOVE], { er: [] }), ['unchecked er.length']],
  ['fail_refused: unset', t('G21', { before: ['G7'], after: ['G7'], r: OK }), []],
  ['fail_refused: none refused', t('G21', { before: ['G90'], after: ['G90'], fail_refused: true }), []],
  ['fail_refused: after', t('G21', { after: ['G7'], fail_refused: true }), ['failed after']],
  ['fail_refused: unheard', t('G21', { before: ['{jv:0}', 'G7'], fail_refused: true }), ['unchecked before']],
  ['reset: earns no reply', t(['G21', 'reset', '{fb:n}'], { r: [OK, { fb: '*' }] }), []],
  ['reset: what was reported before is gone', t([MOVE, 'del 2', 'reset'], { sr: { posx: 0 } }), []],
  ['reset: and cannot pass', t([MOVE, 'del 2', 'reset'], { sr: { posx: 10 } }), ['failed sr.posx']],
])('%s', async (_, test, expected) => {
  const { tests } = await runOn(G2, [test]);
  expect(doubts(tests[0])).toEqual(expected);
  expect(tests[0].outcome).toBe(expected.some((one) => one.startsWith('failed')) ? 'failed' : 'passed');
});

it.each([GRBL, GRBLHAL])('sequence, er as a list and reset work on %j', async (model) => {
  const limit = (er) => t('G1 F400 X25', { before: ['$21=1'], er, after: ['reset', '$21=0', '$X', 'G0 X0'] });
  const hold = ['G1 F400 X15', 'del 1', '!', 'until {stat:6}', 'del 1', '~'];
  const found = await doubtsOn(model, [
    t(hold, { sequence: [{ stat: 5 }, { stat: 6 }, { vel: { $gte: 390 } }, { stat: 3, posx: 15 }], er: [] }),
    t('G1 X5', { sequence: [{ stat: 5 }, { stat: 6 }] }),
    t(['G21', 'reset', 'G90'], { r: [OK, OK], er: [] }),
    limit({ st: 1 }),
    limit([]),
    t(['G1 F400 X25', 'until {stat:2}', 'reset', '$21=0', '$X'], { before: ['$21=1'], er: [{ st: 1 }], timeout: 20 }),
  ]);
  expect(found).toEqual([[], ['failed sequence[1]'], [], [], ['failed er.length'], []]);
});

it('sequence does not take the target of a move that has not begun for its position', async () => {
  const model = { ...G2, variant: { startDelayMs: 600 } };
  const { tests, events } = await runOn(model, [t(MOVE, { sequence: [{ posx: 10 }, { posx: { $lt: 9 } }] })]);
  const positions = events.flatMap(({ message }) => (message?.kind === 'report' ? (message.body.posx ?? []) : []));
  expect(positions.indexOf(10)).toBeLessThan(positions.findIndex((x) => x > 0 && x < 9));
  expect(doubts(tests[0])).toContain('unchecked sequence[0].posx');
});

it('sequence shows the states that were seen, and not a final one that was never reported', async () => {
  const { tests } = await runOn(G2, [t(MOVE, { sequence: [{ stat: 5 }, { stat: 6 }] })]);
  expect(tests[0].checks.at(-1).actual).toEqual([{ stat: 5 }, { stat: 3 }]);
  const lossy = { ...G2, defect: 'lost-final-report' };
  expect(await doubtsOn(lossy, t(MOVE, { sequence: [{ stat: 5 }, { stat: 3 }] }))).toEqual([['failed sequence']]);
});

it('reset leaves a shutdown, which a count of exception reports alone does not expect', async () => {
  const limit = (more) => t('G1 F800 X-21', { before: ['{xsn:3}'], after: ['reset'], ...more });
  const next = t('{fb:n}', { r: OK });
  expect((await runOn(TINYG, [limit({ er: { st: 204 } }), next])).outcomes).toEqual(['passed', 'passed']);
  expect((await runOn(TINYG, [limit({ er: [{}, {}] }), next])).outcomes).toEqual(['failed', 'not-run']);
});

describe('fail_refused', () => {
  const strict = { defaults: { fail_refused: true } };
  const run = (hook) => runOn(G2, [hook, t('G90', { r: OK }), strict, t(MOVE, { r: OK, after: ['G0 Y1'] })]);

  it.each(['before_all', 'before_each'])('keeps a test from being sent after a refusal in %s', async (name) => {
    const { outcomes, tests, sent } = await run({ [name]: { before: ['G7'] } });
    expect(outcomes).toEqual(['passed', 'failed']);
    expect(tests[1].checks).toMatchObject([{ path: name, note: expect.stringContaining('G7 was refused') }]);
    expect(sent()).not.toContain(MOVE);
  });

  it('fails the test for after_each, and the run for after_all', async () => {
    expect((await run({ after_each: { after: ['G7'] } })).outcomes).toEqual(['passed', 'failed']);
    const { record, board } = await run({ after_all: { after: ['G7'] } });
    expect([record.outcome, board.fault]).toEqual(['failed', expect.stringMatching(/after_all.*G7 was refused/)]);
  });
});

it.each([
  ['send', t(['G0 Y1', 'G0 X${1 / zero}'])],
  ['send', t('G0 Y1', { sr: { posx: '${id + 1}' } })],
  ['before', t('G0 Y1', { before: ['G0 Z${1 / zero}', 'G0 Y2'] })],
  ['after', t('G21', { after: ['G0 Z${id * 2}'] })],
])('arithmetic that fails on a captured value fails the test in %s, and nothing moves', async (path, test) => {
  const read = t(['{posx:n}', '{id:n}'], { capture: { zero: 'r.posx', id: 'r.id' } });
  const { tests, left } = await runOn(G2, [read, test]);
  expect(tests[1].checks).toMatchObject([{ path, outcome: 'failed', note: expect.stringContaining('worked out') }]);
  expect(left.physical).toMatchObject({ x: 0, y: 0, z: 0 });
});
