import { describe, expect, it } from 'vitest';
import { failures, G2, runOn, TINYG, t } from '../support/bench.js';
import { once } from '../support/faults.js';

const OK = { status: 0 };
const MOVE = 'G1 F600 X10';

/** Each row has a title, a test, and the checks of that test that fail, are unchecked or are marginal. */
const VERDICTS = [
  [
    'an r check matches keys, the footer and nested groups',
    t('{x:n}', { r: { status: 0, count: { $gt: 5 }, x: { am: 1, vm: '*' } } }),
    [],
  ],
  ['an r check fails on a wrong nested value', t('{x:n}', { r: { x: { am: 2, vm: '*' } } }), ['failed r.x.am']],
  ['an r check fails on a missing key', t('{xvm:n}', { r: { yvm: '*' } }), ['failed r.yvm']],
  ['an r check applies to every reply', t(['G7', 'G21'], { r: OK }), ['failed r.status']],
  ['a key in an r check must be in every reply', t(['G21', '{fb:n}'], { r: { fb: '*' } }), ['failed r.fb']],
  ['an r check is unchecked when no line gets a reply', t('~', { r: OK }), ['unchecked r.status']],
  ['an r check ignores the replies to before and after', t('G21', { r: OK, before: ['G7'], after: ['G7'] }), []],
  ['an r check compares the status exactly, at any precision', t('/G0', { r: OK, precision: 5 }), ['failed r.status']],
  ['an r check sees a refusal in text mode', t('G7', { r: OK, before: ['{ej:0}'] }), ['failed r.status']],
  ['an r list is matched reply by reply', t(['G7', '{fb:n}'], { r: [{ status: 131 }, { fb: '*' }] }), []],
  [
    'an r list fails when the replies come in another order',
    t(['G21', 'G7'], { r: [{ status: 131 }, OK] }),
    ['failed r[0].status', 'failed r[1].status'],
  ],
  ['an r list fails on one reply too many', t(['G21', 'G7'], { r: [OK] }), ['failed r.length']],
  ['an r list fails on one reply too few', t('G21', { r: [OK, {}] }), ['failed r.length']],
  ['an sr check uses the latest values', t([MOVE, 'X4'], { sr: { posx: 4, stat: 3 } }), []],
  [
    'an sr check fails on a position that the machine only passed through',
    t([MOVE, 'X0'], { sr: { posx: 10 } }),
    ['failed sr.posx'],
  ],
  ['an sr check passes within the precision', t(MOVE, { sr: { posx: 10.001 }, precision: 0.001 }), []],
  [
    'an sr check compares stat exactly, at any precision',
    t(MOVE, { sr: { stat: 4 }, precision: 1 }),
    ['failed sr.stat'],
  ],
  [
    'an sr check fails on a wrong value for a key that did not change',
    t(MOVE, { sr: { posy: 1 }, before: ['G0 X1'] }),
    ['failed sr.posy'],
  ],
  ...[
    [true, ['failed sr.xvm', 'failed sr.nope']],
    [undefined, ['failed sr.nope']],
    [false, ['unchecked sr.nope']],
  ].map(([fail_missing_sr, checks]) => [
    `an sr check on keys that are not reported follows fail_missing_sr: ${fail_missing_sr}`,
    t(MOVE, { sr: { posy: 0, xvm: '*', nope: 1 }, fail_missing_sr }),
    checks,
  ]),
  [
    'an sr check never queries a key whose query has a side effect',
    t('G21', { sr: { er: '*' }, fail_returned_er: true }),
    ['failed sr.er'],
  ],
  [
    'an er check passes when one exception report has all its keys',
    t('{er:n}', { er: { st: 29, msg: '*' }, fail_returned_er: true }),
    [],
  ],
  ['an er check fails on a different exception report', t('{er:n}', { er: { st: 30, msg: '*' } }), ['failed er.st']],
  ['an er check fails when no exception is reported', t('G21', { er: { st: 29 } }), ['failed er.st']],
  ['an empty er object checks nothing', t('{er:n}', { er: {} }), []],
  [
    'fail_returned_er fails a test on an unexpected exception report',
    t('{er:n}', { er: { display: false }, fail_returned_er: true }),
    ['failed er'],
  ],
  ['an always check passes when every report matches', t(MOVE, { always: { vel: { $lte: 600 } } }), []],
  [
    'an always check fails when a report during the move does not match',
    t([MOVE, 'X0'], { always: { posx: { $lt: 5 } } }),
    ['failed always.posx'],
  ],
  [
    'an always check is marginal when a report comes within the margin',
    t([MOVE, 'X0'], { always: { vel: { $lt: 610, $margin: 20 } } }),
    ['marginal always.vel'],
  ],
  [
    'an always check is unchecked for a key that is never reported',
    t(MOVE, { always: { xvm: 1 } }),
    ['unchecked always.xvm'],
  ],
  ['a duration check passes within its tolerance', t('G4 P1', { duration: { $near: 1.05, $tol: 0.05 } }), []],
  ['a duration check fails when the test is too quick', t('G4 P0.5', { duration: { $gte: 1 } }), ['failed duration']],
  ['the listen time does not count in the duration', t('G21', { duration: { $lt: 0.1 }, listen: 2 }), []],
  ['a text check passes on matching text', t('{defa:n}', { text: { $regex: 'defa' } }), []],
  ['a text check fails when no text came', t('G21', { text: '*' }), ['failed text']],
  [
    'an until step waits for its state',
    t(['G1 F600 X30', 'until {posx:{$gte:10}}', '!', 'until {stat:6,vel:0}'], { sr: { posx: { $gte: 10, $lt: 15 } } }),
    [],
  ],
  ['an until step fails on an unknown key', t(['until {nope:1}', MOVE]), ['failed until']],
  ['a capture fails when the value is missing', t('G21', { capture: { old: 'r.xvm' } }), ['failed capture.old']],
  ['an ask check is unchecked without an operator', t('G21', { ask: 'Is it on?' }), ['unchecked ask']],
  ['a snapshot check fails when no snapshot is stored', t('{x:n}', { snapshot: true }), ['failed snapshot']],
];

