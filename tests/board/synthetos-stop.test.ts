import { describe, expect, it } from 'vitest';
import { Halt } from '../../src/protocol/halt.js';
import { ALL_BUILDS, BOARDS, G2, G2_100, G2_106, leftAfter, runOn, TINYG, TINYG_449, t } from '../support/bench.js';
import {
  CUT,
  cuttingSuite,
  interruptAfterLine,
  lackingKey,
  OFF,
  onEach,
  rewritingOutput,
  SAFE,
  variantOf,
} from './scenarios.js';

describe.each(BOARDS)('on $firmware $build,', (model) => {
  describe('the stop leaves the machine at rest with the spindle and coolant off', () => {
    const spinning = ['M3 S100', 'M8'];
    it.each([
      ['during an arc', ['G2 F400 I20']],
      ['in a feed hold', ['G1 F300 X30', 'del 0.5', '!']],
      ['in a feed hold with G-code unread', ['G1 F300 X30', 'del 0.5', '!', 'del 0.3', 'G0 Y1']],
      ['when M0 has parked a move', ['G0 X0.1', 'M0', 'G1 F100 X30']],
      ['with a full planner', Array.from({ length: 70 }, (_, i) => `G1 F100 X${1 + (i % 2)}`)],
      ['during a dwell with a move queued after it', ['G4 P30', 'G1 F300 X30']],
      ['during a dwell with an M code queued after it', ['G4 P30', 'M8']],
      ['during a move with a dwell queued after it', ['G1 F300 X30', 'G4 P1', 'M8']],
      ['in text mode', ['{ej:0}', 'G1 F300 X30']],
      ['with replies off', ['{jv:0}', 'G1 F300 X30']],
      ['in an alarm', ['{sl:1}', 'G28.3 X0', 'G0 X9999']],
    ])('%s', async (_, send) => {
      const { board, left, rests, events } = await runOn(model, [
        t([...send, 'del 9'], { before: spinning, timeout: 2 }),
      ]);
      expect(board.stop.confirmed, board.stop.detail).toBe(true);
      expect(left).toMatchObject({ ...SAFE, atRest: true, bytesLost: 0 });
      expect(events.at(-1).t - rests.at(-1).t).toBeLessThan(7000);
    });

    it('and keeps the position when the machine can brake', async () => {
      const { board, left } = await runOn(model, [t(['G4 P0.1', ...CUT], { timeout: 1.5 })]);
      expect(board.stop.detail).not.toContain('reset');
      expect(left.position.x).toBeGreaterThan(5);
    });
  });

  it('an interrupt during the last question to the operator stops the machine', async () => {
    const controller = new AbortController();
    const ask = async () => controller.abort(new Halt('interrupted', 'interrupted'));
    const { record, left } = await runOn(model, [t('M3 S100', { ask: 'Is it on?' })], {
      ask,
      signal: controller.signal,
    });
    expect([record.outcome, left.spindle]).toEqual(['interrupted', false]);
  });

  it('a held machine is not reset because of a dwell that ended long ago', async () => {
    const { board } = await runOn(model, [
      t(['G4 P0.1', 'G1 F600 X30', 'del 1', '!'], { sr: { stat: 3 }, fail: 'hard' }),
    ]);
    expect(board.stop).toEqual({ confirmed: true, detail: expect.not.stringContaining('reset') });
  });
});

describe.each(ALL_BUILDS)('on $firmware $build,', (model) => {
  it('the record lists the outputs that a run leaves on', async () => {
    const { board } = await runOn(model, [t(['M3 S500', 'M8'])]);
    expect(board.leftOn).toEqual(expect.arrayContaining(['spindle', 'flood']));
  });
});

