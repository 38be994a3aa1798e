import { describe, expect, it } from 'vitest';
import { connect } from './bench.js';

const OLD = 'g2core,build=100.26';

async function cutting(spec = 'g2core') {
  const board = await connect(spec);
  board.run('M3 M8');
  board.write('G1 F1200 X30\nG1 X40\n', 400);
  return board;
}

describe('the start delay of the simulated g2core', () => {
  it('shows the target as the position for 31 ms', async () => {
    const board = await connect('g2core');
    board.write('G0 X5\n', 30);
    expect(board.read('stat', 'qr', 'posx')).toEqual({ stat: 5, qr: 47, posx: 5 });
    expect(board.truth()).toMatchObject({ moving: false, atRest: false, position: { x: 0 } });
    board.wait(2);
    expect(board.get('posx')).toBeLessThan(0.01);
  });

  it('shows the real position on build 100.26', async () => {
    const board = await connect(OLD);
    board.write('G0 X5\n', 30);
    expect(board.read('stat', 'posx')).toEqual({ stat: 5, posx: 0 });
  });

  it('gets longer with each queued line', async () => {
    const board = await connect('g2core');
    for (let x = 1; x <= 10; x++) board.write(`G0 X${x}\n`, 20);
    expect(board.truth().position.x).toBe(0);
  });

  it.each(['M3', 'M5', 'M8', 'M9', 'M30', 'G4 P1', 'G55', 'G92 X1', 'G28.3 X0', 'M100 ({si:100})'])(
    'shows a queued %s only in qr',
    async (line) => {
      const board = await connect('g2core');
      board.write(`${line}\n`, 30);
      expect(board.read('stat', 'qr')).toEqual({ stat: 1, qr: 47 });
    },
  );

  it('does not occur for a move of zero length', async () => {
    const board = await connect('g2core');
    board.write('G0 X0\n');
    expect(board.read('stat', 'qr')).toEqual({ stat: 3, qr: 48 });
  });

  it('drops a feed hold', async () => {
    const board = await connect('g2core');
    board.write('G1 F1200 X10\n', 20);
    board.write('!', 1000);
    expect(board.read('stat', 'posx')).toEqual({ stat: 3, posx: 10 });
  });
});

describe('on the simulated g2core, a dwell', () => {
  it.each([
    ['G4 P3', { stat: 1, qr: 48 }],
    ['G0 X1\nG4 P3', { stat: 3, qr: 48 }],
    ['G4 P3\nG0 X1', { stat: 5, qr: 47 }],
    ['G4 P3\nM8', { stat: 1, qr: 47 }],
  ])('in %j is reported as %j', async (lines, state) => {
    const board = await connect('g2core');
    board.write(`${lines}\n`, 1000);
    expect(board.wait(1000).raw).toBe('');
    expect(board.read('stat', 'qr')).toEqual(state);
    expect(board.truth()).toMatchObject({ dwelling: true, atRest: false });
  });

  it('occurs twice for M3 S1000 under spde, the first time before the spindle turns', async () => {
    const board = await connect('g2core');
    board.run('{spde:2}');
    board.write('M3 S1000\n', 2000);
    expect(board.truth()).toMatchObject({ dwelling: true, spindle: false });
    board.wait(2000);
    expect(board.truth()).toMatchObject({ dwelling: true, spindle: true });
    board.wait(50);
    expect(board.truth().atRest).toBe(true);
  });

  it.each(['!', '\x04'])('delays %j until 1.4 mm into the next move', async (signal) => {
    const board = await connect('g2core');
    board.write('G4 P1\nG1 F1200 X30\n', 400);
    board.write(signal, 2000);
    expect(board.truth().position.x).toBeCloseTo(1.41, 2);
  });
});

