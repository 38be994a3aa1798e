import { describe, expect, it } from 'vitest';
import { connect } from './bench.js';

describe('the simulated g2core 101.06', () => {
  const connectNew = () => connect('g2core,build=101.06');

  async function held() {
    const board = await connectNew();
    board.run('M3 S70', 'M8');
    board.write('G1 F900 X40\n', 300);
    board.write('!', 400);
    return board;
  }

  it('shows 9 free slots while entering a feed hold, 10 while held and 8 while leaving it', async () => {
    const board = await connectNew();
    board.write('G1 F900 X40\n', 300);
    const seen = new Set();
    for (const signal of ['!', '~']) {
      board.write(signal);
      for (let step = 0; step < 20; step++) seen.add(board.write('{qr:n}\n', 10).replies[0].r.qr);
    }
    expect([...seen]).toEqual([47, 9, 10, 8]);
  });

  it.each(['~', '!', '%'])(
    'enters a feed hold at rest, shows that only in the hold key, and ends it at %s',
    async (signal) => {
      const board = await connectNew();
      board.run('!');
      expect(board.read('stat', 'qr', 'hold')).toEqual({ stat: 1, qr: 48, hold: 10 });
      expect(board.run('G0 X1').replies).toEqual([]);
      board.run(signal);
      expect(board.read('hold', 'posx')).toEqual({ hold: 0, posx: signal === '%' ? 0 : 1 });
    },
  );

  it('drops the input that follows a flush, and turns the spindle back on', async () => {
    const board = await held();
    expect(board.write('%\nM5\n{fb:n}\n', 500).replies).toEqual([]);
    expect([board.get('stat'), board.truth().spindle]).toEqual([3, true]);
  });

  it('does not park, switches its outputs off at M0, and reports stat 4 after an M code', async () => {
    const board = await connectNew();
    board.run('M3', 'M8', 'G0 X1\nM0\nG0 X2');
    expect(board.read('posx', 'stat', 'spc', 'cof')).toEqual({ posx: 2, stat: 3, spc: 0, cof: 0 });
    board.run('G0 X0\nM5');
    expect(board.get('stat')).toBe(4);
  });

  it('latches an alarm at rest, with a second exception after the reply', async () => {
    const board = await connectNew();
    const { lines } = board.write('G2 X1 F100\n');
    expect(lines.slice(0, 3).join()).toMatch(/"st":157.*"f":\[1,157.*"st":207/);
    expect(board.run('G90', '{clear:n}', 'G90').statuses).toEqual([204, 0, 0]);
  });

  it('stops for an alarm in motion, and leaves it by itself', async () => {
    const board = await connectNew();
    board.write('G1 F900 X40\n', 300);
    expect(board.write('{alarm:n}\n', 400).reports.map(({ stat }) => stat)).toEqual([2, 4]);
    expect(board.truth().position.x).toBeLessThan(6);
  });

  it('delays a job kill until the spindle is up to speed, and starts the move', async () => {
    const board = await connectNew();
    board.write('M3 S7000\nG1 F1200 X20\n', 131);
    expect(board.get('sps')).toBe(700);
    board.write('\x04', 800);
    expect(board.truth()).toMatchObject({ spindle: true, dwelling: true, movesBegun: 0 });
    board.wait(500);
    expect(board.truth()).toMatchObject({ spindle: false, atRest: true, movesBegun: 1 });
  });

  it.each(['!', '\x04'])('cuts a dwell short at %j, and does not start the next move', async (signal) => {
    const board = await connectNew();
    board.write('G4 P5\nG0 X9\n', 200);
    board.write(signal, 100);
    expect(board.truth()).toMatchObject({ atRest: true, movesBegun: 0 });
  });

  it('needs a second job kill after a feed hold in a dwell on its own', async () => {
    const board = await connectNew();
    board.write('M3\nG4 P5\n', 200);
    board.run('!', '\x04');
    expect([board.get('hold'), board.truth().spindle]).toEqual([10, true]);
    board.run('\x04');
    expect([board.get('hold'), board.truth().spindle]).toEqual([0, false]);
  });

  it.each([43, 44])('hangs on a G28 that follows 44 moves in one write, but not 43: %i', async (count) => {
    const board = await connectNew();
    board.write(`${Array.from({ length: count }, (_, n) => `G0 X${n + 1}\n`).join('')}G28 Z1\n`, 5000);
    expect(board.truth().crashed).toBe(count === 44);
  });

  it('reports the end of motion at once', async () => {
    expect((await connectNew()).write('G0 X0.1\n', 150).reports).toMatchObject([{ posx: 0.1, stat: 3 }]);
  });
});

describe('the simulated TinyG 449.01', () => {
  const connectNew = () => connect('tinyg,build=449.01');

  it('leaves the values out of replies below jv 3, until the first report', async () => {
    const { replies } = (await connectNew()).run('{jv:2}', '{fb:n}', '{stat:n,qr:n,hold:n}', '{jv:3}');
    expect(replies.map(({ r }) => r)).toEqual([{}, {}, { qr: 32, hold: 0 }, { jv: 3 }]);
  });

  it('says stat 1 while it moves and while it is held, and 5 once resumed', async () => {
    const board = await connectNew();
    board.write('G1 F600 X30\n', 500);
    expect([board.get('stat'), board.truth().moving]).toEqual([1, true]);
    board.run('!');
    expect(board.read('stat', 'hold', 'qr')).toEqual({ stat: 1, hold: 6, qr: 31 });
    board.write('~', 100);
    expect(board.get('stat')).toBe(5);
  });

  it('remembers a ! that comes after a move, and holds the next move', async () => {
    const board = await connectNew();
    board.run('G0 X1', '!', 'G0 X2');
    expect([board.get('hold'), board.truth().position.x]).toEqual([6, 1]);
    board.run('~');
    expect(board.truth().position.x).toBe(2);
  });

  it('flushes only in a feed hold', async () => {
    const board = await connectNew();
    board.write('G0 X5\n', 100);
    board.run('%');
    expect(board.truth().position.x).toBe(5);
    board.write('G0 X50\n', 500);
    board.run('!%');
    expect(board.read('qr', 'hold')).toEqual({ qr: 32, hold: 0 });
    expect(board.truth().position.x).toBeLessThan(20);
  });

  it('lets JSON overtake waiting G-code, and counts the free line buffers', async () => {
    const board = await connectNew();
    board.write('G2 I20 F600\nG90\nG90\n', 100);
    expect(board.write('{fb:n}\n', 10).replies).toEqual([{ r: { fb: 449.01 }, f: [3, 0, 8] }]);
  });

  it('stops for an unsupported G code, and then answers writes without storing them', async () => {
    const board = await connectNew();
    board.write('G1 F600 X30\n', 300);
    const { exceptions, statuses } = board.run('G7', '{xvm:5}', 'G90');
    expect([exceptions[0].msg, statuses]).toEqual(['Gcode command unsupported - G7', [131, 0, 204]]);
    expect(board.read('stat', 'xvm')).toEqual({ stat: 2, xvm: 800 });
    expect(board.truth().position.x).toBeLessThan(10);
  });
});
