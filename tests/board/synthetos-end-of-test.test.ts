import { describe, expect, it } from 'vitest';
import { ALL_BUILDS, BOARDS, failures, G2, G2_100, runOn, TINYG, TINYG_449, t } from '../support/bench.js';
import { once } from '../support/faults.js';
import { tryNaively } from '../support/naive-runner.js';

const G2S = [G2, G2_100];
const OK = { status: 0 };
const HOLD = ['G1 F600 X30', 'del 1', '!'];
const moves = (count) => Array.from({ length: count }, (_, i) => `G1 F800 X${(i % 2) + 1}.000 Y0.000`);

/**
 * Each case is a test that must pass, with the machine at rest when it is judged. `naive` names a simpler rule for the end
 * of a test and how that rule goes wrong here, which proves that the case is a real trap.
 */
const CASES = [
  {
    name: 'a test waits for its move, because a reply only means that the line is queued',
    send: ['G1 F600 X10'],
    r: OK,
    sr: { posx: 10, stat: 3 },
    naive: ['count replies', 'early'],
  },
  {
    name: 'a test waits out the 31 ms before queued work starts',
    on: G2S,
    send: ['M8'],
    sr: { cof: 1 },
    naive: ['poll stat', 'early'],
  },
  {
    name: 'a test does not end when the board shows the target as its position',
    on: [G2],
    send: ['G1 F600 X10'],
    sr: { posx: 10, vel: 0 },
    naive: ['poll until posx is 10', 'early'],
  },
  {
    name: 'a move of zero length ends its test although no status report comes',
    on: [TINYG],
    send: ['G0 X0'],
    r: OK,
    sr: { posx: 0, stat: 1 },
    naive: ['wait for a report of a stop', 'never'],
  },
  {
    name: 'a move of zero length after another move ends its test',
    on: G2S,
    before: ['G0 X1'],
    send: ['G0 X1'],
    sr: { posx: 1, stat: 3 },
  },
  {
    name: 'a dwell on its own is waited for and timed',
    send: ['G4 P3'],
    duration: { $gte: 3, $lt: 3.2 },
    naive: ['poll until qr is idle', 'early'],
  },
  {
    name: 'a dwell after the last move is waited for',
    send: ['G0 X1', 'G4 P3'],
    sr: { stat: 3 },
    naive: ['wait for a report of a stop', 'early'],
  },
  {
    name: 'two dwells in a row are both waited for',
    send: ['G4 P1', 'G4 P1'],
    duration: { $gte: 2 },
    naive: ['poll until qr is idle', 'early'],
  },
  {
    name: 'a move after a long, silent dwell is waited for',
    send: ['G4 P3', 'G0 X1'],
    sr: { posx: 1 },
    duration: { $gte: 3, $lt: 4 },
    naive: ['wait for 1.5 s of silence', 'early'],
  },
  {
    name: 'a dwell before a move of zero length is waited for',
    send: ['G0 X1', 'G4 P2', 'G0 X1'],
    duration: { $gte: 2 },
    naive: ['poll until qr is idle', 'early'],
  },
  {
    name: 'a dwell before an M code is waited for',
    send: ['G4 P2', 'M8'],
    duration: { $gte: 2, $lt: 2.2 },
    naive: ['poll stat', 'early'],
  },
  {
    name: 'the spin-up delay of the spindle is waited for',
    on: [G2],
    before: ['{spde:2}'],
    send: ['M3 S1000'],
    sr: { spc: 1 },
    naive: ['poll until qr is idle', 'early'],
  },
  {
    name: 'a test ends as parked when M0 keeps the next move from starting',
    on: [G2],
    send: ['G1 F1200 X5', 'M0', 'X10'],
    sr: { stat: 3 },
    rest: 'parked',
    naive: ['poll until qr is idle', 'never'],
  },
  {
    name: 'a test ends as parked when M30 keeps the next move from starting',
    on: [G2],
    send: ['M30', 'G0 X5'],
    sr: { stat: 4 },
    rest: 'parked',
    naive: ['poll until qr is idle', 'never'],
  },
  {
    name: 'a move after M0 is waited for although the board reports a stop while it runs',
    on: [G2_100, TINYG],
    send: ['G1 F600 X2', 'M0', 'X10'],
    sr: { posx: 10 },
    naive: ['poll stat', 'early'],
  },
  {
    name: 'lines that stay unread during an arc get their replies',
    send: ['G2 F800 I10', 'G80', '{fb:n}'],
    r: [OK, OK, { fb: '*' }],
    naive: ['count replies', 'early'],
  },
  {
    name: 'a test that ends in a feed hold is judged as held',
    send: HOLD,
    sr: { stat: 6, vel: 0 },
    rest: 'held',
    naive: ['wait for a report of a stop', 'never'],
  },
  {
    name: 'a feed hold that lifts Z is judged after the lift',
    on: [G2],
    before: ['{zl:5}'],
    send: HOLD,
    sr: { posz: 5, vel: 0 },
    rest: 'held',
    naive: ['poll stat', 'never'],
  },
  {
    name: 'a resume that waits for the spindle is followed to the end of the move',
    on: [G2],
    before: ['{spde:2}', 'M3 S100'],
    send: [...HOLD, 'del 1', '~'],
    sr: { posx: 30 },
    naive: ['count replies', 'early'],
  },
  {
    name: 'a feed hold in an arc is recognised although the board answers no query',
    on: [TINYG],
    send: ['G2 F400 I10', 'del 1', '!'],
    sr: { stat: 6 },
    rest: 'held',
    naive: ['poll stat', 'lost bytes'],
  },
  {
    name: 'a move is waited for when the board drops a feed hold sent before the motion began',
    on: [G2],
    send: ['G1 F1200 X30', '!'],
    sr: { posx: 30, stat: 3 },
    naive: ['count replies', 'early'],
  },
  {
    name: 'a feed hold sent during a dwell is waited for until the dwell is over',
    on: [G2],
    send: ['G4 P2', 'G1 F600 X30', 'del 0.4', '!'],
    sr: { stat: 6 },
    rest: 'held',
    naive: ['wait for 1.5 s of silence', 'early'],
  },
  {
    name: 'no reply is awaited for lines that a queue flush has dropped',
    on: [G2],
    send: [...HOLD, 'del 0.5', 'G0 Y1', 'G0 Y2', '%'],
    r: OK,
    sr: { posy: 0, stat: 3 },
    naive: ['count replies', 'never'],
  },
  {
    name: 'a queue flush in the middle of a long list of moves ends the test',
    send: [...moves(60), 'del 0.2', '!%'],
    r: OK,
    sr: { stat: 3 },
  },
  {
    name: 'a job kill ends the test with the spindle off',
    on: [G2],
    send: ['M3 S100', 'G1 F600 X30', 'del 0.5', '\x04'],
    sr: { stat: 4, spc: 0 },
    er: { st: 207 },
  },
  { name: 'a queue flush outside a feed hold does not swallow the next line', send: ['%', '{fb:n}'], r: [{ fb: '*' }] },
  {
    name: 'queries do not fill the input buffer of a held board',
    on: [G2],
    send: [...HOLD, 'del 0.5', 'G90'],
    sr: { stat: 6 },
    rest: 'held',
    naive: ['poll stat', 'wedged'],
  },
  {
    name: 'several replies to one line are all given to that line',
    send: ['{m:n}', '{fb:n}'],
    r: [{ 1: '*' }, { 2: '*' }, { 3: '*' }, { 4: '*' }, { fb: '*' }],
  },
  {
    name: 'both replies to restoring the defaults are given to that line',
    on: G2S,
    send: ['{defa:t}'],
    r: [{ status: 15 }, { defa: 1 }],
  },
  {
    name: 'a reply that looks like the start-up banner is not taken for a restart',
    on: [TINYG],
    send: ['{defa:t}', '{fb:n}'],
    r: [{ status: 15 }, OK],
  },
  {
    name: 'text that comes before a reply is kept for the text check',
    send: ['{defa:n}'],
    r: OK,
    text: { $regex: 'defa' },
  },
  {
    name: 'no reply is awaited for blank lines, ENQ or an unknown $ command',
    on: G2S,
    send: ['', '  ', '\x05', '$nope', '{fb:n}'],
    r: [{ fb: '*' }],
    naive: ['count replies', 'never'],
  },
  {
    name: 'a single space and ENQ each get a reply',
    on: [TINYG],
    send: ['', ' ', '\x05', '{fb:n}'],
    r: [OK, OK, { fb: '*' }],
  },
  {
    name: 'a JSON line does not overtake G-code that is still unread',
    on: G2S,
    send: ['G2 F3000 I10', 'G10 L2 P2 X5', '{g55x:n}'],
    r: [OK, OK, { g55x: 5 }],
  },
  {
    name: 'the end of a move is found with status reports off (sv 0)',
    before: ['{sv:0}'],
    send: ['G1 F600 X10'],
    sr: { posx: 10, stat: 3 },
    naive: ['wait for a report of a stop', 'never'],
  },
  {
    name: 'a report that the test asks for during a move does not end the test (sv 0)',
    before: ['{sv:0}'],
    send: ['G1 F600 X10', '{sr:n}'],
    sr: { posx: 10, stat: 3 },
  },
  {
    name: 'the end of a move is found when status reports leave out stat',
    before: ['{sr:{posx:t}}'],
    send: ['G1 F600 X10'],
    sr: { posx: 10, stat: 3 },
    naive: ['wait for a report of a stop', 'never'],
  },
  {
    name: 'the end of a move is found when the move changes no reported key',
    before: ['{sr:{stat:t}}'],
    send: ['G1 F600 X16.3'],
    sr: { stat: 3, posx: 16.3 },
    precision: 0.001,
  },
  {
    name: 'the end of a move is found with a long status interval',
    before: ['{si:20000}'],
    send: ['G1 F600 X10'],
    sr: { posx: 10, stat: 3 },
  },
  {
    name: 'the end of a move is found with replies off (jv 0)',
    before: ['{jv:0}'],
    send: ['G4 P2', 'G1 F600 X10'],
    sr: { posx: 10, posy: 0, stat: 3 },
    rest: 'silent',
    naive: ['count replies', 'never'],
    reads: true,
  },
  {
    name: 'a test ends when only errors get a reply (jv 6)',
    on: G2S,
    before: ['{jv:6}'],
    send: ['G0 X1', 'G7'],
    r: [{ status: 131 }],
    rest: 'silent',
    naive: ['poll stat', 'never'],
  },
  {
    name: 'replies are matched again after they are switched back on',
    before: ['{jv:0}'],
    send: ['{jv:2}', '{fb:n}'],
    r: [{ jv: 2 }, { fb: '*' }],
  },
  {
    name: 'a test in text mode ends, and its text is checked',
    before: ['{ej:0}'],
    send: ['G1 F600 X10', '$xvm'],
    text: { $regex: '\\[xvm\\]' },
    rest: 'silent',
    naive: ['count replies', 'never'],
  },
  { name: 'replies are matched again after text mode is left', before: ['{ej:0}'], send: ['$ej=1', '{fb:n}'], r: OK },
  {
    name: 'replies are matched when each command chooses text or JSON (ej 2)',
    on: G2S,
    before: ['{ej:2}'],
    send: ['$xvm', 'G0 X1', '{fb:n}', 'G0 X2'],
    r: [{ fb: '*' }, OK],
    sr: { posx: 2 },
  },
  {
    name: 'a $ line is known to switch the board to text mode',
    on: [TINYG],
    send: ['$xvm'],
    text: { $regex: 'ok>' },
    rest: 'silent',
  },
  {
    name: 'a test ends in an alarm that refuses the lines after it',
    on: [G2_100, TINYG],
    before: ['{sl:1}', 'G28.3 X0'],
    send: ['G0 X9999', 'G0 X1'],
    r: [{ status: { $gte: 220 } }, { status: { $in: [203, 204] } }],
    sr: { stat: 2 },
  },
  {
    name: 'a test ends after a soft limit alarm that does not latch',
    on: [G2],
    before: ['{sl:1}', 'G28.3 X0'],
    send: ['G1 F600 X10', 'X9999'],
    er: { st: 222 },
    sr: { posx: 10, stat: 3 },
  },
  {
    name: 'a reset that the test sends is not a fault',
    send: ['G0 X1', 'del 1', '\x18', '{posx:n}'],
    r: [OK, { msg: 'SYSTEM READY' }, { posx: 0 }],
  },
  {
    name: 'queue reports are not taken for replies',
    before: ['{qv:2}'],
    send: moves(3),
    r: [OK, OK, OK],
    sr: { posx: 1 },
  },
  {
    name: 'no byte is lost while settings are written to the EEPROM',
    on: [TINYG],
    send: ['{xvm:901}', '{yvm:902}', '{zvm:903}', '{avm:904}'],
    r: [{ xvm: 901 }, { yvm: 902 }, { zvm: 903 }, { avm: 904 }],
    naive: ['count replies', 'lost bytes'],
  },
  {
    name: 'no byte is lost when a G10 offset is saved after the move before it',
    on: [TINYG],
    before: ['{sv:0}'],
    send: ['G0 X3', 'N7 G10 L2 P2 X4 Y5 Z6'],
    r: [OK, OK],
    sr: { line: 7, g55x: 4 },
    naive: ['poll stat', 'lost bytes'],
  },
  {
    name: 'a long list of moves does not overflow the 252-byte input buffer',
    on: [TINYG],
    send: moves(80),
    r: OK,
    sr: { posx: 2 },
    naive: ['count replies', 'lost bytes'],
  },
  {
    name: 'the longest allowed line does not overflow the input buffer during an arc',
    on: [TINYG],
    send: ['G2 F800 I10', `G80 (${'x'.repeat(248)})`],
    r: [OK, OK],
    naive: ['count replies', 'lost bytes'],
  },
  {
    name: 'more moves than the planner holds are all waited for',
    on: G2S,
    send: moves(80),
    r: OK,
    sr: { posx: 2 },
    naive: ['count replies', 'early'],
  },
  {
    name: 'a ! or ~ inside a comment does not confuse the replies',
    on: [TINYG],
    send: ['(stop! go~)', '{fb:n}'],
    r: [OK, { fb: '*' }],
  },
  {
    name: 'replies are read with relaxed JSON, a nested footer, echo and LF CR line ends',
    on: [TINYG],
    before: ['{js:0}', '{fd:1}', '{ee:1}', '{ec:1}'],
    send: ['{1:n}', '{"sr":{"posx":true,"stat":true}}', 'G0 X1'],
    r: OK,
    sr: { posx: 1, stat: 3 },
  },
  {
    name: 'a queue flush outside a feed hold drops none of the waiting lines',
    send: [...moves(60), 'X9', '%'],
    r: OK,
    sr: { posx: 9 },
  },
  {
    name: 'a test ends as parked when a job kill keeps the next move from starting',
    on: [G2],
    send: ['\x04', 'G1 F600 X5'],
    sr: { stat: 4 },
    rest: 'parked',
  },
  {
    name: 'a dwell before many moves of zero length is waited for',
    send: ['G4 P3', ...Array(9).fill('G0 X0')],
    duration: { $gte: 3 },
  },
  {
    name: 'a dwell that ends during a del step is not waited for again',
    send: ['G4 P2', 'del 2'],
    duration: { $gte: 2, $lt: 2.2 },
  },
  {
    name: 'a test that switches to text mode during a move ends at rest',
    send: ['G1 F600 X10', 'del 0.6', '{ej:0}'],
    rest: 'silent',
  },
  {
    name: 'a move is followed through a switch to text mode and back',
    on: [TINYG],
    send: ['G1 F600 X5', '$stat', 'del 3', '{fv:n}'],
    sr: { posx: 5 },
  },
  {
    name: 'a test that switches replies and reports off during a move ends at rest',
    send: ['{jv:0}', 'G1 F600 X5', 'del 0.3', '{sv:0}'],
    rest: 'silent',
  },
  {
    name: 'the end of a move is found with replies off and a long status interval',
    before: ['{si:5000}', '{jv:0}'],
    send: ['G0 X5'],
    sr: { posx: 5 },
    rest: 'silent',
  },
  {
    name: 'no byte is lost when G10 is saved with replies off',
    on: [TINYG],
    send: ['{jv:0}', 'G10 L2 P2 Z1', 'G1 F500 X5', '{jv:2}'],
    sr: { posx: 5, g55z: 1 },
  },
  {
    name: 'no byte is lost when G10 is saved with replies off after a cycle start',
    on: [TINYG],
    send: ['{jv:0}', '~', 'G10 L2 P2 Z1', '{jv:2}'],
    sr: { g55z: 1 },
  },
  { name: 'replies are known to stay off after a reset', on: [TINYG], send: ['{jv:0}', '\x18'], rest: 'silent' },
  {
    name: 'the end of a move is found when a queued M100 switches the reports off',
    on: [G2],
    send: ['G1 F600 X10', 'M100 ({sv:0})'],
    sr: { posx: 10, stat: 3 },
  },
  {
    name: 'an until step ignores the target position that is shown during spin-up',
    on: [G2],
    before: ['{spde:2}'],
    send: ['M3 S100', 'G1 F600 X30', 'until {posx:{$gte:5}}', '!'],
    sr: { posx: { $lt: 10 } },
    rest: 'held',
  },
];