describe('on the simulated g2core, a move after a program stop', () => {
  it.each([
    ['M0', 3, 47],
    ['M30', 4, 45],
  ])('is parked by %s until ~', async (stop, stat, qr) => {
    const board = await connect('g2core');
    board.run(`G0 X5\n${stop}\nG0 X10`);
    expect(board.read('stat', 'qr', 'posx')).toEqual({ stat, qr, posx: 10 });
    expect(board.truth().position.x).toBe(5);
    board.run('~');
    expect(board.read('stat', 'qr')).toEqual({ stat: 3, qr: 48 });
    expect(board.truth().position.x).toBe(10);
  });

  it('runs on build 100.26 while stat is 3', async () => {
    const board = await connect(OLD);
    board.write('M0\nG1 F600 X10\n', 500);
    expect(board.read('stat', 'qr')).toEqual({ stat: 3, qr: 47 });
    expect(board.truth().moving).toBe(true);
  });
});

describe('a feed hold on the simulated g2core', () => {
  it('reports stat 6 while braking, and then shows the second planner', async () => {
    const board = await cutting();
    board.write('!', 10);
    expect([board.get('stat'), board.truth().moving]).toEqual([6, true]);
    board.wait(200);
    expect(board.read('stat', 'qr', 'hold', 'feed', 'spc')).toEqual({ stat: 6, qr: 12, hold: 0, feed: 0, spc: 3 });
    expect(board.truth()).toMatchObject({ atRest: true, spindle: false, coolant: true });
    expect(board.get('posx')).toBeCloseTo(7.4, 1);
  });

  it('leaves G-code and text queries unread until ~', async () => {
    const board = await cutting();
    expect(board.run('!', 'G0 Y1', '$qr').replies).toEqual([]);
    expect(board.run('~').statuses).toEqual([0, 0]);
    expect(board.truth()).toMatchObject({ position: { x: 40, y: 1 }, spindle: true });
  });

  it('ends with a flush, which drops unread lines and restarts the spindle', async () => {
    const board = await cutting();
    expect(board.run('!', 'G0 Y1', '%').replies).toEqual([]);
    expect(board.read('stat', 'qr', 'posy')).toEqual({ stat: 3, qr: 48, posy: 0 });
    expect(board.truth()).toMatchObject({ position: { x: expect.closeTo(7.4, 1) }, spindle: true });
  });

  it('lifts Z, runs gc2 meanwhile, and returns before it resumes', async () => {
    const board = await connect('g2core');
    board.run('{zl:5}');
    board.write('G1 F1200 X30\n', 400);
    board.run('!', '{gc2:"G0 Y9"}');
    expect(board.read('stat', 'posy', 'posz')).toEqual({ stat: 6, posy: 9, posz: 5 });
    board.run('~');
    expect(board.truth().position).toMatchObject({ x: 30, y: 0, z: 0 });
  });

  it('keeps its planner on build 100.26, where a flush switches everything off', async () => {
    const board = await cutting(OLD);
    expect(board.run('!', 'G0 Y1').statuses).toEqual([0]);
    expect(board.read('stat', 'qr', 'hold')).toEqual({ stat: 6, qr: 45, hold: 7 });
    board.run('%');
    expect(board.truth()).toMatchObject({ position: { y: 0 }, spindle: false, coolant: false });
  });
});

