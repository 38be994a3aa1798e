import { describe, expect, it } from 'vitest';
import { G2, runOn, TINYG, t } from '../support/bench.js';
import { notPassed, notPassedOn } from './not-passed.js';

const [GRBL, GRBLHAL] = [{ firmware: 'grbl' }, { firmware: 'grblhal' }];
const OK = { status: 0 };
const MOVE = 'G1 F600 X10';

const HOLD = [MOVE, 'del 0.5', '!', 'until {stat:6,vel:0}', 'del 0.3', '~'];
const SOFT = ['G28.3 X0', '{sl:1}'];

/** Runs a test on g2core, and expects exactly these checks not to pass. */
async function expectNotPassed(_title, test, expected) {
  const { tests } = await runOn(G2, [test]);
  expect(notPassed(tests[0])).toEqual(expected);
  expect(tests[0].outcome).toBe(expected.some((one) => one.startsWith('failed')) ? 'failed' : 'passed');
}

it.each([
  [
    'a sequence check follows a feed hold and a resume',
    t(HOLD, { sequence: [{ stat: 5 }, { stat: 6 }, { vel: { $gte: 590 } }, { stat: 3 }] }),
    [],
  ],
  [
    'a sequence check fails when the states come in the wrong order',
    t(MOVE, { sequence: [{ posx: { $gt: 6 } }, { stat: 3 }, { stat: 5 }] }),
    ['failed sequence[2]'],
  ],
  [
    'the keys of one state in a sequence must be true at the same time',
    t(MOVE, { sequence: [{ stat: 3, vel: 600 }] }),
    ['failed sequence[0]'],
  ],
  [
    'a sequence check uses the last value of a key that has not changed',
    t(MOVE, { sequence: [{ stat: 5, posy: 0, posx: { $gt: 5 } }] }),
    [],
  ],
  [
    'a sequence check does not use the state from before the test',
    t(MOVE, { sequence: [{ posx: 0, stat: 1 }] }),
    ['failed sequence[0]'],
  ],
  [
    'a sequence check compares stat exactly, at any precision',
    t(MOVE, { sequence: [{ stat: 6 }], precision: 1 }),
    ['failed sequence[0]'],
  ],
  [
    'a sequence check sees a stop between two moves',
    t([MOVE, 'del 2', 'X0'], { sequence: [{ posx: 10 }, { posx: 0 }] }),
    [],
  ],
  [
    'a sequence check is unchecked for the target that a parked machine shows',
    t(['M0', MOVE], { sequence: [{ posx: 10 }] }),
    ['unchecked sequence[0].posx'],
  ],
  [
    'a sequence check is unchecked for a key that the board never reports',
    t(MOVE, { sequence: [{ nope: 1 }] }),
    ['unchecked sequence[0]'],
  ],
  [
    'a sequence check works with status reports off',
    t(MOVE, { before: ['{sv:0}'], sequence: [{ vel: 600 }, { stat: 3 }] }),
    [],
  ],
  [
    'a sequence check sees queue reports',
    t([MOVE, 'X20'], { before: ['{qv:1}'], sequence: [{ qr: { $lt: 48 } }, { qr: 48 }] }),
    [],
  ],
  ['an always check sees queue reports', t([MOVE, 'X20'], { before: ['{qv:1}'], always: { qr: { $gt: 40 } } }), []],
  [
    'an always check on qr fails when the queue fills',
    t([MOVE, 'X20'], { before: ['{qv:1}'], always: { qr: 48 } }),
    ['failed always.qr'],
  ],
  ['an empty er list passes when no exception is reported', t(MOVE, { er: [] }), []],
  [
    'an er list fails when one exception too many is reported',
    t('G0 X-5', { before: SOFT, er: [] }),
    ['failed er.length'],
  ],
  [
    'an er list passes when the exceptions come in order',
    t(['G0 X-5', 'G0 X9999'], { before: SOFT, er: [{ st: 221 }, { st: 222 }] }),
    [],
  ],
  [
    'an er list fails when the exceptions come in another order',
    t(['G0 X-5', 'G0 X9999'], { before: SOFT, er: [{ st: 222 }, { st: 221 }] }),
    ['failed er[0].st', 'failed er[1].st'],
  ],
  [
    'an er list fails when one exception too few is reported',
    t('G0 X-5', { before: SOFT, er: [{ st: 221 }, {}] }),
    ['failed er.length'],
  ],
  ['an er list is unchecked with replies off', t(MOVE, { before: ['{jv:0}'], er: [] }), ['unchecked er.length']],
  ['an er list is unchecked while lines have not run', t(['M0', MOVE], { er: [] }), ['unchecked er.length']],
  [
    'without fail_refused, a refused line in before or after does not fail the test',
    t('G21', { before: ['G7'], after: ['G7'], r: OK }),
    [],
  ],
  [
    'fail_refused passes when no line is refused',
    t('G21', { before: ['G90'], after: ['G90'], fail_refused: true }),
    [],
  ],
  [
    'fail_refused fails a test for a refused line in after',
    t('G21', { after: ['G7'], fail_refused: true }),
    ['failed after'],
  ],
  [
    'fail_refused is unchecked with replies off',
    t('G21', { before: ['{jv:0}', 'G7'], fail_refused: true }),
    ['unchecked before'],
  ],
  ['a reset step adds no reply to an r list', t(['G21', 'reset', '{fb:n}'], { r: [OK, { fb: '*' }] }), []],
  ['a reset step discards the values reported before it', t([MOVE, 'del 2', 'reset'], { sr: { posx: 0 } }), []],
  [
    'a value reported before a reset step cannot pass a check',
    t([MOVE, 'del 2', 'reset'], { sr: { posx: 10 } }),
    ['failed sr.posx'],
  ],
])('%s', expectNotPassed);

