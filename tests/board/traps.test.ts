import { describe, expect, it } from 'vitest';
import { BOARDS, failures, G2, G2_100, runOn, TINYG, t } from '../support/bench.js';
import { once } from '../support/faults.js';
import { tryNaively } from '../support/naive.js';

const G2S = [G2, G2_100];
const OK = { status: 0 };
const HOLD = ['G1 F600 X30', 'del 1', '!'];
const moves = (count) => Array.from({ length: count }, (_, i) => `G1 F800 X${(i % 2) + 1}.000 Y0.000`);

/** Each is a test that must pass with the machine at rest, and the way in which a naive rule fails on it. */
const TRAPS = [
  {
    name: 'a reply means queued, not done',
    send: ['G1 F600 X10'],
    r: OK,
    sr: { posx: 10, stat: 3 },
    naive: ['count replies', 'early'],
  },
  { name: 'the 31 ms start delay', on: G2S, send: ['M8'], sr: { cof: 1 }, naive: ['poll stat', 'early'] },
  {
    name: 'the target shown as the position',
    on: [G2],
    send: ['G1 F600 X10'],
    sr: { posx: 10, vel: 0 },
    naive: ['poll until posx is 10', 'early'],
  },
  {
    name: 'a move of no length',
    on: [TINYG],
    send: ['G0 X0'],
    r: OK,
    sr: { posx: 0, stat: 1 },
    naive: ['wait for a report of a stop', 'never'],
  },
  { name: 'a move of no length', on: G2S, before: ['G0 X1'], send: ['G0 X1'], sr: { posx: 1, stat: 3 } },
  { name: 'a lone dwell', send: ['G4 P3'], duration: { $gte: 3, $lt: 3.2 }, naive: ['poll until qr is idle', 'early'] },
  { name: 'a final dwell', send: ['G0 X1', 'G4 P3'], sr: { stat: 3 }, naive: ['wait for a report of a stop', 'early'] },
  {
    name: 'two final dwells',
    send: ['G4 P1', 'G4 P1'],
    duration: { $gte: 2 },
    naive: ['poll until qr is idle', 'early'],
  },
  {
    name: 'a long dwell before a move',
    send: ['G4 P3', 'G0 X1'],
    sr: { posx: 1 },
    duration: { $gte: 3, $lt: 4 },
    naive: ['wait for 1.5 s of silence', 'early'],
  },
  {
    name: 'a dwell before a move of no length',
    send: ['G0 X1', 'G4 P2', 'G0 X1'],
    duration: { $gte: 2 },
    naive: ['poll until qr is idle', 'early'],
  },
  {
    name: 'a dwell before an M code',
    send: ['G4 P2', 'M8'],
    duration: { $gte: 2, $lt: 2.2 },
    naive: ['poll stat', 'early'],
  },
  {
    name: 'spin-up',
    on: [G2],
    before: ['{spde:2}'],
    send: ['M3 S1000'],
    sr: { spc: 1 },
    naive: ['poll until qr is idle', 'early'],
  },
  {
    name: 'M0 parks the move behind it',
    on: [G2],
    send: ['G1 F1200 X5', 'M0', 'X10'],
    sr: { stat: 3 },
    rest: 'parked',
    naive: ['poll until qr is idle', 'never'],
  },
  {
    name: 'M30 parks the move behind it',
    on: [G2],
    send: ['M30', 'G0 X5'],
    sr: { stat: 4 },
    rest: 'parked',
    naive: ['poll until qr is idle', 'never'],
  },
  {
    name: 'after M0 the next move runs as stopped',
    on: [G2_100, TINYG],
    send: ['G1 F600 X2', 'M0', 'X10'],
    sr: { posx: 10 },
    naive: ['poll stat', 'early'],
  },
  {
    name: 'an arc keeps lines unread',
    send: ['G2 F800 I10', 'G80', '{fb:n}'],
    r: [OK, OK, { fb: '*' }],
    naive: ['count replies', 'early'],
  },
  {
    name: 'a hold',
    send: HOLD,
    sr: { stat: 6, vel: 0 },
    rest: 'held',
    naive: ['wait for a report of a stop', 'never'],
  },
  {
    name: 'a hold that lifts Z',
    on: [G2],
    before: ['{zl:5}'],
    send: HOLD,
    sr: { posz: 5, vel: 0 },
    rest: 'held',
    naive: ['poll stat', 'never'],
  },
  {
    name: 'a resume that waits for the spindle',
    on: [G2],
    before: ['{spde:2}', 'M3 S100'],
    send: [...HOLD, 'del 1', '~'],
    sr: { posx: 30 },
    naive: ['count replies', 'early'],
  },
  {
    name: 'a hold in an arc, where nothing can be asked',
    on: [TINYG],
    send: ['G2 F400 I10', 'del 1', '!'],
    sr: { stat: 6 },
    rest: 'held',
    naive: ['poll stat', 'lost bytes'],
  },
  {
    name: 'a hold before motion begins is dropped',
    on: [G2],
    send: ['G1 F1200 X30', '!'],
    sr: { posx: 30, stat: 3 },
    naive: ['count replies', 'early'],
  },
  {
    name: 'a hold during a dwell comes after it',
    on: [G2],
    send: ['G4 P2', 'G1 F600 X30', 'del 0.4', '!'],
    sr: { stat: 6 },
    rest: 'held',
    naive: ['wait for 1.5 s of silence', 'early'],
  },
  {
    name: 'a flush drops replies',
    on: [G2],
    send: [...HOLD, 'del 0.5', 'G0 Y1', 'G0 Y2', '%'],
    r: OK,
    sr: { posy: 0, stat: 3 },
    naive: ['count replies', 'never'],
  },
  { name: 'a flush drops a backlog', send: [...moves(60), 'del 0.2', '!%'], r: OK, sr: { stat: 3 } },
  {
    name: 'a kill',
    on: [G2],
    send: ['M3 S100', 'G1 F600 X30', 'del 0.5', '\x04'],
    sr: { stat: 4, spc: 0 },
    er: { st: 207 },
  },
  { name: 'a flush outside a hold swallows nothing', send: ['%', '{fb:n}'], r: [{ fb: '*' }] },
  {
    name: 'polling fills the buffer in a hold',
    on: [G2],
    send: [...HOLD, 'del 0.5', 'G90'],
    sr: { stat: 6 },
    rest: 'held',
    naive: ['poll stat', 'wedged'],
  },
  {
    name: 'several replies to one line',
    send: ['{m:n}', '{fb:n}'],
    r: [{ 1: '*' }, { 2: '*' }, { 3: '*' }, { 4: '*' }, { fb: '*' }],
  },
  { name: 'two replies to restoring the defaults', on: G2S, send: ['{defa:t}'], r: [{ status: 15 }, { defa: 1 }] },
  { name: 'a reply shaped like the banner', on: [TINYG], send: ['{defa:t}', '{fb:n}'], r: [{ status: 15 }, OK] },
  { name: 'text before a reply', send: ['{defa:n}'], r: OK, text: { $regex: 'defa' } },
  {
    name: 'lines that earn no reply',
    on: G2S,
    send: ['', '  ', '\x05', '$nope', '{fb:n}'],
    r: [{ fb: '*' }],
    naive: ['count replies', 'never'],
  },
  {
    name: 'a lone space and ENQ earn a reply',
    on: [TINYG],
    send: ['', ' ', '\x05', '{fb:n}'],
    r: [OK, OK, { fb: '*' }],
  },
  {
    name: 'JSON overtakes unread G-code',
    on: G2S,
    send: ['G2 F3000 I10', 'G10 L2 P2 X5', '{g55x:n}'],
    r: [OK, OK, { g55x: 5 }],
  },
  {
    name: 'sv 0',
    before: ['{sv:0}'],
    send: ['G1 F600 X10'],
    sr: { posx: 10, stat: 3 },
    naive: ['wait for a report of a stop', 'never'],
  },
  {
    name: 'sv 0 and a report asked for on the way',
    before: ['{sv:0}'],
    send: ['G1 F600 X10', '{sr:n}'],
    sr: { posx: 10, stat: 3 },
  },
  {
    name: 'a report list without stat',
    before: ['{sr:{posx:t}}'],
    send: ['G1 F600 X10'],
    sr: { posx: 10, stat: 3 },
    naive: ['wait for a report of a stop', 'never'],
  },
  {
    name: 'a move that changes no reported key',
    before: ['{sr:{stat:t}}'],
    send: ['G1 F600 X16.3'],
    sr: { stat: 3, posx: 16.3 },
    precision: 0.001,
  },
  { name: 'a long status interval', before: ['{si:20000}'], send: ['G1 F600 X10'], sr: { posx: 10, stat: 3 } },
  {
    name: 'jv 0',
    before: ['{jv:0}'],
    send: ['G4 P2', 'G1 F600 X10'],
    sr: { posx: 10, posy: 0, stat: 3 },
    rest: 'silent',
    naive: ['count replies', 'never'],
    reads: true,
  },
  {
    name: 'jv 6',
    on: G2S,
    before: ['{jv:6}'],
    send: ['G0 X1', 'G7'],
    r: [{ status: 131 }],
    rest: 'silent',
    naive: ['poll stat', 'never'],
  },
  { name: 'back from jv 0', before: ['{jv:0}'], send: ['{jv:2}', '{fb:n}'], r: [{ jv: 2 }, { fb: '*' }] },
  {
    name: 'text mode',
    before: ['{ej:0}'],
    send: ['G1 F600 X10', '$xvm'],
    text: { $regex: '\\[xvm\\]' },
    rest: 'silent',
    naive: ['count replies', 'never'],
  },
  { name: 'back from text mode', before: ['{ej:0}'], send: ['$ej=1', '{fb:n}'], r: OK },
  {
    name: 'ej 2 follows the last command',
    on: G2S,
    before: ['{ej:2}'],
    send: ['$xvm', 'G0 X1', '{fb:n}', 'G0 X2'],
    r: [{ fb: '*' }, OK],
    sr: { posx: 2 },
  },
  { name: 'a $ line switches to text mode', on: [TINYG], send: ['$xvm'], text: { $regex: 'ok>' }, rest: 'silent' },
  {
    name: 'an alarm latches',
    on: [G2_100, TINYG],
    before: ['{sl:1}', 'G28.3 X0'],
    send: ['G0 X9999', 'G0 X1'],
    r: [{ status: { $gte: 220 } }, { status: { $in: [203, 204] } }],
    sr: { stat: 2 },
  },
  {
    name: 'an alarm does not latch',
    on: [G2],
    before: ['{sl:1}', 'G28.3 X0'],
    send: ['G1 F600 X10', 'X9999'],
    er: { st: 222 },
    sr: { posx: 10, stat: 3 },
  },
  {
    name: 'a reset that the test asks for',
    send: ['G0 X1', 'del 1', '\x18', '{posx:n}'],
    r: [OK, { msg: 'SYSTEM READY' }, { posx: 0 }],
  },
  { name: 'queue reports', before: ['{qv:2}'], send: moves(3), r: [OK, OK, OK], sr: { posx: 1 } },
  {
    name: 'the EEPROM hazard',
    on: [TINYG],
    send: ['{xvm:901}', '{yvm:902}', '{zvm:903}', '{avm:904}'],
    r: [{ xvm: 901 }, { yvm: 902 }, { zvm: 903 }, { avm: 904 }],
    naive: ['count replies', 'lost bytes'],
  },
  {
    name: 'G10 is saved later',
    on: [TINYG],
    before: ['{sv:0}'],
    send: ['G0 X3', 'N7 G10 L2 P2 X4 Y5 Z6'],
    r: [OK, OK],
    sr: { line: 7, g55x: 4 },
    naive: ['poll stat', 'lost bytes'],
  },
  {
    name: 'the 252-byte buffer',
    on: [TINYG],
    send: moves(80),
    r: OK,
    sr: { posx: 2 },
    naive: ['count replies', 'lost bytes'],
  },
  {
    name: 'the longest line behind an arc',
    on: [TINYG],
    send: ['G2 F800 I10', `G80 (${'x'.repeat(248)})`],
    r: [OK, OK],
    naive: ['count replies', 'lost bytes'],
  },
  { name: 'a full planner', on: G2S, send: moves(80), r: OK, sr: { posx: 2 }, naive: ['count replies', 'early'] },
  { name: 'a signal inside a comment', on: [TINYG], send: ['(stop! go~)', '{fb:n}'], r: [OK, { fb: '*' }] },
  {
    name: 'relaxed output, a nested footer, echo and LF CR',
    on: [TINYG],
    before: ['{js:0}', '{fd:1}', '{ee:1}', '{ec:1}'],
    send: ['{1:n}', '{"sr":{"posx":true,"stat":true}}', 'G0 X1'],
    r: OK,
    sr: { posx: 1, stat: 3 },
  },
  { name: 'a flush outside a hold costs no line', send: [...moves(60), 'X9', '%'], r: OK, sr: { posx: 9 } },
  { name: 'a kill parks the move behind it', on: [G2], send: ['\x04', 'G1 F600 X5'], sr: { stat: 4 }, rest: 'parked' },
  { name: 'a dwell before many moves of no length', send: ['G4 P3', ...Array(9).fill('G0 X0')], duration: { $gte: 3 } },
  { name: 'a dwell that a pause has outlasted', send: ['G4 P2', 'del 2'], duration: { $gte: 2, $lt: 2.2 } },
  { name: 'text mode in mid-move', send: ['G1 F600 X10', 'del 0.6', '{ej:0}'], rest: 'silent' },
  {
    name: 'text mode and back during a move',
    on: [TINYG],
    send: ['G1 F600 X5', '$stat', 'del 3', '{fv:n}'],
    sr: { posx: 5 },
  },
  { name: 'reports and replies off in mid-move', send: ['{jv:0}', 'G1 F600 X5', 'del 0.3', '{sv:0}'], rest: 'silent' },
  {
    name: 'jv 0 with a long status interval',
    before: ['{si:5000}', '{jv:0}'],
    send: ['G0 X5'],
    sr: { posx: 5 },
    rest: 'silent',
  },
  {
    name: 'G10 at jv 0',
    on: [TINYG],
    send: ['{jv:0}', 'G10 L2 P2 Z1', 'G1 F500 X5', '{jv:2}'],
    sr: { posx: 5, g55z: 1 },
  },
  {
    name: 'G10 at jv 0 in an open cycle',
    on: [TINYG],
    send: ['{jv:0}', '~', 'G10 L2 P2 Z1', '{jv:2}'],
    sr: { g55z: 1 },
  },
  { name: 'jv 0 outlasts a reset', on: [TINYG], send: ['{jv:0}', '\x18'], rest: 'silent' },
  {
    name: 'a queued line switches the reports off',
    on: [G2],
    send: ['G1 F600 X10', 'M100 ({sv:0})'],
    sr: { posx: 10, stat: 3 },
  },
  {
    name: 'the target is shown during spin-up',
    on: [G2],
    before: ['{spde:2}'],
    send: ['M3 S100', 'G1 F600 X30', 'until {posx:{$gte:5}}', '!'],
    sr: { posx: { $lt: 10 } },
    rest: 'held',
  },
];