describe('an interrupt stops the motion, the spindle and the coolant', () => {
  it.each([
    ...onEach(ALL_BUILDS, [
      { during: 'a move followed by an empty line', send: ['G1 F200 X90', ''] },
      { during: 'homing', send: ['G28.2 X0'] },
      { during: 'a test with replies off', send: ['{jv:0}', 'G90', 'del 30'] },
      { during: 'a test in text mode', send: ['{ej:0}', 'G90', 'del 30'] },
    ]),
    ...onEach(
      [G2, G2_106],
      [{ during: 'the spin-up of the spindle', send: ['M5', '{spde:4}', 'M3 S24000', 'G1 F300 X30'], staysPut: true }],
    ),
  ])('on $firmware $build during $during', async ({ model, send, staysPut }) => {
    const controller = new AbortController();
    const prepare = (_, clock) =>
      void clock.after(3000, () => controller.abort(new Halt('interrupted', 'interrupted')));
    const run = await runOn({ ...model, switches: { xMin: -300 } }, [t(send, { before: ['M3 S200', 'M8'] })], {
      prepare,
      signal: controller.signal,
    });
    expect(run.board.stop.confirmed).toBe(true);
    expect([run.left, run.later]).toMatchObject([OFF, OFF]);
    if (staysPut) expect(run.later.movesBegun).toBe(0);
  });
});

it.each(BOARDS)('$firmware $build is stopped when a refused line cuts a G-code file short', async (model) => {
  const program = ['M3 S300', 'M8', 'G1 F600 X1', 'G7', ...Array(80).fill('G1 X2'), 'M5', 'M9'].join('\n');
  const { tests, board, later } = await runOn(model, [t('file part.nc', { fail: 'soft' })], {
    files: { 'part.nc': program },
  });
  expect(tests[0].reason).toMatch(/cut short after part.nc:\d+, the last line that was sent/);
  expect(board.stop.confirmed).toBe(true);
  expect(later).toMatchObject(OFF);
});

it.each(ALL_BUILDS)('no further move of a G-code file starts after an interrupt on $firmware $build', async (model) => {
  const controller = new AbortController();
  let begun = 0;
  const prepare = (simulator, clock) =>
    void clock.after(4000, () => {
      begun = simulator.inspect().movesBegun;
      controller.abort(new Halt('interrupted', 'interrupted'));
    });
  const files = { 'part.nc': Array.from({ length: 200 }, (_, i) => `G1 F300 X${(i % 2) * 9} Y${i / 10}`).join('\n') };
  const { board, later } = await runOn(model, [t('file part.nc')], { files, prepare, signal: controller.signal });
  expect([board.stop.confirmed, later.movesBegun]).toEqual([true, begun]);
});

it.each(BOARDS)('the spindle and coolant are switched off after a failed run on $firmware $build', async (model) => {
  const test = t(['G90', `M5 (${'x'.repeat(600)})`], { before: ['M3 S300', 'M8'], fail: 'soft' });
  const { board, later } = await runOn(model, [test]);
  expect([board.stop.confirmed, later]).toMatchObject([true, OFF]);
});

it('the stop clears the alarm that its own job kill raises on g2core 100.26', async () => {
  const { sent } = await runOn(G2_100, cuttingSuite({ timeout: 1 }));
  expect(sent('stop')).toContain('{clear:n}');
});

it('a board that reports the job kill but keeps moving is reset at once', async () => {
  const options = interruptAfterLine(/X90/, 1000);
  const faults = (clock) => {
    const { outgoing } = options.faults(clock);
    return { outgoing: (data, tap) => (data === '\x04' ? tap.inject('{"er":{"st":207}}\n') : outgoing(data)) };
  };
  const { board, later } = await runOn(G2_100, [t(['M3 S100', 'G1 F600 X90'])], { ...options, faults });
  expect([board.stop.confirmed, later.spindle]).toEqual([true, false]);
  expect(later.position.x).toBeLessThan(12.5);
});

it('a tiny velocity reported at rest does not make the stop reset the board', async () => {
  const options = rewritingOutput((line) => line.replace(/"vel":0(?=[,}])/, '"vel":0.02'));
  const { board, left } = await runOn(G2_100, [t('M8', { fail: 'hard', r: { status: 1 } })], options);
  expect([board.stop.confirmed, left.resets, left.coolant]).toEqual([true, 0, false]);
});