describe.each(BOARDS)('the end of a test on $firmware $build:', (model) => {
  const cases = CASES.filter(({ on = BOARDS }) => on.includes(model)).map(({ name, on, ...test }) => [name, test]);

  it.each(cases)('%s', async (_, { send, naive, rest = 'idle', reads, ...test }) => {
    if (naive) expect(await tryNaively(model, test.before ?? [], send, naive[0]), naive[0]).toBe(naive[1]);

    const first = reads ? [t('{fb:n}', { sr: { stat: 1 } })] : [];
    const { tests, rests, left, record } = await runOn(model, [...first, t(send, test)]);
    expect(tests.at(-1).checks.filter(({ outcome }) => outcome !== 'passed')).toEqual([]);
    expect(record.outcome).toBe('passed');
    expect(rests.findLast(({ phase }) => phase === 'send').rest).toBe(rest);
    expect(rests.filter(({ truth }) => !truth.atRest)).toEqual([]);
    expect(left).toMatchObject({ bytesLost: 0, wedged: false });
  });
});

describe.each(BOARDS)('on $firmware $build,', (model) => {
  it('the late status report at the motor timeout does not end the next test', async () => {
    const { outcomes } = await runOn(model, [
      t(['{sv:2}', 'G0 X1']),
      t(['del 2.1', 'G4 P0.5', 'G1 F600 X10'], { sr: { posx: 10, stat: 3 } }),
      t(['G1 X0'], { sr: { posx: 10 } }),
    ]);
    expect(outcomes).toEqual(['passed', 'passed', 'failed']);
  });

  it('sr checks fail when the final status report is lost, although a query would give the right values', async () => {
    const { tests, board } = await runOn({ ...model, defect: 'lost-final-report' }, [
      t('G1 F600 X10', { sr: { posx: 10, stat: 3 } }),
    ]);
    expect(failures(tests[0])[0].note).toContain('the final status report never came');
    expect(board.stop.confirmed).toBe(true);
  });
});