it.each([GRBL, GRBLHAL])('sequence checks, er lists and reset steps work on %j', async (model) => {
  const limit = (er) => t('G1 F400 X25', { before: ['$21=1'], er, after: ['reset', '$21=0', '$X', 'G0 X0'] });
  const hold = ['G1 F400 X15', 'del 1', '!', 'until {stat:6}', 'del 1', '~'];
  const found = await notPassedOn(model, [
    t(hold, { sequence: [{ stat: 5 }, { stat: 6 }, { vel: { $gte: 390 } }, { stat: 3, posx: 15 }], er: [] }),
    t('G1 X5', { sequence: [{ stat: 5 }, { stat: 6 }] }),
    t(['G21', 'reset', 'G90'], { r: [OK, OK], er: [] }),
    limit({ st: 1 }),
    limit([]),
    t(['G1 F400 X25', 'until {stat:2}', 'reset', '$21=0', '$X'], { before: ['$21=1'], er: [{ st: 1 }], timeout: 20 }),
  ]);
  expect(found).toEqual([[], ['failed sequence[1]'], [], [], ['failed er.length'], []]);
});

it('a sequence check does not take the target of a move that has not begun for the position', async () => {
  const model = { ...G2, variant: { startDelayMs: 600 } };
  const { tests, events } = await runOn(model, [t(MOVE, { sequence: [{ posx: 10 }, { posx: { $lt: 9 } }] })]);
  const positions = events.flatMap(({ message }) => (message?.kind === 'report' ? (message.body.posx ?? []) : []));
  expect(positions.indexOf(10)).toBeLessThan(positions.findIndex((x) => x > 0 && x < 9));
  expect(notPassed(tests[0])).toContain('unchecked sequence[0].posx');
});

it('a failed sequence check shows the states seen, and does not pass on a final state that was never reported', async () => {
  const { tests } = await runOn(G2, [t(MOVE, { sequence: [{ stat: 5 }, { stat: 6 }] })]);
  expect(tests[0].checks.at(-1).actual).toEqual([{ stat: 5 }, { stat: 3 }]);
  const lossy = { ...G2, defect: 'lost-final-report' };
  expect(await notPassedOn(lossy, t(MOVE, { sequence: [{ stat: 5 }, { stat: 3 }] }))).toEqual([['failed sequence']]);
});

it('a reset step ends a shutdown, but an er list that only counts exceptions does not expect a shutdown', async () => {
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

  it('fails the test for a refusal in after_each, and the run for a refusal in after_all', async () => {
    expect((await run({ after_each: { after: ['G7'] } })).outcomes).toEqual(['passed', 'failed']);
    const { record, board } = await run({ after_all: { after: ['G7'] } });
    expect([record.outcome, board.fault]).toEqual(['failed', expect.stringMatching(/after_all.*G7 was refused/)]);
  });
});