it('an interrupt during the handshake sends a feed hold to a busy machine, and the stop is not confirmed', async () => {
  const options = { ...interruptAfterLine(/fb/, 2000), prepare: leftAfter('G2 X10 Y-10 I10 J0 F200\n') };
  const { board, later } = await runOn(TINYG, [t('{fb:n}')], options);
  expect(board.stop).toEqual({ confirmed: false, detail: expect.stringContaining('only a hold') });
  expect(later.position.y).toBeGreaterThan(0);
});

it.each([5, 10, 20, 40])('a TinyG that is %i ms into its first move is stopped without a reset', async (ms) => {
  const { board, left } = await runOn(TINYG, [t('G1 F100 X100')], interruptAfterLine(/X100/, ms));
  expect([board.stop.confirmed, left.resets, left.moving]).toEqual([true, 0, false]);
});

it.each([G2_100, TINYG])(
  'the stop does not take a velocity reported during a dwell for motion on $firmware $build',
  async (model) => {
    const options = interruptAfterLine(/X9/, 1000);
    const { board, later } = await runOn(model, [t(['M8', 'G4 P3', 'G1 F300 X9'])], options);
    expect([board.stop.confirmed, later.position.x, later.coolant]).toEqual([true, 0, false]);
  },
);

it.each([G2_100, TINYG])(
  'a move after a finished dwell is stopped without a reset on $firmware $build',
  async (model) => {
    const options = interruptAfterLine(/X9/, 1000);
    const { board, left } = await runOn(model, [t(['G4 P0.2', 'G1 F300 X9'], { sr: { posx: 9 } })], options);
    expect([board.stop.confirmed, left.resets, left.moving]).toEqual([true, 0, false]);
  },
);

it('a build that does not report a feed hold is stopped without a reset', async () => {
  const options = interruptAfterLine(/X30/, 1000);
  const faults = (clock) => ({ ...options.faults(clock), ...lackingKey('hold').faults });
  const { board, left } = await runOn(variantOf(TINYG_449, { lyingStat: true }), [t('G1 F600 X30')], {
    ...options,
    faults,
  });
  expect([board.stop.confirmed, left.resets, left.moving]).toEqual([true, 0, false]);
});

it('the stop needs no reset when a queue flush gets no answer', async () => {
  const options = rewritingOutput((line) => (line.startsWith('{"rx"') ? '' : line));
  const { board, left } = await runOn(TINYG, [t('M3 S100', { fail: 'hard', r: { status: 1 } })], options);
  expect([board.stop.confirmed, left.resets, left.spindle]).toEqual([true, 0, false]);
});

it('a board that ignores both the job kill and the reset gets a feed hold', async () => {
  const options = interruptAfterLine(/X900/, 1000);
  const faults = (clock) => {
    const { outgoing } = options.faults(clock);
    return { outgoing: (data) => outgoing(data).replace(/[\x04\x18]/, '') };
  };
  const { board, later } = await runOn(G2, [t('G1 F300 X900')], { ...options, faults });
  expect([board.stop.confirmed, later.moving]).toEqual([false, false]);
});

it('the stop uses the job kill and no flush on g2core 101.03', async () => {
  const { sent, left } = await runOn(G2, cuttingSuite({ timeout: 1 }));
  expect(sent('stop').filter((data) => /[\x04%]/.test(data))).toEqual(['\x04']);
  expect(left).toMatchObject({ ...OFF, resets: 0 });
});

it('the stop waits until a TinyG has saved a setting', async () => {
  const { board, left } = await runOn(TINYG, [t(['M3 S100', '{xvm:900}', 'del 5'])], interruptAfterLine(/xvm:900/, 2));
  expect([board.stop.confirmed, left]).toMatchObject([true, { ...OFF, bytesLost: 0, resets: 0 }]);
});

it('the stop repeats a query that the board has dropped', async () => {
  const dropped = [];
  const outgoing = (data, { sent }) => {
    if (sent.at(-2) !== '\x04') return data;
    dropped.push(data);
    return '';
  };
  const { board, left } = await runOn(G2_106, cuttingSuite({ timeout: 1 }), { faults: { outgoing } });
  expect(dropped).toEqual([expect.stringContaining('stat:n')]);
  expect([board.stop.confirmed, left]).toMatchObject([true, { ...OFF, resets: 0 }]);
});
