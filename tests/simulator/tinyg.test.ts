import { describe, expect, it } from 'vitest';
import { connect } from './bench.js';

const hashOf = (text: string) =>
  Number([...text].reduce((hash, c) => (hash * 31n + BigInt(c.charCodeAt(0))) % 2n ** 32n, 0n) % 9999n);
const withoutChecksum = (line: string) => line.replace(/,\d+\]/, ']');

describe('the replies of the simulated TinyG', () => {
  it.each([
    ['{xvm:n}', '{"r":{"xvm":800},"f":[1,0,8]}'],
    ['{ztm:7}', '{"r":{"ztm":7.000},"f":[1,0,8]}'],
    ['{si:1}', '{"r":{"si":100},"f":[1,0,7]}'],
    ['{xvm:"abc"}', '{"r":{"xvm":0},"f":[1,0,12]}'],
    ['{stat:n,qr:n}', '{"r":{"stat":1,"qr":null},"f":[1,0,14]}'],
    ['{x:{vm:9,am:9,fr:n}}', '{"r":{"x":{"vm":9,"am":9,"fr":800}},"f":[1,0,21]}'],
    ['{nope:2}', '{"r":{"nope":2},"f":[1,100,9]}'],
    ['{x:{vm:n},z:{vm:n}}', '{"r":{"x":{"vm":null,"z":{}},"f":[1,100,20]}'],
    ['{fv:2}', '{"r":{"fv":2},"f":[1,104,7]}'],
    ['{sv:3}', '{"r":{"sv":3},"f":[1,110,7]}'],
    ['{yvm:.1}', '{"r":{"err":"{yvm:.1}"},"f":[1,111,9]}'],
    [' ', '{"r":{},"f":[1,0,2]}'],
    [' {fv:n}', '{"r":{},"f":[1,102,8]}'],
    ['(msg hi)', '{"r":{"msg":" hi"},"f":[1,0,9]}'],
    ['\x05{"fv":null}', '{"r":{},"f":[1,0,13]}'],
    ['{rx:n}', '{"r":{"rx":254},"f":[1,0,7]}'],
    ['{js:0}', '{r:{js:0},f:[1,0,7]}'],
    ['{fd:1}', '{"r":{"fd":1,"f":[1,0,7]}}'],
  ])("to %j match the firmware's, with a correct checksum", async (line, reply) => {
    const [answer = '', ...more] = (await connect('tinyg')).run(line).lines;
    expect([withoutChecksum(answer), ...more]).toEqual([reply]);
    const [, covered = '', sum] = /^(.*),(\d+)\]/.exec(answer) ?? [];
    expect(Number(sum)).toBe(hashOf(covered));
  });

  it.each(['', '\r', '!', '~', '{ej:0}', '{jv:0}'])('do not come for %j', async (line) => {
    expect((await connect('tinyg')).run(line).replies).toEqual([]);
  });

  it('echo a second key that was not set', async () => {
    const board = await connect('tinyg');
    expect(board.run('{xvm:1,yvm:2}').replies).toMatchObject([{ r: { xvm: 1, yvm: 2 }, f: { 1: 0 } }]);
    expect(board.read('xvm', 'yvm')).toEqual({ xvm: 1, yvm: 800 });
  });

  it.each([
    ['{m:n}', 4],
    ['{q:n}', 6],
    ['{o:n}', 9],
    ['{$:n}', 20],
  ])('to %s number %i, and only the first has a byte count', async (line, count) => {
    const { lines } = (await connect('tinyg')).run(line);
    expect(lines.map((text) => JSON.parse(text).f[2])).toEqual([6, ...Array(count - 1).fill(0)]);
  });

  it('to defa are one banner with status 15', async () => {
    const board = await connect('tinyg');
    expect(board.run('{xvm:5}', '{defa:t}').statuses).toEqual([0, 15]);
    expect(board.get('xvm')).toBe(800);
  });

  it.each(['{defa:n}', 'M114', 'M115'])('to %s follow plain text', async (line) => {
    expect((await connect('tinyg')).run(line).raw).toMatch(/^[^{].*\n\{"r":[^\n]*\n$/s);
  });

  it('are not sent when too long for the output buffer', async () => {
    expect((await connect('tinyg')).run(`{sys:{${Array(28).fill('id:n')}}}`).raw).toBe('');
  });

  it('gain n at jv 4 and gc at jv 5', async () => {
    const { replies } = (await connect('tinyg')).run('{jv:4}', 'n3 g90', '{jv:5}', 'n3 g90');
    expect(replies.map(({ r }) => r)).toEqual([{ jv: 4 }, { n: 3 }, { jv: 5 }, { gc: 'N3G90', n: 3 }]);
  });

  it('turn to text after $, and back after {', async () => {
    const board = await connect('tinyg');
    expect(board.run('$xvm', 'g90', '').lines).toEqual(['[xvm] 800', ...Array(3).fill('tinyg [mm] ok> ')]);
    expect(board.run('g7').lines).toEqual(['tinyg [mm] err: Gcode command unsupported: g7 ']);
    expect(board.run('{fv:n}', 'g90').statuses).toEqual([0, 0]);
  });

  it('follow an echo under ee, and end in LF CR under ec', async () => {
    const board = await connect('tinyg');
    board.run('{ee:1}', '{ec:1}');
    expect(board.run('g9!0').raw).toBe('g90\n\r{"r":{},"f":[1,0,4,4397]}\n\r');
  });
});

describe('the status reports of the simulated TinyG', () => {
  it('follow every line at once, if anything changed', async () => {
    const board = await connect('tinyg');
    expect(board.write('m2\n', 2).reports).toEqual([{ stat: 4 }]);
    expect(board.run('m2').reports).toEqual([]);
    board.write('g1 f600 x10\n', 300);
    expect(board.write('{qr:n}\n', 2).lines).toEqual([
      expect.stringContaining('"qr":31'),
      expect.stringContaining('"posx"'),
    ]);
  });

  it('repeat under sv 2 when the motors power down', async () => {
    const board = await connect('tinyg');
    board.run('{sv:2}', 'g0 x1');
    expect(board.wait(1900).reports).toEqual([]);
    expect(board.wait(200).reports).toHaveLength(1);
  });

  it('show the target of an arc with the old stat, and stat 5 only one status interval later', async () => {
    const board = await connect('tinyg');
    board.run('f600');
    expect(board.write('g2 x10 i5\n', 490).reports).toEqual([{ posx: 10 }]);
    expect(board.wait(20).reports).toMatchObject([{ stat: 5 }]);
  });
});

describe('unfinished work on the simulated TinyG', () => {
  it('shows at once for a move', async () => {
    const board = await connect('tinyg');
    board.write('g0 x1\n', 2);
    expect(board.read('stat', 'qr')).toEqual({ stat: 5, qr: 31 });
  });

  it('shows for a dwell only when two more dwells are queued after it', async () => {
    const board = await connect('tinyg');
    const after = (line: string) => board.write(line, 10) && board.read('stat', 'qr');
    expect(after('g4 p2\n')).toEqual({ stat: 1, qr: 32 });
    expect(after('g4 p0.001\n')).toEqual({ stat: 1, qr: 32 });
    expect(after('g4 p0.001\n')).toEqual({ stat: 1, qr: 31 });
    board.wait(1900);
    expect(board.get('qr')).toBe(31);
    board.wait(100);
    expect([board.get('qr'), board.truth().atRest]).toEqual([32, true]);
  });

  it('shows only in qr for a move after M0', async () => {
    const board = await connect('tinyg');
    board.write('g0 x1\nm0\ng0 x9\n', 1000);
    expect([board.read('stat', 'qr'), board.truth().moving]).toEqual([{ stat: 3, qr: 31 }, true]);
  });

  it.each([
    ['an arc', 'g2 i3 f800\n'],
    ['a full planner', `g91 g1 f600\n${'x5\n'.repeat(29)}`],
    ['M400', 'g0 x3\nm400\n'],
  ])('blocks queries during %s', async (_, lines) => {
    const board = await connect('tinyg');
    board.write(lines, 100);
    expect(board.write('{fv:n}\n', 500).replies).toEqual([]);
    expect(board.wait(2000).replies).toMatchObject([{ r: { fv: 0.97 } }]);
  });
});

describe('real-time commands on the simulated TinyG', () => {
  async function cutting() {
    const board = await connect('tinyg');
    board.run('m3 m8');
    board.write('g1 f600 x50\n', 1000);
    return board;
  }

  it('hold and resume even from inside a comment', async () => {
    const board = await cutting();
    expect(board.write('(stop!)\n', 10).replies[0].f[2]).toBe(7);
    expect(board.read('stat', 'hold')).toEqual({ stat: 6, hold: 3 });
    board.wait(1000);
    expect(board.read('stat', 'hold', 'qr')).toEqual({ stat: 6, hold: 4, qr: 31 });
    board.run('~');
    expect(board.read('stat', 'posx')).toEqual({ stat: 3, posx: 50 });
  });

  it('flush once stopped, with an rx line, and leave spindle and coolant on', async () => {
    const board = await cutting();
    expect(board.write('!%', 500).raw).not.toContain('rx');
    expect(board.wait(500).lines.at(-1)).toBe('{"rx":254}');
    expect(board.read('stat', 'qr', 'posx')).toEqual({ stat: 3, qr: 32, posx: expect.closeTo(10, 0) });
    expect(board.truth()).toMatchObject({ spindle: true, coolant: true });
  });

  it('do not stop a move with % alone, and do not end a dwell', async () => {
    const board = await cutting();
    expect(board.run('%').raw).toContain('{"rx":254}');
    expect(board.get('posx')).toBe(50);
    board.write('g4 p1\n', 10);
    expect(board.write('!%', 900).raw).toBe('');
    expect(board.wait(100).raw).toBe('{"rx":254}\n');
  });

  it('ignore ! when the machine is idle', async () => {
    const board = await connect('tinyg');
    board.run('!', 'g0 x1');
    expect(board.read('stat', 'posx')).toEqual({ stat: 3, posx: 1 });
  });

  it('reset on ^X, which keeps settings but not the position or the report list', async () => {
    const board = await connect('tinyg');
    board.run('{xvm:900}', '{sr:{line:t}}', 'g0 x1');
    expect(board.write('\x18', 4200).raw).toBe('');
    expect(board.write('{fv:n}\n', 200).replies).toMatchObject([{ r: { id: 'SIM000-AAA', msg: 'SYSTEM READY' } }]);
    expect(board.read('xvm', 'sr')).toMatchObject({ xvm: 900, sr: { posx: 0, stat: 1 } });
  });

  it('reset the board only at ^X, so opening the port prints no banner', async () => {
    const board = await connect('tinyg');
    await board.reopen();
    expect(board.wait(1000).raw).toBe('');
  });
});

describe('alarms on the simulated TinyG', () => {
  it('refuse G-code, settings and group queries until they are cleared', async () => {
    const board = await connect('tinyg');
    board.run('{sl:1}', 'g28.3 x0');
    expect(board.run('g0 x151')).toMatchObject({ exceptions: [{ st: 220 }], statuses: [220], reports: [{ stat: 2 }] });
    expect(board.run('g0 x1', '{xvm:1}', '{x:{vm:n}}', '{clear:t}', '{xvm:n}').statuses).toEqual([
      203, 203, 203, 203, 0,
    ]);
    expect(board.run('{clear:n}').reports).toEqual([{ stat: 3 }]);
  });

  it('clear themselves when raised in motion', async () => {
    const board = await connect('tinyg');
    board.run('{sl:1}', 'g28.3 x0');
    expect(board.write('g0 x8\ng0 x151\n', 100).statuses).toEqual([0, 220]);
    expect(board.read('stat', 'macs')).toEqual({ stat: 5, macs: 2 });
    board.wait(2000);
    expect(board.read('stat', 'posx')).toEqual({ stat: 3, posx: 8 });
  });
});

describe('the input buffer of the simulated TinyG', () => {
  async function blocked(setup: string) {
    const board = await connect('tinyg');
    board.run(setup);
    board.write('g2 i20 f800\n', 10);
    return board;
  }

  it('holds 252 bytes, and sends XOFF above 203', async () => {
    const board = await blocked('{ex:1}');
    expect(board.write('\n'.repeat(203), 50).raw).not.toContain('\x13');
    expect(board.write('\n'.repeat(49), 50).raw).toContain('\x13');
    expect(board.truth().bytesLost).toBe(0);
    board.write('\n', 1);
    expect(board.truth().bytesLost).toBe(1);
  });

  it('sends XON in the middle of a line', async () => {
    const board = await blocked('{ex:1}');
    expect(board.write('{fv:n}\n'.repeat(32), 20_000).raw).toMatch(/[^\n]\x11[^\n]/);
  });

  it('loses nothing under ex 2', async () => {
    const board = await blocked('{ex:2}');
    expect(board.write('{fv:n}\n'.repeat(100), 20_000).replies).toHaveLength(100);
  });

  it('stays silent after XOFF and XON until something else is printed', async () => {
    const board = await connect('tinyg');
    expect(board.run('\x13{fv:n}', '\x11', '{fb:n}').raw).toBe('');
    expect(board.run('%').replies).toMatchObject([{ r: { fv: 0.97 } }]);
  });

  it('locks up on a line of 255 characters until %', async () => {
    const board = await connect('tinyg');
    expect(board.run(' '.repeat(254), ' '.repeat(255), '{fv:n}').statuses).toEqual([0]);
    expect(board.truth().wedged).toBe(true);
    expect(board.run('%', '{fv:n}').statuses).toEqual([0]);
  });
});

describe('the EEPROM of the simulated TinyG', () => {
  it('delays the reply to a changed value only', async () => {
    const board = await connect('tinyg');
    expect(board.write('{xvm:800}\n', 3).replies).toHaveLength(1);
    expect(board.write('{xvm:900}\n', 29).replies).toHaveLength(0);
    expect(board.wait(2).replies).toHaveLength(1);
  });

  it('loses bytes, ^X among them, during a write', async () => {
    const board = await connect('tinyg');
    board.write('{xvm:900}\n', 10);
    expect(board.write('\x18{fv:n}\n', 200).replies).toMatchObject([{ r: { xvm: 900 } }]);
    expect(board.truth().bytesLost).toBe(8);
  });

  it("delays G10's own reply when idle", async () => {
    const board = await connect('tinyg');
    expect(board.write('g10 l2 p1 x1 y2\n', 50).replies).toHaveLength(0);
    expect(board.wait(20).replies).toHaveLength(1);
  });

  it('loses the line after a G10 in an open cycle under sv 0, unless a dwell forces the write', async () => {
    const lostAfter = async (fence: string) => {
      const board = await connect('tinyg');
      board.run('{sv:0}', 'g0 x0', 'g10 l2 p2 x1', fence || 'g0 x1', '{fv:n}');
      return board.truth().bytesLost;
    };
    expect([await lostAfter(''), await lostAfter('g4 p0.001')]).toEqual([6, 0]);
  });

  it.each([['g0 x0'], ['~'], ['g0 x1', 'g21']])('is not written during the cycle left open by %j', async (...lines) => {
    const board = await connect('tinyg');
    board.run(...lines);
    expect(board.read('macs', 'stat')).toEqual({ macs: 5, stat: lines.length > 1 ? 3 : 1 });
    expect(board.run('{xvm:900}')).toMatchObject({ exceptions: [{ st: 9 }], statuses: [0] });
    expect(board.run('m2', '{yvm:900}').exceptions).toEqual([]);
    board.write('\x18', 4400);
    expect(board.read('xvm', 'yvm')).toEqual({ xvm: 800, yvm: 900 });
  });
});

describe('the G-code parser of the simulated TinyG', () => {
  it('refuses a line with no axis words under G2, but acts on its M codes', async () => {
    const board = await connect('tinyg');
    expect(board.run('m3', 'g2 x2 i1 f600', 'm5', 'm2', 'm5').statuses).toEqual([0, 0, 201, 201, 0]);
    expect([board.get('stat'), board.truth().spindle]).toEqual([4, false]);
  });

  it.each([
    ['g91', 2],
    ['g20', 25.4],
  ])('misreads the G28 position under %s', async (mode, mpox) => {
    const board = await connect('tinyg');
    board.run('g0 x1', 'g28.1', mode, 'g28');
    expect(board.get('mpox')).toBe(mpox);
  });
});

describe('the simulated TinyG', () => {
  it('440.20 hangs on G4 P0 until ^X', async () => {
    const board = await connect('tinyg,build=440.20');
    expect(board.run('m400', 'g4 p0', 'g0 x1').statuses).toEqual([132, 0, 0]);
    expect(board.run('!%').raw).not.toContain('rx');
    expect(board.truth()).toMatchObject({ wedged: true, position: { x: 0 } });
    board.run('\x18', 'g0 x1');
    expect(board.get('posx')).toBe(1);
  });

  it('449.01 has its own footer, banner, ENQ, flush and alarms, and never reports running', async () => {
    const board = await connect('tinyg,build=449.01');
    expect(board.run('\x05', '{fb:n,qr:n}').lines).toEqual([
      '{"ack":true}',
      '{"r":{"fb":449.01,"qr":32},"f":[3,0,10]}',
    ]);
    board.write('g0 x9\n', 300);
    expect([board.get('stat'), board.truth().moving]).toEqual([1, true]);
    board.run('!');
    expect(board.get('hold')).toBe(6);
    expect(board.run('%').raw).not.toContain('rx');
    expect(board.run('{defa:t}', 'g7', 'g90').statuses).toEqual([0, 131, 204]);
    expect(board.run('\x18').reports).toMatchObject([{ msg: 'Loading configs from EEPROM' }, { msg: 'SYSTEM READY' }]);
  });
});
