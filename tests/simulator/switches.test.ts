import { describe, expect, it } from 'vitest';
import { connect } from './bench.js';

const G2CORES = ['g2core', 'g2core,build=100.26', 'g2core,build=101.06'];
const TINYGS = ['tinyg', 'tinyg,build=449.01'];

/** A board whose probe is set up. Each build refuses the line that is not its own. */
async function withProbe(spec: string) {
  const board = await connect(spec);
  board.run('{di5fn:4}', '{prbin:5}');
  return board;
}

describe.each([...G2CORES, ...TINYGS])('the simulated %s', (spec) => {
  const tinyg = spec.startsWith('tinyg');

  it('homes to the same place from anywhere, and calls it zero', async () => {
    const board = await connect(`${spec},xmin=-7`);
    const places = ['G0 X3', 'G0 X30', 'G0 X-4'].map((start) => {
      board.run(start, 'G28.2 X0');
      return board.truth().physical.x ?? NaN;
    });
    for (const place of places) expect(place).toBeCloseTo(places[0] ?? NaN, 2);
    expect(Math.abs((places[0] ?? NaN) + 7 - (tinyg ? 1 : 2))).toBeLessThan(0.3);
    expect(board.read('posx', 'home', 'homx', 'homy', 'stat')).toEqual({ posx: 0, home: 1, homx: 1, homy: 0, stat: 3 });
  });

  it('homes Z first, keeps its modes, and makes G-code wait until homing ends', async () => {
    const board = await connect(spec);
    board.run('G20 G55');
    expect(board.write('G28.2 X0 Y0 Z0\nG90\n', 500).replies).toHaveLength(1);
    expect(board.truth().physical).toMatchObject({ x: 0, z: expect.toSatisfy((z) => z > 0) });
    expect(board.wait(60_000).replies).toHaveLength(1);
    expect(board.run('{hom:n}').replies[0].r.hom).toMatchObject({ e: 1, x: 1, y: 1, z: 1 });
    expect(board.read('unit', 'coor', 'momo')).toEqual({ unit: 0, coor: 2, momo: 4 });
  });

  it('answers a G28.2 with no axis twice', async () => {
    expect((await connect(spec)).run('G28.2').statuses).toEqual([0, 240]);
  });

  it('stays where it is through G28.3 and a reset', async () => {
    const board = await connect(spec);
    board.run('G0 X4', 'G28.3 X100', 'G0 X101', '\x18', 'G0 X2');
    expect(board.truth()).toMatchObject({ position: { x: 2 }, physical: { x: 7 } });
  });

  it('finds the probe surface', async () => {
    const board = await withProbe(`${spec},probe=-3`);
    const { e, z } = board.run('G38.2 Z-9 F200', '{prb:n}').replies.at(-1).r.prb;
    expect([e, board.truth().physical.z]).toEqual([1, expect.closeTo(z, 3)]);
    // A TinyG gives the place where it stopped, and a g2core goes back to the contact.
    expect(-3 - z).toSatisfy((beyond) => (tinyg ? beyond > 0.3 && beyond < 0.7 : Math.abs(beyond) < 0.001));
  });

  it('takes a probe that is closed by hand', async () => {
    const board = await withProbe(`${spec},probe=none`);
    board.write('G38.2 Z-50 F200\n', 1000);
    board.simulator.press('probe', true);
    board.wait(2000);
    expect([board.get('prbe'), board.truth().physical.z]).toEqual([1, expect.toSatisfy((z) => z > -5)]);
  });
});

