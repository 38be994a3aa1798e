import { describe, expect, it } from 'vitest';
import { failures, GRBL, GRBLHAL, runOn, t } from '../support/bench.js';

const OK = { status: 0 };

const notPassed = ({ tests }) =>
  tests.flatMap(({ reason, checks }) => reason ?? checks.filter(({ outcome }) => outcome !== 'passed'));

describe.each([GRBL, GRBLHAL])('on $firmware,', (model) => {
  it.each([
    [
      'reads a setting by its number',
      '$$',
      {
        r: { ...OK, 110: 500 },
        sr: { 100: 250 },
        require: { xam: { $in: [1, null] }, 111: 500, firmware: model.firmware },
      },
    ],
    ['follows an error in its before list', 'G0 X1', { before: ['G5.5'], r: OK, sr: { posx: 1 } }],
    ['dwells while the board reports Idle', ['G4 P4'], { r: OK, duration: { $gte: 4, $lt: 4.1 } }],
    [
      'moves in inches',
      ['G20 G1 X0.5 F10'],
      { sr: { posx: 0.5, mpox: 12.7, unit: 0, feed: 10 }, always: { posx: { $lte: 0.5 } } },
    ],
    ['changes the units during a move', ['G1 X8 F300', 'G20'], { sequence: [{ posx: { $gt: 7 } }], sr: { unit: 0 } }],
    ['switches the reports to inches', ['$13=1', 'G1 X12.7 F254'], { sr: { posx: 12.7, mpox: 12.7, feed: 254 } }],
    [
      'gets only the work position in reports',
      ['$10=0', 'G10 L2 P1 X2', 'G92 X5', 'G0 X6'],
      { sr: { posx: 6, mpox: 1, g54x: 2 } },
    ],
    [
      'gets only the machine position in reports',
      ['$10=1', 'G10 L2 P2 X2', 'G55 G0 X1', 'M3 S90'],
      { sr: { posx: 1, mpox: 3, coor: 2, spc: 1 } },
    ],
    ['sets an offset that the reports leave out', ['$10=3', 'G92 X12.7'], { sr: { posx: 12.7, mpox: 0 } }],
    ['stores a start-up line that changes the units at once', ['$N0=G20', 'G0 X0.5'], { sr: { posx: 0.5 } }],
    [
      'resumes after a feed hold is complete',
      ['G1 X9 F400', 'del 0.6', '!', 'until {stat:6}', '~'],
      { sr: { posx: 9, stat: 3 } },
    ],
    ['changes an override', ['realtime feed+10', 'M8'], { sr: { ovf: 110, cof: 1, spc: 0 } }],
    [
      'cancels a jog',
      ['$J=G91 X15 F300', 'until {posx:{$gt:2}}', 'realtime jog-cancel'],
      { sr: { stat: 3, posx: { $lt: 5 } } },
    ],
    [
      'sends a feed hold while the planner is full',
      [...Array(120).fill('G91 G1 X0.1 F30'), '!'],
      { sr: { stat: 6, state: 'Hold:0' } },
    ],
    ['resumes after M0, whose reply comes late', ['M0', 'G0 X1', 'del 1', '~'], { r: [OK, OK], sr: { posx: 1 } }],
    ['opens the safety door and resumes', ['M3 S90', 'realtime door', 'del 1', '~'], { sr: { stat: 3, spc: 1 } }],
    ['resets the board during a move', ['G1 X9 F200', 'del 0.5', 'reset'], { er: { st: 3 }, sr: { stat: 2 } }],
    [
      'leaves check mode, which restarts the board',
      ['$C', 'G0 X9', '$C', 'G0 Y1'],
      { r: OK, sr: { posx: 0, posy: 1 } },
    ],
    ['wipes the settings, which restarts the board', ['$110=700', '$RST=$', '$$'], { r: [OK, OK, { 110: 500 }] }],
    ['probes', ['G38.2 Z-9 F100'], { r: { prb: { e: 1 } }, prb: { z: { $near: -5, $tol: 0.01 } }, sr: { probe: 1 } }],
    ['probes and misses', ['G38.2 Z-1 F100'], { r: OK, er: { st: 5 }, sr: { stat: 2 } }],
    ['homes the machine', ['$22=1', '$H'], { r: OK, sr: { stat: 3 } }],
    [
      'trips a limit switch',
      ['$21=1', 'G1 X30 F500', 'until {stat:2}'],
      { er: { st: 1 }, sr: { stat: 2 }, after: ['reset', '$21=0', '$X'] },
    ],
    [
      'saves many settings in a row',
      Array.from({ length: 30 }, (_, i) => [`$110=${900 + i}`, `G10 L2 P3 X${i}`]).flat(),
      { r: OK, sr: { 110: 929, g56x: 29 } },
    ],
  ])('a test that %s passes, and is judged at rest', async (_, send, test) => {
    const run = await runOn(model, [t(send, test)]);
    expect(notPassed(run)).toEqual([]);
    expect(run.outcomes).toEqual(['passed']);
    expect(run.rests.filter(({ truth }) => truth.moving || truth.dwelling)).toEqual([]);
    expect(run.left.bytesLost).toBe(0);
  });

  it.each([
    ['failed homing', ['$22=1', '$H'], { r: OK }, /cut short by an alarm/, { switches: { zMax: null } }],
    ['a move beyond the soft limits', ['$22=1', '$H', '$20=1', 'G0 X500'], { r: OK }, /cut short by an alarm/],
    ['a line that stays unread in a feed hold', ['!', 'G0 X1'], { r: OK }, /has not read it/],
    ['a mode that cannot be queried in a feed hold', ['G91', '!'], { sr: { dist: 0 } }, /not answering queries/],
    ['a key of another firmware', 'G0 X1', { sr: { qr: '*' } }, /cannot report this key/],
    ['a ! in a comment', ['M8', 'G0 X1 (go!)'], {}, /real-time command, so nothing was sent/],
    ['a non-ASCII letter in a comment', ['G0 X1 (Ärger)'], {}, /real-time command, so nothing was sent/],
  ])('a test fails with an explanation for %s', async (_, send, test, why, layout) => {
    const { tests } = await runOn({ ...model, ...layout }, [t(send, test)]);
    expect(failures(tests[0]).map(({ note }) => note)).toEqual([expect.stringMatching(why)]);
  });

  it('an always check sees every status report of a move, and the log keeps only a few', async () => {
    const { tests } = await runOn(model, [t(['G1 X5 F500', 'G1 X0'], { always: { posx: { $lt: 4.95 } } })]);
    expect(failures(tests[0])).toMatchObject([{ path: 'always.posx' }]);
    expect(tests[0].wire.length).toBeLessThan(30);
  });

  it('real-time characters in the comments of a G-code file are not sent', async () => {
    const files = { 'part.nc': '%\nG1 F500 X1 (Ärger! why?)\n\tY2 ; ~\n%\n' };
    const run = await runOn(model, [t('file part.nc', { r: OK, sr: { posx: 1, posy: 2, stat: 3 } })], { files });
    expect(notPassed(run)).toEqual([]);
  });

  it('read-only tests add almost no queries while the machine is at rest', async () => {
    const { sent } = await runOn(model, Array(40).fill(t('$G', { r: OK })));
    expect(sent('query').length).toBeLessThan(20);
  });

  it('a work offset that was reported before a G92 is not used after it', async () => {
    let count = 0;
    const incoming = (line, { sent }) =>
      sent.includes('G92 X50\n') && /WCO/.test(line) && count++ < 1 ? line.replace(/\|WCO:[^|>]*/, '') : line;
    const test = t(['G92 X50', 'G0 X50.5', 'G92.1'], { always: { posx: { $lt: 4 } } });
    expect((await runOn(model, [test], { faults: { incoming } })).outcomes).toEqual(['failed']);
  });

  it('an always check does not pass over a move that trips a limit switch', async () => {
    const { outcomes } = await runOn(model, [t(['$21=1', 'G0 X30'], { always: { stat: { $not: 2 } } })], {
      strict: true,
    });
    expect(outcomes).toEqual(['failed']);
  });
});
