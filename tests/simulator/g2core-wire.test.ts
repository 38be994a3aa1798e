import { describe, expect, it } from 'vitest';
import { BenchError } from '../../src/errors.js';
import { connect } from './bench.js';

describe('the replies of the simulated g2core', () => {
  it.each([
    ['{xvm:n}', '{"r":{"xvm":50000},"f":[1,0,9]}'],
    ['{ "XVM" : 900 }\r', '{"r":{"xvm":900},"f":[1,0,18]}'],
    ['  {xvm:""}', '{"r":{"xvm":50000},"f":[1,0,11]}'],
    ['{x:{vm:7,fr:n}}', '{"r":{"x":{"vm":7,"fr":50000}},"f":[1,0,17]}'],
    ['{3tr:499.99}', '{"r":{"3tr":499.98999},"f":[1,0,14]}'],
    ['{nope:1}', '{"r":{"nope":null},"f":[1,100,10]}'],
    ['{x:n,y:n}', '{"r":{"x":null,"y":null},"f":[1,100,11]}'],
    ['{xvm:1x}', '{"r":{"xvm":null},"f":[1,102,10]}'],
    ['{stat:2}', '{"r":{"stat":null},"f":[1,104,10]}'],
    ['{overlong:n}', '{"r":{"":null},"f":[1,107,14]}'],
    ['{si:99}', '{"r":{"si":null,"msg":"Input less than minimum value 100"},"f":[1,108,9]}'],
    ['{jt:6}', '{"r":{"jt":null,"msg":"Input is more than maximum value 5.0000"},"f":[1,109,8]}'],
    ['{"xvm":}', '{"r":{"err":"{\\"xvm\\":}"},"f":[1,111,10]}'],
    ['{xvm:t}', '{"r":{"xvm":false},"f":[1,0,9]}'],
    ['{xvm:"a"}', '{"r":{"xvm":"a"},"f":[1,0,11]}'],
    ['{me:n}', '{"r":{"me":null},"f":[1,3,8]}'],
    ['{di1mo:0,in1:n}', '{"r":{"di1mo":0,"in1":1},"f":[1,0,17]}'],
    ['(comment)', '{"r":{},"f":[1,0,10]}'],
    ['(msg hello)', '{"r":{},"f":[1,0,12]}'],
    ['/G0 X1', '{"r":{},"f":[1,3,7]}'],
    ['N1 G0*2', '{"r":{},"f":[1,118,8]}'],
    ['M100.1 ({si:n})', '{"r":{"si":250},"f":[1,0,16]}'],
    ['$yvm', '{"r":{"vm":50000},"f":[1,0,5]}'],
    ['\x05', '{"ack":true}'],
  ])("to %j match the firmware's", async (line, reply) => {
    expect((await connect('g2core')).write(`${line}\n`).lines).toEqual([reply]);
  });

  it.each(['', '   ', '!', '~', '%', '$nope', 'hello'])('do not come for %j', async (line) => {
    expect((await connect('g2core')).run(line).raw).toBe('');
  });

  it.each([
    ['{m:n}', 4],
    ['{q:n}', 9],
    ['{o:n}', 9],
    ['{di:n}', 9],
    ['{do:n}', 9],
    ['{$:n}', 45],
    ['{defa:t}', 2],
  ])('to %s number %i, and only the first has a byte count', async (line, count) => {
    const { lines } = (await connect('g2core')).write(`${line}\n`);
    expect(lines.map((text) => JSON.parse(text).f[2])).toEqual([line.length + 2, ...Array(count - 1).fill(1)]);
  });

  it.each(['{h:n}', '{defa:n}', '{defa:f}', 'Help'])('to %s follow plain text', async (line) => {
    const { lines, statuses } = (await connect('g2core')).write(`${line}\n`);
    expect(lines[0]).toContain('simulated');
    expect(statuses).toEqual([0]);
  });

  it('keep the earlier keys after a range error, and no key after an unknown key', async () => {
    const board = await connect('g2core');
    expect(board.run('{xvm:1,xam:9,yvm:2}', '{zvm:3,nope:1}').statuses).toEqual([109, 100]);
    expect(board.read('xvm', 'yvm', 'zvm')).toEqual({ xvm: 1, yvm: 50000, zvm: 1200 });
  });

  it('can have 39 keys', async () => {
    const line = (count: number) => `{${Array(count).fill('qr:n')}}`;
    expect((await connect('g2core')).run(line(39), line(40)).statuses).toEqual([0, 112]);
  });

  it('follow the jv setting', async () => {
    const board = await connect('g2core');
    const under = (jv: number) => board.run(`{jv:${jv}}`, 'N7 G90', 'G7').replies.map(({ r }) => r);
    expect(under(4)).toEqual([{ jv: 4 }, { n: 7 }, {}]);
    expect(under(5)).toEqual([{ jv: 5 }, { gc: 'N7 G90', n: 7 }, { gc: 'G7' }]);
    expect(under(6)).toEqual([{}]);
    expect(under(0)).toEqual([]);
    expect(board.run('{qv:1}', '\x05', 'G0 X1').lines).toEqual(['{"ack":true}', expect.stringContaining('"posx":1')]);
  });

  it('are text under ej 0, with a prompt except after JSON', async () => {
    const board = await connect('g2core');
    expect(board.write('{ej:0}\n').lines).toEqual(['[ej] 0']);
    expect(board.write('$xvm=12\n').lines).toEqual(['[xvm] 12', 'g2core[mm] ok> ']);
    expect(board.write('G7\n').lines).toEqual(['g2core[mm] err[131]: Gcode command unsupported: G7 ']);
    expect(board.write('{nope:n}\n\x05').lines).toEqual(['{"ack":true}']);
    expect(board.write('$ej=1\n').replies).toEqual([{ r: { ej: 1 }, f: [1, 0, 6] }]);
  });

  it('take the format of the last command under ej 2', async () => {
    const board = await connect('g2core');
    board.run('{ej:2}', '?');
    expect(board.write('G90\n').lines).toEqual(['g2core[mm] ok> ']);
    board.run('{fb:n}');
    expect(board.write('G90\n').statuses).toEqual([0]);
  });
});