describe('when the simulated g2core is stopped,', () => {
  const OFF = { atRest: true, spindle: false, coolant: false };

  it.each([
    ['during a move', ''],
    ['while braking', '!'],
    ['after half a line', 'G1 X'],
    ['in text mode', '{ej:0}\n'],
  ])('^D after a newline works %s', async (_, before) => {
    const board = await cutting();
    board.write(before, 10);
    expect(board.write('\n\x04', 200).exceptions).toMatchObject([{ st: 207 }]);
    expect(board.truth()).toMatchObject({ ...OFF, position: { x: expect.closeTo(7.5, 0) } });
    board.run('{ej:1}');
    expect(board.get('stat')).toBe(4);
  });

  it('^D is ignored straight after half a line', async () => {
    const board = await cutting();
    board.write('G1 X\x04', 500);
    expect(board.truth().moving).toBe(true);
  });

  it.each([
    ['the start delay', 'G1 F600 X9\n', 10],
    ['a spin-up', '{spde:0.2}\nM4\nG1 F600 X9\n', 100],
    ['a parked move', 'M0\nG1 F600 X9\n', 100],
  ])('^D works in %s, where !%% does not', async (_, lines, ms) => {
    const after = async (stop: string) => {
      const board = await connect('g2core');
      board.run('M3 M8');
      board.write(lines, ms);
      board.write(stop, 500);
      return board.truth();
    };
    expect(await after('\n\x04')).toMatchObject({ ...OFF, position: { x: 0 } });
    expect(await after('\n!%\nM5\nM9\n')).toMatchObject({ spindle: true, coolant: true });
  });

  it('^D crashes the board when a dwell that has an M code after it ends', async () => {
    const board = await connect('g2core');
    board.write('G4 P1\nM5\n', 500);
    board.write('\x04', 400);
    expect(board.truth().crashed).toBe(false);
    board.wait(200);
    expect(board.truth().crashed).toBe(true);
    expect(board.write('\x05{fb:n}\n', 1000).raw).toBe('');
  });

  it('^D latches an alarm on build 100.26', async () => {
    const board = await cutting(OLD);
    expect(board.run('\x04', 'G0 X0', '{xvm:1}').statuses).toEqual([204, 204]);
    expect([board.get('stat'), board.truth()]).toMatchObject([2, OFF]);
    board.run('{clear:n}');
    expect(board.get('stat')).toBe(3);
  });

  it('^X does not brake, and loses position and settings', async () => {
    const board = await cutting();
    board.write('{xvm:1000}\n\x18');
    expect(board.truth()).toMatchObject({ moving: false, spindle: false });
    expect(board.wait(400).replies).toMatchObject([{ r: { msg: 'SYSTEM READY' } }]);
    expect(board.read('xvm', 'posx', 'stat')).toEqual({ xvm: 50000, posx: 0, stat: 1 });
  });
});

describe('alarms on the simulated g2core', () => {
  it('for a soft limit need a homed axis, and on build 101.03 neither latch nor stop a move', async () => {
    const board = await connect('g2core');
    expect(board.run('{sl:1}', 'G0 X-1', 'G28.3 X0').statuses).toEqual([0, 0, 0]);
    board.write('G1 F1200 X30\n', 200);
    const { lines } = board.run('G0 X-1');
    expect(lines.slice(0, 2)).toEqual([expect.stringMatching(/^{"er".*"st":221/), '{"r":{},"f":[1,221,7]}']);
    expect(board.run('G0 X421', '{alarm:n}', '{shutd:n}').exceptions.map(({ st }) => st)).toEqual([222, 18, 5]);
    expect(board.read('stat', 'posx')).toEqual({ stat: 3, posx: 30 });
  });

  it('stop a move and latch on build 100.26', async () => {
    const board = await connect(OLD);
    board.run('{sl:1}', 'G28.3 X0');
    board.write('G1 F1200 X30\n', 400);
    expect(board.run('G0 X-1', 'G0 X1').statuses).toEqual([221, 204]);
    expect(board.read('stat', 'posx')).toEqual({ stat: 2, posx: expect.closeTo(7.4, 1) });
  });

  it.each(['g2core', OLD])('cannot be cleared after a panic on %s', async (spec) => {
    const board = await cutting(spec);
    expect(board.run('{panic:n}', '{clear:n}', 'G0 X1', '{xvm:1}').statuses).toEqual([0, 0, 206, 206]);
    expect([board.get('stat'), board.truth().spindle]).toEqual([13, false]);
  });
});

it('the simulated g2core applies a tool length offset', async () => {
  const board = await connect('g2core');
  board.run('{tt2:{z:3}}', 'T2 M6', 'G43');
  expect(board.read('tool', 'posz')).toEqual({ tool: 2, posz: -3 });
  expect(board.run('G49', 'T33').statuses).toEqual([0, 181]);
  expect(board.get('posz')).toBe(0);
});