const cases = TRAPS.flatMap(({ on = BOARDS, ...trap }) => on.map((model) => ({ ...trap, ...model, model })));

describe('traps', () => {
  it.each(cases)(
    '$firmware $build: $name',
    async ({ name, model, firmware, build, send, naive, rest = 'idle', reads, ...test }) => {
      if (naive) expect(await tryNaively(model, test.before ?? [], send, naive[0]), naive[0]).toBe(naive[1]);

      const first = reads ? [t('{fb:n}', { sr: { stat: 1 } })] : [];
      const { tests, rests, left, record } = await runOn(model, [...first, t(send, test)]);
      expect(tests.at(-1).checks.filter(({ outcome }) => outcome !== 'passed')).toEqual([]);
      expect(record.outcome).toBe('passed');
      expect(rests.findLast(({ phase }) => phase === 'send').rest).toBe(rest);
      expect(rests.filter(({ truth }) => !truth.atRest)).toEqual([]);
      expect(left).toMatchObject({ bytesLost: 0, wedged: false });
    },
  );
});

describe.each(BOARDS)('across tests on $firmware $build', (model) => {
  it('carries a hold into the next test, and gives a late reply to no later test', async () => {
    const { outcomes, tests, left } = await runOn(model, [
      t(HOLD, { sr: { stat: 6 }, after: ['G7', 'G0 Y1'] }),
      t('{stat:n}', { r: [{ stat: 6 }] }),
      t('~', { r: { status: 0 }, sr: { posx: 30, posy: 1, stat: 3 } }),
    ]);
    expect(outcomes).toEqual(['passed', 'passed', 'passed']);
    expect(tests[2].checks[0]).toMatchObject({ path: 'r.status', outcome: 'unchecked' });
    expect(left.atRest).toBe(true);
  });

  it('can still ask a machine that is held', async () => {
    const { tests } = await runOn(model, [t(HOLD), t('{fb:n}', { sr: { stat: 6, xvm: '*' } })]);
    expect(tests[1].checks.map(({ outcome, source }) => `${outcome} ${source}`)).toContain('passed polled');
    expect(tests[1].outcome).toBe('passed');
  });

  it('is not fooled by the late motor-timeout report', async () => {
    const { outcomes } = await runOn(model, [
      t(['{sv:2}', 'G0 X1']),
      t(['del 2.1', 'G4 P0.5', 'G1 F600 X10'], { sr: { posx: 10, stat: 3 } }),
      t(['G1 X0'], { sr: { posx: 10 } }),
    ]);
    expect(outcomes).toEqual(['passed', 'passed', 'failed']);
  });

  it('names a line that is too long before anything of the test is sent', async () => {
    const limit = model === TINYG ? 254 : 511;
    const comment = (bytes) => `(${'x'.repeat(bytes - 2)})`;
    const { outcomes, tests, sent } = await runOn(model, [
      t(comment(limit), { r: OK }),
      t(['G0 X1', comment(limit + 1)]),
      t('{fb:n}', { r: OK }),
    ]);
    expect(outcomes).toEqual(['passed', 'failed', 'passed']);
    expect(failures(tests[1])).toMatchObject([
      { path: 'send', note: expect.stringMatching(`too long.* ${limit + 1} bytes`) },
    ]);
    expect(sent()).toEqual([comment(limit), '{fb:n}']);
  });

  it('sends only read-only queries of its own, and takes no fixed wait', async () => {
    const objects = Array.from({ length: 50 }, () => t('{xvm:n}', { r: OK, sr: { stat: 1 } }));
    const { sent, events, record, elapsedMs } = await runOn(model, objects);
    expect(record.summary.passed).toBe(50);
    expect(new Set(events.filter(({ dir }) => dir === 'tx').map(({ own }) => own))).toEqual(
      new Set(['connect', 'query', undefined]),
    );
    for (const line of [...sent('query'), ...sent('connect')]) expect(line).toMatch(/^ ?\{[\w?]+:n(,\w+:n)*\}$/);
    expect(elapsedMs).toBeLessThan(1000);
  });

  it('asks nothing while a move with sr checks runs', async () => {
    const { events, tests } = await runOn(model, [t('G1 F600 X30', { sr: { posx: 30, posy: 0 } })]);
    const reports = events.filter(({ message }) => message?.kind === 'report' && message.body.stat);
    const [from, to] = [
      reports.find(({ message }) => message.body.stat === 5).t + 20,
      reports.find(({ message }) => message.body.stat === 3).t,
    ];
    expect(events.filter(({ dir, t }) => dir === 'tx' && t > from && t < to)).toEqual([]);
    expect(tests[0].checks[0]).toMatchObject({ outcome: 'passed', source: 'reported' });
  });

  it('fails sr checks when the final report is lost, though polling would have hidden it', async () => {
    const { tests, board } = await runOn({ ...model, defect: 'lost-final-report' }, [
      t('G1 F600 X10', { sr: { posx: 10, stat: 3 } }),
    ]);
    expect(failures(tests[0])[0].note).toContain('the final status report never came');
    expect(board.stop.confirmed).toBe(true);
  });

  it('sends a signal on time while an earlier line is unread', async () => {
    const { events } = await runOn(model, [t(['G2 F400 I20', 'G90', 'del 0.5', '!', 'del 0.5', '~'])]);
    const at = (line) => events.find(({ dir, data }) => dir === 'tx' && data.trim() === line).t;
    expect(at('!') - at('G90')).toBeCloseTo(500, -1);
    expect(at('~') - at('!')).toBeCloseTo(500, -1);
  });
});