describe('when it reads its input, the simulated g2core', () => {
  it('lets JSON and ENQ overtake unread G-code', async () => {
    const { lines } = (await connect('g2core')).write('G20\n{unit:n}\n\x05');
    expect(lines).toEqual(['{"r":{"unit":1},"f":[1,0,10]}', '{"ack":true}', '{"r":{},"f":[1,0,4]}']);
  });

  it.each([' {unit:n}', '$unit'])('makes %j wait its turn', async (query) => {
    expect((await connect('g2core')).write(`G20\n${query}\n`).replies.map(({ r }) => r)).toEqual([{}, { unit: 0 }]);
  });

  it('sees a real-time command only at the start of a line', async () => {
    expect((await connect('g2core')).write('G90\x05\n').lines).toEqual(['{"r":{},"f":[1,0,5]}']);
  });

  it.each(['%', '!%'])('lets a bare %s outside a feed hold swallow the next line', async (signal) => {
    const board = await connect('g2core');
    board.write(signal, 100);
    expect([board.get('fb'), board.get('fb')]).toEqual([undefined, 101.03]);
  });
});

describe('the status reports of the simulated g2core', () => {
  it('come one status interval after a line, even when the motion ends sooner', async () => {
    const board = await connect('g2core');
    expect(board.write('G0 X0.1\n', 249).reports).toEqual([]);
    expect(board.truth().atRest).toBe(true);
    expect(board.wait(1).reports).toEqual([{ posx: 0.1, momo: 0, stat: 3 }]);
  });

  it('repeat stat 3 but not stat 1, and not after ENQ or a text query', async () => {
    const board = await connect('g2core');
    expect(board.run('{fb:n}').reports).toEqual([]);
    board.run('G0 X0');
    expect(board.run('{fb:n}').reports).toEqual([{ stat: 3 }]);
    expect(board.run('\x05', '$qr', '?').reports).toEqual([]);
  });

  it('contain every key under sv 2', async () => {
    const { reports } = (await connect('g2core')).run('{sv:2}');
    expect(Object.keys(reports[0])).toHaveLength(14);
  });

  it('are kept back under sv 0 until reports are switched on', async () => {
    const board = await connect('g2core');
    expect(board.run('{sv:0}', 'G0 X1').reports).toEqual([]);
    expect(board.write('{sv:1}\n').reports).toEqual([{ posx: 1, momo: 0, stat: 3 }]);
  });

  it('come once more when the motors power down', async () => {
    const board = await connect('g2core');
    board.write('G0 X0.1\n', 2250);
    expect(board.wait(100).reports).toEqual([{ stat: 3 }]);
    expect(board.clock.timerCount()).toBe(0);
  });

  it('do not follow a queued spindle command', async () => {
    const board = await connect('g2core');
    board.run('{sr:{spc:t}}');
    expect(board.write('G4 P1\nM3\n', 2000).reports).toEqual([]);
    expect(board.run('{fb:n}').reports).toEqual([{ spc: 1 }]);
  });

  it('stay filtered after a new report list, but start afresh after defa', async () => {
    const board = await connect('g2core');
    const { replies, reports } = board.run('{sr:{spc:t,stat:t}}');
    expect(replies[0].r).toEqual({ sr: { spc: 0, stat: 1 } });
    expect(reports).toEqual([{ stat: 1 }]);
    expect(Object.keys(board.run('{defa:t}').reports[0])).toHaveLength(14);
  });

  it('are accompanied by queue reports', async () => {
    const board = await connect('g2core');
    board.run('{qv:2}');
    expect(board.run('M8').lines.slice(1)).toEqual(['{"qr":47,"qi":1,"qo":0}', '{"qr":48,"qi":0,"qo":1}']);
  });
});