describe.each(ALL_BUILDS)('on $firmware $build,', (model) => {
  it('a slow feed or a long dwell is not taken for a stuck machine', async () => {
    const { outcomes } = await runOn(model, [t(['G1 F1 X0.2', 'G4 P12'], { sr: { posx: 0.2 }, precision: 0.001 })]);
    expect(outcomes).toEqual(['passed']);
  });
});

it('an arc is not taken as finished after one idle reply, which can fall between two of its stages', async () => {
  const faults = { incoming: once(/"hold"/, () => '{"r":{"qr":48,"hold":0,"stat":3},"f":[1,0,22]}\n', /G2/) };
  expect((await runOn(G2, [t('G2 F600 I2')], { faults })).rests.at(-1).truth.atRest).toBe(true);
});

it('a final status report counts when it comes just before the reply to the closing dwell', async () => {
  const early = once(/^\{"r":\{\}/, (line) => `{"sr":{"posx":2.000,"vel":0.00}}\n${line}`, /^G4 P0.001/);
  const incoming = (line, tap) => (line.startsWith('{"sr":{"posx":2.000') ? '' : early(line, tap));
  const objects = [t(['G1 F100 X2', 'G4 P0.01'], { sr: { posx: 2 } })];
  expect((await runOn(TINYG_449, objects, { faults: { incoming } })).outcomes).toEqual(['passed']);
});
