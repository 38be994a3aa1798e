import { describe, expect, it } from 'vitest';
import { failures, G2, runOn, TINYG, t } from '../support/bench.js';
import { once } from '../support/faults.js';

const OK = { status: 0 };
const MOVE = 'G1 F600 X10';

/** A name, the test, and its checks that do not plainly pass. */
const VERDICTS = [
  ['r: keys, footer and groups', t('{x:n}', { r: { status: 0, count: { $gt: 5 }, x: { am: 1, vm: '*' } } }), []],
  ['r: a wrong nested value', t('{x:n}', { r: { x: { am: 2, vm: '*' } } }), ['failed r.x.am']],
  ['r: an absent key', t('{xvm:n}', { r: { yvm: '*' } }), ['failed r.yvm']],
  ['r: every reply counts', t(['G7', 'G21'], { r: OK }), ['failed r.status']],
  ['r: a key must be in every reply', t(['G21', '{fb:n}'], { r: { fb: '*' } }), ['failed r.fb']],
  ['r: nothing earns a reply', t('~', { r: OK }), ['unchecked r.status']],
  ['r: before and after are not analysed', t('G21', { r: OK, before: ['G7'], after: ['G7'] }), []],
  ['r: a status is exact at any precision', t('/G0', { r: OK, precision: 5 }), ['failed r.status']],
  ['r: a refusal in text mode', t('G7', { r: OK, before: ['{ej:0}'] }), ['failed r.status']],
  ['r array: one by one', t(['G7', '{fb:n}'], { r: [{ status: 131 }, { fb: '*' }] }), []],
  [
    'r array: the wrong order',
    t(['G21', 'G7'], { r: [{ status: 131 }, OK] }),
    ['failed r[0].status', 'failed r[1].status'],
  ],
  ['r array: a reply too many', t(['G21', 'G7'], { r: [OK] }), ['failed r.length']],
  ['r array: a reply too few', t('G21', { r: [OK, {}] }), ['failed r.length']],
  ['sr: the latest values', t([MOVE, 'X4'], { sr: { posx: 4, stat: 3 } }), []],
  ['sr: a value that it only passed through', t([MOVE, 'X0'], { sr: { posx: 10 } }), ['failed sr.posx']],
  ['sr: within the precision', t(MOVE, { sr: { posx: 10.001 }, precision: 0.001 }), []],
  ['sr: a state is exact at any precision', t(MOVE, { sr: { stat: 4 }, precision: 1 }), ['failed sr.stat']],
  ['sr: a listed key that did not change', t(MOVE, { sr: { posy: 1 }, before: ['G0 X1'] }), ['failed sr.posy']],
  ...[
    [true, ['failed sr.xvm', 'failed sr.nope']],
    [undefined, ['failed sr.nope']],
    [false, ['unchecked sr.nope']],
  ].map(([fail_missing_sr, checks]) => [
    `sr: fail_missing_sr ${fail_missing_sr}`,
    t(MOVE, { sr: { posy: 0, xvm: '*', nope: 1 }, fail_missing_sr }),
    checks,
  ]),
  ['sr: a key that would act is never polled', t('G21', { sr: { er: '*' }, fail_returned_er: true }), ['failed sr.er']],
  ['er: all keys in one report', t('{er:n}', { er: { st: 29, msg: '*' }, fail_returned_er: true }), []],
  ['er: another report', t('{er:n}', { er: { st: 30, msg: '*' } }), ['failed er.st']],
  ['er: no report', t('G21', { er: { st: 29 } }), ['failed er.st']],
  ['er: {} checks nothing', t('{er:n}', { er: {} }), []],
  ['er: fail_returned_er', t('{er:n}', { er: { display: false }, fail_returned_er: true }), ['failed er']],
  ['always: holds', t(MOVE, { always: { vel: { $lte: 600 } } }), []],
  ['always: broken on the way', t([MOVE, 'X0'], { always: { posx: { $lt: 5 } } }), ['failed always.posx']],
  [
    'always: marginal on the way',
    t([MOVE, 'X0'], { always: { vel: { $lt: 610, $margin: 20 } } }),
    ['marginal always.vel'],
  ],
  ['always: never reported', t(MOVE, { always: { xvm: 1 } }), ['unchecked always.xvm']],
  ['duration: holds', t('G4 P1', { duration: { $near: 1.05, $tol: 0.05 } }), []],
  ['duration: too short', t('G4 P0.5', { duration: { $gte: 1 } }), ['failed duration']],
  ['duration: listening is not counted', t('G21', { duration: { $lt: 0.1 }, listen: 2 }), []],
  ['text: matches', t('{defa:n}', { text: { $regex: 'defa' } }), []],
  ['text: none came', t('G21', { text: '*' }), ['failed text']],
  [
    'until: waits for the state',
    t(['G1 F600 X30', 'until {posx:{$gte:10}}', '!', 'until {stat:6,vel:0}'], { sr: { posx: { $gte: 10, $lt: 15 } } }),
    [],
  ],
  ['until: an unknown key', t(['until {nope:1}', MOVE]), ['failed until']],
  ['capture: nothing there', t('G21', { capture: { old: 'r.xvm' } }), ['failed capture.old']],
  ['ask: nobody there', t('G21', { ask: 'Is it on?' }), ['unchecked ask']],
  ['snapshot: missing', t('{x:n}', { snapshot: true }), ['failed snapshot']],
];