describe('the input buffers of the simulated g2core', () => {
  const moves = (count: number) => Array.from({ length: count }, (_, n) => `G1 F600 X${n + 1}\n`).join('');

  it('take 45 moves at once, start the motion when the planner is full, and lose nothing', async () => {
    const board = await connect('g2core');
    expect(board.write(moves(200)).replies).toHaveLength(45);
    expect(board.truth().moving).toBe(true);
    expect(board.wait(60_000).replies).toHaveLength(155);
    expect(board.truth()).toMatchObject({ position: { x: 200 }, bytesLost: 0 });
  });

  it('delay G-code during an arc, but not JSON', async () => {
    const board = await connect('g2core');
    expect(board.write('G2 I10 F3000\nG90\n', 300).replies).toHaveLength(1);
    expect(board.get('stat')).toBe(5);
    expect(board.wait(500).replies).toHaveLength(1);
  });

  it.each(['!', '\x04', '\x18'])('hide %j when they are full', async (signal) => {
    const board = await connect('g2core');
    board.write(moves(200), 100);
    board.write(signal, 2000);
    expect(board.truth().moving).toBe(true);
  });

  async function held() {
    const board = await connect('g2core');
    board.write('G1 F600 X50\n', 200);
    board.write('!', 500);
    return board;
  }

  it('fill up with queries behind one unread line, until the port is reopened', async () => {
    const board = await held();
    board.write('G0 Y1\n');
    expect(board.write('{qr:n,hold:n,stat:n}\n'.repeat(60)).replies).toHaveLength(48);
    expect(board.write('\n~\x18', 1000).raw).toBe('');
    expect(board.truth()).toMatchObject({ wedged: true, atRest: true });
    await board.reopen();
    expect(board.get('stat')).toBe(6);
  });

  it('take any number of queries when no line is waiting', async () => {
    expect((await held()).write('{stat:n}\n'.repeat(500)).replies).toHaveLength(500);
  });

  it('lock up after 15 alternations of G-code and a query', async () => {
    const board = await held();
    expect(board.write('G90\n{stat:n}\n'.repeat(16)).replies).toHaveLength(15);
    expect(board.write('~\x05', 1000).raw).toBe('');
    expect(board.truth().wedged).toBe(true);
  });

  it('cut a line at 511 characters', async () => {
    const board = await connect('g2core');
    expect(board.run(`G0${' '.repeat(1500)}X1`).replies).toEqual([{ r: {}, f: [1, 0, 512] }]);
    expect(board.get('posx')).toBe(0);
  });

  it('cut a reply at 512 bytes, including its newline', async () => {
    const { raw } = (await connect('g2core')).write(`{${Array(30).fill('id:n')}}\n`);
    expect(raw).toMatch(/^[^\n]{512}$/);
  });
});

