import { describe, expect, it } from 'vitest';
import { connect } from './bench.js';

describe('the simulated g2core 100.26', () => {
  const connectOld = () => connect('g2core,build=100.26');

  it.each(['G90', '{jv:0}', '{ej:0}'])('leaves the outputs on after ^D at rest, and refuses M5: %s', async (mode) => {
    const board = await connectOld();
    board.run('M3 S1000', 'M8', mode, '\x04', 'M5', 'M9');
    expect(board.truth()).toMatchObject({ spindle: true, flood: true });
  });

  it.each([10, 300])('switches the outputs off after ^D %i ms into a move', async (ms) => {
    const board = await connectOld();
    board.run('M3 S1000', 'M8');
    board.write('G1 F600 X50\n', ms);
    board.write('\x04', 500);
    expect(board.truth()).toMatchObject({ spindle: false, flood: false, atRest: true });
  });

  it('keeps unread lines at ^D, and drops them when the alarm is cleared', async () => {
    expect((await connectOld()).write('G90\n\x04').statuses).toEqual([204]);
    expect((await connectOld()).write('G90\n\x04{clear:n}\n').statuses).toEqual([0]);
  });

  it('leaves the mist on at M9, but not at M2', async () => {
    const board = await connectOld();
    board.run('M7', 'M8', 'M9');
    expect(board.read('com', 'cof')).toEqual({ com: 1, cof: 0 });
    expect(board.truth().mist).toBe(true);
    board.run('M2');
    expect(board.get('com')).toBe(0);
  });

  it('lists the spindle and the coolant in sys, and has no dw', async () => {
    const board = await connectOld();
    expect(board.get('sys')).toMatchObject({ spph: 1, sso: 1, coph: 0, mfo: 1 });
    expect(board.run('{dw:n}', '{spo:n}').statuses).toEqual([100, 100]);
  });
});

describe('the simulated g2core 101.03', () => {
  it.each([
    ['G1 X1 F600 (4*2 slots)', 118],
    ['G90 ; a*b', 118],
    ['G90*78', 120],
    ['N3 G90*19', 0],
  ])('takes the * in %j for a checksum', async (line, status) => {
    expect((await connect('g2core')).run(line).statuses).toEqual([status]);
  });

  it('stays at stat 5 when a move of zero length follows a parked move, until ~', async () => {
    const board = await connect('g2core');
    board.run('G0 X1\nM0\nG0 X2', 'G0 X2');
    expect(board.read('stat', 'qr')).toEqual({ stat: 5, qr: 47 });
    expect(board.truth()).toMatchObject({ atRest: true, position: { x: 1 } });
    board.run('~');
    expect(board.read('stat', 'posx')).toEqual({ stat: 3, posx: 2 });
  });

  it.each([
    [['M8'], 1],
    [['G54 G0 X2'], 2],
    [['G0 X2', 'M8'], 2],
  ])('starts a parked move only when there is both a cycle and a new block: %j', async (lines, x) => {
    const board = await connect('g2core');
    board.run('G0 X1\nM0\nG0 X2', ...lines);
    expect(board.truth().position.x).toBe(x);
  });

  it.each([
    ['g2core', 'z', 226],
    ['g2core', 'u', 228],
    ['g2core', 'a', 234],
    ['g2core,build=100.26', 'a', 228],
  ])('%s numbers the soft limit of %s as %i', async (spec, axis, status) => {
    const board = await connect(spec);
    board.run(`{sl:1,${axis}am:1,${axis}tn:0,${axis}tm:5}`, `G28.3 ${axis}0`);
    expect(board.run(`G0 ${axis}9`).statuses).toEqual([status]);
  });

  it('reports the time left in a dwell', async () => {
    const board = await connect('g2core');
    board.write('G4 P1\n', 331);
    expect(board.get('dw')).toBe(700);
    board.wait(800);
    expect(board.get('dw')).toBe(0);
  });

  it('has settings that {$:n} does not list', async () => {
    const board = await connect('g2core');
    const listed = board.run('{$:n}').replies.flatMap(({ r }) => Object.keys(r));
    expect(listed.filter((group) => /^(tof|tt|sp|co|ud)/.test(group))).toEqual([]);
    board.run('{tofz:3}', '{spoe:1}', '{spo:1.5}');
    expect(board.read('tof', 'sp', 'co')).toMatchObject({ tof: { z: 3 }, sp: { oe: 1, o: 1.5 }, co: { ph: 0 } });
  });
});

it.each(['g2core', 'tinyg'])('the simulated %s keeps user data as hex', async (spec) => {
  const board = await connect(spec);
  expect(board.run('{udb0:"0xBEEF"}', '{udb1:1}').replies[0].r).toEqual({ udb0: '0xbeef' });
  expect(board.run('{udb:n}').replies[0].r.udb).toEqual({ 0: '0xbeef', 1: '0x3f800000', 2: '0x0', 3: '0x0' });
});

describe('the simulated TinyG', () => {
  it('flushes at a % in a comment, and takes the rest as a new line', async () => {
    const board = await connect('tinyg');
    const { statuses, raw } = board.run('G1 X5 F600 (80% speed)');
    expect([statuses, raw.includes('{"rx":')]).toEqual([[102], true]);
    expect(board.truth().movesBegun).toBe(0);
  });

  it('ignores the words after a comment', async () => {
    const board = await connect('tinyg');
    board.run('G0 X1 (note) Y1');
    expect(board.truth().position).toMatchObject({ x: 1, y: 0 });
  });

  it.each([
    ['yjm', 25_000_000, 25, 25],
    ['mt', 10.5, 10, 10.5],
    ['mt', 3.7, 4, 3.7],
  ])('answers %s %d with %d, and stores %d', async (key, sent, echoed, stored) => {
    const board = await connect('tinyg');
    expect(board.run(`{${key}:${sent}}`).replies[0].r).toEqual({ [key]: echoed });
    expect(board.get(key)).toBe(stored);
  });

  it('leaves p1, ma and fd out of {$:n}', async () => {
    const { replies } = (await connect('tinyg')).run('{$:n}');
    expect(replies.flatMap(({ r }) => Object.keys(r)).join(' ')).toBe(
      'sys 1 2 3 4 x y z a b c g54 g55 g56 g57 g58 g59 g92 g28 g30',
    );
    expect(Object.keys(replies[0].r.sys).filter((key) => key === 'ma' || key === 'fd')).toEqual([]);
  });
});
