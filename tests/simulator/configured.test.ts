import { describe, expect, it } from 'vitest';
import { connect } from './bench.js';

const withInstalled = (installed) => connect('fluidnc', undefined, { installed });
const BANNER = "Grbl 4.0 [FluidNC v4.0.5 (simulator) '$' for help]";

describe('FluidNC', () => {
  it('shows a stored file as SD:, reads Idle in its dwell, and reads no line until it is over', async () => {
    const { write, wait, status, truth } = await withInstalled({ files: { 'a.nc': ['G4 P1', 'M3 S90'] } });
    expect(write('$LocalFS/Run=a.nc\n$G\n', 100).lines).toEqual(['ok']);
    expect(status(60)).toMatch(/^<Idle\|.*\|SD:50\.00,\/littlefs\/a\.nc>$/);
    expect(truth()).toMatchObject({ aboutToAct: true, spindle: false });
    expect(wait(1000).lines).toEqual([expect.stringMatching(/^\[GC:.* M3 /), 'ok']);
    expect(status()).not.toMatch(/SD:/);
  });

  it.each([
    ['after_homing', '$H\n'],
    ['after_unlock', '$X\n'],
    ['after_reset', '\x18'],
    ['macro0', '\x87'],
  ])('runs its %s macro', async (name, cause) => {
    const { write, truth } = await withInstalled({ settings: { [`/macros/${name}`]: 'G4 P0.2&M8' } });
    write(cause, 10_000);
    expect(truth().coolant).toBe(true);
  });

  it('keeps a macro that 0x87 started in a hold for the resume', async () => {
    const { write, status, truth } = await withInstalled({ settings: { '/macros/macro0': 'G0 Y1' } });
    write('!\x87', 500);
    expect([status(), truth().movesBegun]).toEqual([expect.stringMatching(/^<Hold:0.*SD:100\.00,Macro0>/), 0]);
    write('~', 500);
    expect(truth().position.y).toBe(1);
  });

  it('runs the first line that came in a hold after a reset, and drops the second', async () => {
    const { write, truth } = await connect('fluidnc');
    write('!G0 Y1\nG0 Z1\n', 100);
    expect(write('\x18', 1000).lines).toEqual([BANNER, 'ok']);
    expect(truth().position).toEqual({ x: 0, y: 1, z: 0 });
  });

  it('says Hold:1 after a hold right behind a reset, reads lines, and runs no macro', async () => {
    const { write, status, truth } = await withInstalled({ settings: { '/macros/after_reset': 'M8' } });
    write('\x18!', 100);
    expect(write('G0 Y1\n~', 500).lines).toEqual(['ok']);
    expect(status()).toMatch(/^<Hold:1\|.*\|FS:[1-9]/);
    expect(write('$I\n', 500).lines).toEqual([]);
    expect(truth()).toMatchObject({ movesBegun: 0, coolant: false });
  });

  it('after a soft limit leaves the spindle on, says ok to a move that it drops, and can be silent about it', async () => {
    const settings = { '/axes/x/soft_limits': 'true', 'Message/Level': 'None' };
    const { write, truth } = await withInstalled({ settings });
    expect(write('M3 S9\nG0 X5\n', 900).lines).toEqual(['ok', 'ok', 'ALARM:2']);
    expect(write('G0 X-5\n', 900).lines).toEqual(['ok']);
    expect(truth()).toMatchObject({ movesBegun: 0, spindle: true });
  });

  it('has named settings, and a banner that one of them words', async () => {
    const { write } = await connect('fluidnc');
    write('$axes/y/max_travel_mm=31\n$Start/Message=Mill \\V\n', 20);
    expect(write('$/axes/y/max_travel_mm\n$131\n$131=2\n', 20).lines.slice(0, 5)).toEqual([
      '$/axes/y/max_travel_mm=31.000',
      'ok',
      '$131=31.000',
      'ok',
      'error:162',
    ]);
    expect(write('$Config/Dump\n', 20).raw).toMatch(/\r\n {2}Y: \r\n( {4}.*\r\n)+ {4}max_travel_mm: 31\.000\r\n/);
    expect(write('\x18', 20).raw).toBe('\r\nMill 4.0\r\n');
  });

  it('refuses to start with a setting that it does not have', async () => {
    await expect(withInstalled({ settings: { frob: '1' } })).rejects.toThrow(/no setting "frob=1"/);
  });
});

describe("a Mega's boot loader", () => {
  it('leaves after 0.8 s with no byte', async () => {
    const { wait } = await connect('grbl,mega');
    expect([wait(800).lines, wait(100).lines]).toEqual([[], ["Grbl 1.1h ['$' for help]"]]);
  });

  it('waits 9 s again after each byte', async () => {
    const { write, wait } = await connect('grbl,mega');
    expect([write('?', 8000).lines, write('?', 8900).lines, wait(200).lines.length]).toEqual([[], [], 1]);
  });
});

describe('a resume that acts late', () => {
  it('shows Hold:0 on a Grbl fork, where only a reset cancels it', async () => {
    for (const [cancel, movesBegun] of [
      ['!', 2],
      ['\x18', 1],
    ]) {
      const { write, status, truth } = await connect('grbl', undefined, { fork: { resumeDelayMs: 5000 } });
      for (const text of ['G1 F100 X9\n', '!', '~']) write(text, 1000);
      expect(status()).toMatch(/^<Hold:0/);
      write(cancel, 4500);
      expect(truth().movesBegun).toBe(movesBegun);
    }
  });

  it('shows stat 6 on a g2core fork while the spindle turns, where a new hold cancels it', async () => {
    for (const [next, moving] of [
      ['', true],
      ['!', false],
    ]) {
      const { write, read, truth } = await connect('g2core', undefined, { variant: { resumeSpinUpMs: 2200 } });
      for (const text of ['M3 S2000\nG1 F100 X20\n', '!', '~']) write(text, 1000);
      expect([read('stat', 'dw'), truth().spindle]).toEqual([{ stat: 6, dw: 0 }, true]);
      write(next, 2000);
      expect(truth()).toMatchObject({ moving, spindle: moving });
    }
  });
});

it('TinyG answers a G10 while it is still saving, and loses the line that follows at once', async () => {
  const { write, wait, truth } = await connect('tinyg');
  let heard = write('G10 L2 P4 X1 Y2 Z3 A4\n');
  while (heard.lines.length === 0) heard = wait(1);
  expect(write('{fv:n}\n', 500).replies).toEqual([]);
  expect(truth().bytesLost).toBe(7);
});

describe('grblHAL', () => {
  it('in a tool change puts unread lines aside at 0xA3, takes jogs and no moves, and reads the rest after ~', async () => {
    const { write, status } = await connect('grblhal');
    expect(write('T4 M6\n$I\n', 100).lines).toEqual(['ok']);
    expect(write('\xa3$J=G91 Y1 F300\n', 1500).lines).toEqual(['ok']);
    expect(status()).toMatch(/^<Tool\|MPos:0\.000,1\.000/);
    expect(write('G0 X1\n', 100).lines).toEqual(['error:40']);
    expect(write('~', 100).lines).toContain('[FIRMWARE:grblHAL]');
  });

  it('with $39=0 takes a ? behind a $ for text, and still hears 0x80', async () => {
    const { write } = await connect('grblhal');
    write('$39=0\n', 100);
    write('$G', 10);
    expect(write('?\x80\n', 10).lines).toEqual([expect.stringMatching(/^<Idle/), 'error:3']);
  });

  it('as a lathe takes and shows X as a diameter under G7', async () => {
    const { write, status, truth } = await connect('grblhal');
    expect(write('G7\n$32=2\n', 100).lines).toEqual(['error:20', 'ok']);
    write('G7 G0 X3\n', 2000);
    expect([status(), truth().position.x]).toEqual([expect.stringContaining('MPos:3.000,'), 1.5]);
  });
});