describe.each([G2, TINYG])('on $firmware,', (model) => {
  it.each(VERDICTS)('%s', async (_, object, expected) => {
    const [test] = (await runOn(model, [object])).tests;
    const notable = test.checks.filter(({ outcome, marginal }) => outcome !== 'passed' || marginal);
    expect(notable.map(({ outcome, marginal, path }) => `${marginal ? 'marginal' : outcome} ${path}`)).toEqual(
      expected,
    );
    expect(test.outcome).toBe(expected.some((check) => check.startsWith('failed')) ? 'failed' : 'passed');
  });

  it('the record says which values were reported and which were polled', async () => {
    const [test] = (await runOn(model, [t(MOVE, { before: ['G0 X1', 'del 1'], sr: { posx: 10, posy: 0, xvm: '*' } })]))
      .tests;
    expect(test.checks.map(({ source }) => source)).toEqual(['reported', 'polled', 'polled']);
    expect(test.status).toMatchObject({ posx: 10, posy: 0, stat: 3 });
    expect(test.status).not.toHaveProperty('qr');
  });

  it("a check uses the board's own report, not the value that a query would give", async () => {
    const faults = { incoming: (line) => (line.startsWith('{"sr"') ? line.replace(/"posx":10\b/, '"posx":11') : line) };
    expect(failures((await runOn(model, [t(MOVE, { sr: { posx: 10 } })], { faults })).tests[0])).toMatchObject([
      { actual: 11 },
    ]);
  });

  it('a test that would fail waits 1.5 s for a late report', async () => {
    const late = (ms) => (clock) => ({
      outgoing: once(/G21/, (data, tap) => clock.after(ms, () => tap.inject('{"er":{"st":7}}\n')) && data),
    });
    const outcomeAfter = async (ms) =>
      (await runOn(model, [t('G21', { er: { st: 7 } })], { faults: late(ms) })).outcomes[0];
    expect([await outcomeAfter(1400), await outcomeAfter(1900)]).toEqual(['passed', 'failed']);
  });

  it('a test keeps listening for its listen time', async () => {
    const faults = (clock) => ({
      outgoing: once(/G21/, (data, tap) => clock.after(2500, () => tap.inject('{"er":{"st":7}}\n')) && data),
    });
    const outcomeWith = async (listen) =>
      (await runOn(model, [t('G21', { listen, fail_returned_er: true })], { faults })).outcomes[0];
    expect([await outcomeWith(2), await outcomeWith(3)]).toEqual(['passed', 'failed']);
  });

  it('a move is timed to its end, not to its final report', async () => {
    const seconds = async (sr) => (await runOn(model, [t(MOVE, { sr, duration: '*' })])).tests[0].checks.at(-1).actual;
    expect(Math.abs((await seconds({ posx: 10 })) - (await seconds(undefined)))).toBeLessThan(0.04);
  });

  it('a lost final report is noticed while a move is timed', async () => {
    const { tests } = await runOn({ ...model, defect: 'lost-final-report' }, [
      t(MOVE, { sr: { posx: 10 }, duration: '*' }),
    ]);
    expect(failures(tests[0])[0].note).toContain('final status report');
  });

  it('a value of nan fails every limit', async () => {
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

  it('a timeout names what an until step was waiting for', async () => {
    expect((await runOn(model, [t('until {stat:6}', { timeout: 2 })])).tests[0].reason).toContain(
      'timed out after 2 s waiting for the state {"stat":6}',
    );
  });

  it('an until step does not take the target of a move for the position', async () => {
    const { events } = await runOn(model, [t([MOVE, 'until {posx:10}', 'G21'])]);
    expect(events.find(({ data }) => data === 'G21\n').t).toBeGreaterThan(1000);
  });

  it('an unchecked check fails its test under --strict', async () => {
    const { record, tests } = await runOn(model, [t('~', { r: OK })], { strict: true });
    expect([record.outcome, tests[0].reason]).toEqual(['failed', expect.stringContaining('--strict')]);
  });
});