it.each([
  ['g2core', []],
  ['g2core,build=100.26', ['{"prb":{"e":1, "z":-5.000}}']],
  ['g2core,build=101.06', ['{"prb":{"e":1,"x":0.00000,"y":0.00000,"z":-5.00000,"a":0.00000,"b":0.00000,"c":0.00000}}']],
  ['tinyg', [expect.stringMatching(/^\{"r":\{"prb":\{"e":1,"x":0.000,.*"f":\[1,0,0,/)]],
])('the simulated %s reports a probe result in its own format', async (spec, expected) => {
  const { lines } = (await withProbe(spec)).run('G38.2 Z-9 F200');
  expect(lines.filter((line) => line.includes('prb'))).toEqual(expected);
});

it('the simulator lists its switches when an unknown switch is pressed', async () => {
  const { simulator } = await connect('g2core');
  expect(() => simulator.press('door', true)).toThrow(/switch "door".*xMin/);
});

describe('with switches, the simulated g2core', () => {
  it.each([
    ['g2core', [1, 0, 2]],
    ['g2core,build=100.26', [true, false, null]],
    ['g2core,build=101.06', [1, 0, null]],
  ])('as %s reads an input that is pressed, released and disabled', async (spec, values) => {
    const board = await connect(spec);
    const read = (closed: boolean) => board.simulator.press('yMax', closed) ?? board.get('in4');
    expect([read(true), read(false), board.get('in7')]).toEqual(values);
  });

  it.each([
    [['G38.2 Z-1 F200'], [250]],
    [['G38.3 Z-1 F200'], []],
    [['G38.2 Z-0.1 F200'], [251]],
    [['G0 Z-6', 'G38.2 Z-9 F200'], [254]],
    [['{di5fn:0}', 'G38.2 Z-9 F200'], [252]],
  ])('fails to probe with %j', async (lines, statuses) => {
    const board = await withProbe('g2core');
    expect(board.run(...lines).exceptions.map(({ st }) => st)).toEqual(statuses);
    expect(board.get('prbe')).toBe(0);
  });

  it('counts an axis as homed that never met its switch', async () => {
    const board = await connect('g2core,xmin=none');
    board.run('{xtm:10}', 'G28.2 X0');
    expect([board.get('homx'), board.truth().physical.x]).toEqual([1, expect.closeTo(-12)]);
  });

  it.each([
    ['g2core', '{lim:1}', [203], { stat: 3, qr: 48 }, false],
    ['g2core', '{lim:1,di1ac:1}', [203], { stat: 3, qr: 47, posx: -40 }, true],
    ['g2core', '{lim:0}', [], { stat: 3, qr: 48 }, false],
    ['g2core,build=100.26', '{lim:1}', [203], { stat: 2, qr: 48 }, true],
    ['g2core,build=101.06', '{lim:1}', [203, 207], { stat: 4, qr: 48 }, true],
  ])('as %s reacts to a limit switch under %s', async (spec, setup, raised, state, stops) => {
    const board = await connect(spec);
    expect(board.run(setup, 'G1 F3000 X-40').exceptions.map(({ st }) => st)).toEqual(raised);
    expect(board.read(...Object.keys(state))).toEqual(state);
    expect((board.truth().physical.x ?? NaN) > -25).toBe(stops);
  });

  it('raises an earlier limit hit when limits are switched on', async () => {
    expect((await connect('g2core')).run('G0 X-21', 'G0 X0', '{lim:1}').exceptions).toMatchObject([{ st: 203 }]);
  });

  it.each([
    ['g2core', 'G28.2 X0', '\x04', 13, { spindle: false, wedged: false }],
    ['g2core', 'G28.2 X0', '!%', 9, { spindle: true, wedged: true }],
    ['g2core', 'G38.2 Z-4 F60', '\x04', 13, { spindle: false, wedged: false }],
    ['g2core,build=100.26', 'G28.2 X0', '\x04', 2, { spindle: true, wedged: true }],
    ['g2core,build=100.26', 'G38.2 Z-4 F60', '\x04', 2, { spindle: true, wedged: false }],
    ['g2core,build=101.06', 'G28.2 X0', '\x04', 4, { spindle: false, wedged: false }],
    ['g2core,build=101.06', 'G28.2 X0', '!%', 3, { spindle: false, wedged: false }],
    ['g2core,build=101.06', 'G38.2 Z-4 F60', '\x04', 2, { spindle: false, wedged: false }],
  ])('as %s, interrupted in %s by %j, ends in stat %i', async (spec, line, signals, stat, truth) => {
    const board = await withProbe(spec);
    board.run('M3');
    board.write(`${line}\n`, 200);
    board.write(signals, 1000);
    expect(board.read('stat', 'homx')).toEqual({ stat, homx: 0 });
    expect(board.truth()).toMatchObject({ ...truth, atRest: true, movesBegun: 1 });
  });

  it('holds and resumes homing', async () => {
    const board = await connect('g2core');
    board.write('G28.2 X0\n', 200);
    board.run('!');
    expect(board.read('stat', 'qr', 'homx')).toEqual({ stat: 9, qr: 12, homx: 0 });
    board.run('~');
    expect([board.get('homx'), board.truth().physical.x]).toEqual([1, expect.closeTo(-18, 1)]);
  });
});

describe('with switches, the simulated TinyG', () => {
  it.each([
    ['!', -155],
    ['!%', expect.closeTo(-5, -1)],
  ])('gives up homing at %s', async (signals, posx) => {
    const board = await connect('tinyg');
    board.write('G28.2 X0\n', 500);
    board.run(signals);
    expect(board.read('homx', 'stat', 'posx')).toEqual({ homx: 0, stat: 3, posx });
    expect(board.truth().physical.x).toBeGreaterThan(-10);
  });

  it('440 shuts down at a limit, reports it again when the move is over, and then reads only ^X', async () => {
    const board = await connect('tinyg');
    const { exceptions, reports } = board.run('{xsn:3}', 'M3', 'G1 F800 X-30');
    expect([exceptions.map(({ st }) => st), reports.at(-1).stat]).toEqual([[204, 204], 11]);
    expect(board.run('{stat:n}', '!%', '{clear:n}').raw).toBe('');
    expect(board.truth()).toMatchObject({ wedged: true, spindle: false });
    board.run('\x18');
    expect(board.get('stat')).toBe(1);
  });

  it('449 brakes at a limit, and latches an alarm', async () => {
    const board = await connect('tinyg,build=449.01');
    expect(board.run('{xsn:3}', 'G1 F800 X-40').exceptions).toMatchObject([{ st: 203 }]);
    expect([board.get('stat'), board.truth().physical.x]).toEqual([2, expect.closeTo(-25, -1)]);
  });

  it('449 prints an input with no value', async () => {
    expect((await connect('tinyg,build=449.01')).run('{in1:n}').raw).toContain('{"in1":}');
  });
});