describe.each([G2, TINYG])('on $firmware', (model) => {
  it.each(VERDICTS)('%s', async (_, object, expected) => {
    const [test] = (await runOn(model, [object])).tests;
    const notable = test.checks.filter(({ outcome, marginal }) => outcome !== 'passed' || marginal);
    expect(notable.map(({ outcome, marginal, path }) => `${marginal ? 'marginal' : outcome} ${path}`)).toEqual(
      expected,
    );
    expect(test.outcome).toBe(expected.some((check) => check.startsWith('failed')) ? 'failed' : 'passed');
  });

  it('says which values were reported and which were polled', async () => {
    const [test] = (await runOn(model, [t(MOVE, { before: ['G0 X1', 'del 1'], sr: { posx: 10, posy: 0, xvm: '*' } })]))
      .tests;
    expect(test.checks.map(({ source }) => source)).toEqual(['reported', 'polled', 'polled']);
    expect(test.status).toMatchObject({ posx: 10, posy: 0, stat: 3 });
    expect(test.status).not.toHaveProperty('qr');
  });

  it("judges the board's own report, not what a query would have said", async () => {
    const faults = { incoming: (line) => (line.startsWith('{"sr"') ? line.replace(/"posx":10\b/, '"posx":11') : line) };
    expect(failures((await runOn(model, [t(MOVE, { sr: { posx: 10 } })], { faults })).tests[0])).toMatchObject([
      { actual: 11 },
    ]);
  });

  it('gives a test that would fail 1.5 s for a late report', async () => {
    const late = (ms) => (clock) => ({
      outgoing: once(/G21/, (data, tap) => clock.after(ms, () => tap.inject('{"er":{"st":7}}\n')) && data),
    });
    const outcomeAfter = async (ms) =>
      (await runOn(model, [t('G21', { er: { st: 7 } })], { faults: late(ms) })).outcomes[0];
    expect([await outcomeAfter(1400), await outcomeAfter(1900)]).toEqual(['passed', 'failed']);
  });

  it('keeps listening for as long as it is told', async () => {
    const faults = (clock) => ({
      outgoing: once(/G21/, (data, tap) => clock.after(2500, () => tap.inject('{"er":{"st":7}}\n')) && data),
    });
    const outcomeWith = async (listen) =>
      (await runOn(model, [t('G21', { listen, fail_returned_er: true })], { faults })).outcomes[0];
    expect([await outcomeWith(2), await outcomeWith(3)]).toEqual(['passed', 'failed']);
  });

  it('times a move to its end, not to its final report', async () => {
    const seconds = async (sr) => (await runOn(model, [t(MOVE, { sr, duration: '*' })])).tests[0].checks.at(-1).actual;
    expect(Math.abs((await seconds({ posx: 10 })) - (await seconds(undefined)))).toBeLessThan(0.04);
  });

  it('finds a lost final report while it times a move', async () => {
    const { tests } = await runOn({ ...model, defect: 'lost-final-report' }, [
      t(MOVE, { sr: { posx: 10 }, duration: '*' }),
    ]);
    expect(failures(tests[0])[0].note).toContain('final status report');
  });

  it('fails any limit on nan', async () => {
    const faults = {
      incoming: (line) => (line.startsWith('{"sr"') ? line.replace(/"vel":[\d.]+/, '"vel":nan') : line),
    };
    const { tests } = await runOn(model, [t(MOVE, { always: { vel: { $lte: 9999 } }, sr: { vel: { $not: 5 } } })], {
      faults,
    });
    expect(failures(tests[0])).toMatchObject([
      { path: 'sr.vel', actual: 'nan' },
      { path: 'always.vel', actual: 'nan' },
    ]);
  });

  it('names what an until step waited for', async () => {
    expect((await runOn(model, [t('until {stat:6}', { timeout: 2 })])).tests[0].reason).toContain(
      'timed out after 2 s waiting for the state {"stat":6}',
    );
  });

  it('is not fooled by the target shown as the position in an until step', async () => {
    const { events } = await runOn(model, [t([MOVE, 'until {posx:10}', 'G21'])]);
    expect(events.find(({ data }) => data === 'G21\n').t).toBeGreaterThan(1000);
  });

  it('fails an unchecked check under strict', async () => {
    const { record, tests } = await runOn(model, [t('~', { r: OK })], { strict: true });
    expect([record.outcome, tests[0].reason]).toEqual(['failed', expect.stringContaining('--strict')]);
  });
});
