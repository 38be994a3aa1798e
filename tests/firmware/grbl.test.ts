import { describe, expect, it } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { failures, GRBL, GRBLHAL, leftAfter, runOn, t } from '../support/bench.js';
import { once } from '../support/faults.js';

const OK = { status: 0 };
const OFF = { moving: false, spindle: false, coolant: false };
const notPassed = ({ tests }) =>
  tests.flatMap(({ reason, checks }) => reason ?? checks.filter(({ outcome }) => outcome !== 'passed'));

describe.each([GRBL, GRBLHAL])('on $firmware', (model) => {
  it.each([
    [
      'a setting by its number',
      '$$',
      {
        r: { ...OK, 110: 500 },
        sr: { 100: 250 },
        require: { xam: { $in: [1, null] }, 111: 500, firmware: model.firmware },
      },
    ],
    ['an error in an earlier list', 'G0 X1', { before: ['G5.5'], r: OK, sr: { posx: 1 } }],
    ['a dwell, which reads as idle', ['G4 P4'], { r: OK, duration: { $gte: 4, $lt: 4.1 } }],
    [
      'inches',
      ['G20 G1 X0.5 F10'],
      { sr: { posx: 0.5, mpox: 12.7, unit: 0, feed: 10 }, always: { posx: { $lte: 0.5 } } },
    ],
    ['a change of units in motion', ['G1 X8 F300', 'G20'], { sequence: [{ posx: { $gt: 7 } }], sr: { unit: 0 } }],
    ['reports in inches', ['$13=1', 'G1 X12.7 F254'], { sr: { posx: 12.7, mpox: 12.7, feed: 254 } }],
    [
      'reports of the work position alone',
      ['$10=0', 'G10 L2 P1 X2', 'G92 X5', 'G0 X6'],
      { sr: { posx: 6, mpox: 1, g54x: 2 } },
    ],
    [
      'reports of the machine position alone',
      ['$10=1', 'G10 L2 P2 X2', 'G55 G0 X1', 'M3 S90'],
      { sr: { posx: 1, mpox: 3, coor: 2, spc: 1 } },
    ],
    ['an offset that the reports leave out', ['$10=3', 'G92 X12.7'], { sr: { posx: 12.7, mpox: 0 } }],
    ['units that a start-up line sets as it is stored', ['$N0=G20', 'G0 X0.5'], { sr: { posx: 0.5 } }],
    [
      'a resume once a hold is reached',
      ['G1 X9 F400', 'del 0.6', '!', 'until {stat:6}', '~'],
      { sr: { posx: 9, stat: 3 } },
    ],
    ['an override', ['realtime feed+10', 'M8'], { sr: { ovf: 110, cof: 1, spc: 0 } }],
    [
      'a cancelled jog',
      ['$J=G91 X15 F300', 'until {posx:{$gt:2}}', 'realtime jog-cancel'],
      { sr: { stat: 3, posx: { $lt: 5 } } },
    ],
    ['a hold past a full planner', [...Array(120).fill('G91 G1 X0.1 F30'), '!'], { sr: { stat: 6, state: 'Hold:0' } }],
    ['M0 and its late reply', ['M0', 'G0 X1', 'del 1', '~'], { r: [OK, OK], sr: { posx: 1 } }],
    ['the door', ['M3 S90', 'realtime door', 'del 1', '~'], { sr: { stat: 3, spc: 1 } }],
    ['a reset in motion', ['G1 X9 F200', 'del 0.5', 'reset'], { er: { st: 3 }, sr: { stat: 2 } }],
    ['check mode, which ends in a restart', ['$C', 'G0 X9', '$C', 'G0 Y1'], { r: OK, sr: { posx: 0, posy: 1 } }],
    ['a wipe, which ends in a restart', ['$110=700', '$RST=$', '$$'], { r: [OK, OK, { 110: 500 }] }],
    ['a probe', ['G38.2 Z-9 F100'], { r: { prb: { e: 1 } }, prb: { z: { $near: -5, $tol: 0.01 } }, sr: { probe: 1 } }],
    ['a probe that misses', ['G38.2 Z-1 F100'], { r: OK, er: { st: 5 }, sr: { stat: 2 } }],
    ['homing', ['$22=1', '$H'], { r: OK, sr: { stat: 3 } }],
    [
      'a limit',
      ['$21=1', 'G1 X30 F500', 'until {stat:2}'],
      { er: { st: 1 }, sr: { stat: 2 }, after: ['reset', '$21=0', '$X'] },
    ],
    [
      'saves in a row',
      Array.from({ length: 30 }, (_, i) => [`$110=${900 + i}`, `G10 L2 P3 X${i}`]).flat(),
      { r: OK, sr: { 110: 929, g56x: 29 } },
    ],
  ])('judges %s at rest', async (_, send, test) => {
    const run = await runOn(model, [t(send, test)]);
    expect(notPassed(run)).toEqual([]);
    expect(run.outcomes).toEqual(['passed']);
    expect(run.rests.filter(({ truth }) => truth.moving || truth.dwelling)).toEqual([]);
    expect(run.left.bytesLost).toBe(0);
  });

  it.each([
    ['homing that fails', ['$22=1', '$H'], { r: OK }, /cut short by an alarm/, { switches: { zMax: null } }],
    ['a move beyond the soft limits', ['$22=1', '$H', '$20=1', 'G0 X500'], { r: OK }, /cut short by an alarm/],
    ['a line that a hold keeps unread', ['!', 'G0 X1'], { r: OK }, /has not read it/],
    ['a mode that a hold keeps from being asked', ['G91', '!'], { sr: { dist: 0 } }, /could not be asked/],
    ['a key of another firmware', 'G0 X1', { sr: { qr: '*' } }, /cannot report this key/],
    ['a ! in a comment', ['M8', 'G0 X1 (go!)'], {}, /real-time command, so nothing was sent/],
    ['an accent in a comment', ['G0 X1 (Ärger)'], {}, /real-time command, so nothing was sent/],
  ])('fails %s, and says why', async (_, send, test, why, layout) => {
    const { tests } = await runOn({ ...model, ...layout }, [t(send, test)]);
    expect(failures(tests[0]).map(({ note }) => note)).toEqual([expect.stringMatching(why)]);
  });

  it('judges every report on the way, and logs few of them', async () => {
    const { tests } = await runOn(model, [t(['G1 X5 F500', 'G1 X0'], { always: { posx: { $lt: 4.95 } } })]);
    expect(failures(tests[0])).toMatchObject([{ path: 'always.posx' }]);
    expect(tests[0].wire.length).toBeLessThan(30);
  });

  it('defuses the comments of a file', async () => {
    const files = { 'part.nc': '%\nG1 F500 X1 (Ärger! why?)\n\tY2 ; ~\n%\n' };
    const run = await runOn(model, [t('file part.nc', { r: OK, sr: { posx: 1, posy: 2, stat: 3 } })], { files });
    expect(notPassed(run)).toEqual([]);
  });

  it('asks nothing of a resting machine for a test that only reads', async () => {
    const { sent } = await runOn(model, Array(40).fill(t('$G', { r: OK })));
    expect(sent('query').length).toBeLessThan(20);
  });

  it('names a lost reply, and shifts no later one', async () => {
    const faults = { incoming: once(/^ok/, () => '', /^G0 X1/) };
    const { tests } = await runOn(model, [t('G0 X1', { fail: 'soft' }), t('G5.5', { r: { status: 20 } })], { faults });
    expect(tests.map(failures)).toMatchObject([[{ note: expect.stringMatching(/was lost/) }], []]);
  });

  it.each([
    ['a second reply', once(/^ok/, (line) => line + line, /^G4/), /no line was owed/],
    ['a restart', once(/^ok/, () => "Grbl 1.1h ['$' for help]\r\n", /^G4/), /reset itself/],
    ['silence', (line, { sent }) => (sent.includes('G4 P0.1\n') ? '' : line), /has not answered \? for 5 s/],
    [
      'a machine that is stuck',
      (line, { sent }) => (sent.includes('G4 P0.1\n') ? line.replace('Idle', 'Run') : line),
      /is stuck/,
    ],
  ])('fails on %s', async (_, incoming, why) => {
    const { tests, elapsedMs } = await runOn(model, [t('G4 P0.1')], { faults: { incoming } });
    expect(tests[0].reason ?? failures(tests[0])[0].note).toMatch(why);
    expect(elapsedMs).toBeLessThan(20_000);
  });

  describe('an interrupt', () => {
    const interrupted = (send, faults) => {
      const controller = new AbortController();
      const prepare = (_, clock) =>
        void clock.after(2500, () => controller.abort(new Halt('interrupted', 'interrupted')));
      return runOn(model, [t([...send, 'del 9'], { before: ['M3 S200', 'M8'] })], {
        prepare,
        faults,
        signal: controller.signal,
      });
    };

    it.each([
      ['a move', ['G1 X-90 F400'], true],
      ['queued jogs', ['$J=G91 X-40 F400', '$J=G91 Y-40 F400'], true],
      ['a dwell', ['G4 P9', 'G0 X5'], true],
      ['a hold with a line unread', ['G1 X-90 F400', 'del 1', '!', 'G0 Y5'], true],
      ['a resume from the door', ['G1 X-90 F400', 'del 0.2', 'realtime door', 'del 1.5', '~'], true],
      ['a start-up line that starts the spindle', ['$N0=M3 S100'], true],
      ['homing', ['$22=1', '$H'], false],
    ])('stops %s', async (_, send, keepsPosition) => {
      const { board, left, later } = await interrupted(send);
      expect(board.stop.confirmed, board.stop.detail).toBe(true);
      expect([left, later]).toMatchObject([OFF, { ...OFF, physical: left.physical }]);
      expect(/lost its position/.test(board.stop.detail)).toBe(!keepsPosition);
    });

    it('resets only once where a start-up line moves, and leaves the outputs off', async () => {
      const { board, later, sent } = await interrupted(['$N0=M3 S90 M8 G91 G1 X-2 F300', 'G1 Y-90']);
      expect(board.stop).toMatchObject({ confirmed: false, detail: expect.stringMatching(/start-up lines/) });
      expect([later, sent('stop').filter((line) => line === '\x18').length]).toMatchObject([OFF, 1]);
    });

    it('is not confirmed where the reset goes unheard', async () => {
      const { board, left } = await interrupted(['G1 X-90 F400'], { outgoing: (data) => data.replace('\x18', '') });
      expect([board.stop.confirmed, left.moving]).toEqual([false, false]);
    });
  });

  describe('the handshake', () => {
    it.each([
      ['no banner', {}, undefined, []],
      ['a reset on opening', { uno: true }, undefined, []],
      ['a blank EEPROM', { blank: true }, undefined, []],
      ['an alarm', { homing: true }, undefined, [/found in an alarm/]],
      ['a job under way', {}, leftAfter('G1 X-60 F300\n'), []],
      ['half a line', {}, leftAfter('G0 Y7'), []],
    ])('allows for %s', async (_, options, prepare, notices) => {
      const { board, outcomes, left } = await runOn({ ...model, ...options }, [t('$G', { r: OK })], { prepare });
      expect(board).toMatchObject({ ...model, simulated: true });
      expect(board.warnings ?? []).toEqual(notices.map((notice) => expect.stringMatching(notice)));
      expect([outcomes, left.position.y]).toEqual([['passed'], 0]);
    });

    it('leaves a hold as it is, and gives the replies to its hello to no test', async () => {
      const prepare = leftAfter(['G1 X-9 F300\n', '!']);
      const objects = [t('del 1', { sr: { stat: 6 } }), t(['~', 'G0 Y1'], { r: [OK], sr: { posx: -9, posy: 1 } })];
      const run = await runOn(model, objects, { prepare });
      expect(notPassed(run)).toEqual([]);
      expect(run.board.firmware).toBe(model.firmware);
    });

    it('skips no test on a guess at the build of a held board', async () => {
      const { board } = await runOn(model, [t('~', { require: { fb: { $gt: 1 } } })], { prepare: leftAfter('!') });
      expect(board.fault).toMatch(/in no state to say its own/);
    });

    it('takes no boot log for the board', async () => {
      const incoming = once(/error/, (line) => `ets Jun  8 2016\r\n[MSG:INFO: FluidNC v3.9.1]\r\n\xff\xfe\r\n${line}`);
      const { board, outcomes } = await runOn(model, [t('$G', { r: OK })], { faults: { incoming } });
      expect([board.firmware, outcomes]).toEqual([model.firmware, ['passed']]);
    });
  });

  it('writes settings, offsets and start-up lines back', async () => {
    const send = ['$110=900', '$22=1', '$20=1', '$N0=G91', 'G10 L2 P3 Y4', '$13=1', 'G20'];
    const { board, record } = await runOn(model, [t(send, { r: OK })], { restores: true });
    expect(record.boards[0].changedSettings.map(({ key }) => key).sort()).toEqual([
      '110',
      '13',
      '20',
      '22',
      'g56y',
      'n0',
    ]);
    expect(board.warnings).toContain('Wrote back the settings that had changed: 6.');
  });

  it('stops a machine that an alarm has left with its outputs on', async () => {
    const { outcomes, later } = await runOn(model, [
      t(['M3 S500', 'M8', 'G38.2 Z-1 F100', 'M5 M9'], { er: { st: 5 } }),
    ]);
    expect([outcomes, later]).toMatchObject([['passed'], OFF]);
  });

  it('does not reset a machine that a hard failure finds at rest and off', async () => {
    const { board, left } = await runOn(model, [t('G0 X1', { sr: { posx: 2 }, fail: 'hard' })]);
    expect([board.stop.confirmed, left.resets]).toEqual([true, 0]);
  });

  it('writes an offset back after a run that ends in an alarm and in inches', async () => {
    const prepare = leftAfter('G10 L2 P2 Y3\n');
    const { board } = await runOn(model, [t(['G10 L2 P1 X1', 'G20 G38.2 Z-0.05 F9'])], { restores: true, prepare });
    expect(board.changedSettings).toMatchObject([{ key: 'g54x', before: 0, after: 1 }]);
    expect(board.warnings).toContain('Wrote back the settings that had changed: 1.');
  });

  it('uses no offset that is older than the line that changed it', async () => {
    let count = 0;
    const incoming = (line, { sent }) =>
      sent.includes('G92 X50\n') && /WCO/.test(line) && count++ < 1 ? line.replace(/\|WCO:[^|>]*/, '') : line;
    const test = t(['G92 X50', 'G0 X50.5', 'G92.1'], { always: { posx: { $lt: 4 } } });
    expect((await runOn(model, [test], { faults: { incoming } })).outcomes).toEqual(['failed']);
  });

  it('writes an offset back in mm behind a start-up line in inches, and runs none that acts', async () => {
    const prepare = leftAfter(['G10 L2 P1 X10\n', '$N0=G20\n', '$N1=M8\n', 'M9\n']);
    const objects = [t('$RST=*'), t(['G21', 'G0 X1'], { sr: { mpox: 1 } })];
    const { board, later, sent } = await runOn(model, objects, { restores: true, prepare });
    expect(sent('restore')).toContain('G21 G10 L2 P1 X10.000');
    expect(board.warnings).toContain('Changed, and not covered by --restore-settings: n1.');
    expect(later).toMatchObject(OFF);
  });

  it('passes no check of the way over a limit', async () => {
    const { outcomes } = await runOn(model, [t(['$21=1', 'G0 X30'], { always: { stat: { $not: 2 } } })], {
      strict: true,
    });
    expect(outcomes).toEqual(['failed']);
  });

  it('disarms a spindle that reads as off', async () => {
    const faults = { incoming: (line) => line.replace(/\|A:S/, '') };
    const { later } = await runOn(model, [t('M3 S90', { r: { status: 9 }, fail: 'hard' })], { faults });
    expect(later).toMatchObject(OFF);
  });

  it('says what a run leaves on', async () => {
    expect((await runOn(model, [t(['M3 S500', 'M8'])])).board.leftOn).toEqual(['spindle', 'flood']);
  });
});

it('resets a Grbl that a limit has left mute at the end of a run', async () => {
  const { outcomes, board, sent } = await runOn(GRBL, [t(['$21=1', 'G1 X30 F500'], { er: { st: 1 } })]);
  expect([outcomes, sent('stop')[0]]).toEqual([['passed'], '\x18']);
  expect(board.warnings).toContain('A limit had locked the board up, so it was reset.');
});