describe.each(['g2core', 'g2core,build=100.26'])('an extra line end on the simulated %s', (spec) => {
  /** How many of 200 reads of 8 bytes are answered after these writes. */
  async function answeredAfter(...writes: string[]) {
    const board = await connect(spec);
    for (const text of writes) board.write(text, 50);
    return Array.from({ length: 200 }, () => board.get('xvm')).filter(Boolean).length;
  }

  it.each([[['\n']], [['G90\r\n']], [['\n\x05']], [['\x05', '\n']], [['{fb:n}\r', '\n']]])(
    'keeps later queries from freeing their buffer space: %j',
    async (writes) => expect(await answeredAfter(...writes)).toBe(127),
  );

  it.each([
    [['\x05\n']],
    [['{fb:n}\r\n\n']],
    [['\n', 'G90\n']],
    [['\n', ' \n']],
    [['\n', '$qr\n']],
    [['\n\x04', '{clear:n}\n']],
  ])('has no more effect after %j', async (writes) => expect(await answeredAfter(...writes)).toBe(200));

  it('fills the skip table when it comes before each query, and then hides a reset', async () => {
    const board = await connect(spec);
    expect(Array.from({ length: 20 }, () => board.write('\n{fb:n}\n').replies).flat()).toHaveLength(15);
    board.write('G90\n\x18', 1000);
    expect(board.truth()).toMatchObject({ wedged: true, resets: 0 });
  });
});

describe('on a new connection, the simulated g2core', () => {
  it('prints a banner after 10 ms, resets sv, qv and ej, and stops nothing', async () => {
    const board = await connect('g2core');
    board.run('{jv:5,si:100,sv:2,qv:1,ej:2}', 'M3');
    board.write('G1 F600 X10\n', 100);
    await board.reopen();
    expect(board.read('jv', 'si', 'sv', 'qv', 'ej')).toEqual({ jv: 5, si: 100, sv: 1, qv: 0, ej: 1 });
    expect(board.wait(10).replies).toMatchObject([{ r: { fb: 101.03, fbs: '101.03-simulated', msg: 'SYSTEM READY' } }]);
    board.wait(2000);
    expect(board.truth()).toMatchObject({ position: { x: 10 }, spindle: true });
  });

  it('cannot be opened over USB for a second after a reset', async () => {
    const board = await connect('g2core,usb');
    expect(board.write('\x18', 900).raw).toBe('');
    expect(board.losses).toHaveLength(1);
    await expect(board.reopen()).rejects.toThrow(BenchError);
    board.wait(100);
    await board.reopen();
    expect(board.wait(20).replies).toMatchObject([{ r: { msg: 'SYSTEM READY' } }]);
  });

  it("lets a half-sent line hide the next client's ENQ", async () => {
    const board = await connect('g2core');
    board.write('G0 X');
    await board.reopen();
    expect(board.write('\x05\n').lines).toEqual(['{"r":{},"f":[1,102,6]}']);
  });
});