describe('a hold with G-code unread on g2core', () => {
  it('fails r checks on a line that it has not read', async () => {
    const { tests } = await runOn(G2, [t([...HOLD, 'del 0.5', 'G0 Y1'], { r: OK })]);
    expect(failures(tests[0])[0].note).toContain('G0 Y1 got no reply: the machine is held');
  });

  it('keeps room for a resume however many tests follow', async () => {
    const queries = Array.from({ length: 150 }, () => t('{xvm:n}', { r: OK }));
    const { tests, left } = await runOn(G2, [
      t([...HOLD, 'del 0.5', 'G0 Y1']),
      ...queries,
      t('~', { sr: { posy: 1 } }),
    ]);
    expect(failures(tests.at(-2))[0].note).toContain('could lock the board up');
    expect(tests.at(-1).outcome).toBe('passed');
    expect(left.wedged).toBe(false);
  });

  it('resumes a machine that an earlier test parked', async () => {
    const { outcomes, tests } = await runOn(G2, [
      t(['G1 F1200 X5', 'M0', 'X10']),
      t('{fb:n}', { r: OK }),
      t('~', { sr: { mpox: 10 } }),
    ]);
    expect(outcomes).toEqual(['passed', 'passed', 'passed']);
    expect(tests[0].warnings[0]).toContain('parked');
  });
});

it('waits for a second sample after a cycle, as one can fall between its stages', async () => {
  const faults = { incoming: once(/"hold"/, () => '{"r":{"qr":48,"hold":0,"stat":3},"f":[1,0,22]}\n', /G2/) };
  expect((await runOn(G2, [t('G2 F600 I2')], { faults })).rests.at(-1).truth.atRest).toBe(true);
});

it('keeps a G10 from a held TinyG until the hold is over', async () => {
  const { outcomes, left } = await runOn(TINYG, [t([...HOLD, 'G10 L2 P2 X7']), t('~', { sr: { g55x: 7, posx: 30 } })]);
  expect([outcomes, left.bytesLost]).toEqual([['passed', 'passed'], 0]);
});
