import { describe, expect, it } from 'vitest';
import { connect } from './bench.js';

const withInstalled = (installed) => connect('fluidnc', undefined, { installed });
const BANNER = "Grbl 4.0 [FluidNC v4.0.5 (simulator) '$' for help]";

describe('the simulated FluidNC', () => {
  it('shows a running file as SD:, reports Idle during its dwell, and reads no line until the file ends', async () => {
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

  it('runs a macro that 0x87 started in a feed hold only after the resume', async () => {
    const { write, status, truth } = await withInstalled({ settings: { '/macros/macro0': 'G0 Y1' } });
    write('!\x87', 500);
    expect([status(), truth().movesBegun]).toEqual([expect.stringMatching(/^<Hold:0.*SD:100\.00,Macro0>/), 0]);
    write('~', 500);
    expect(truth().position.y).toBe(1);
  });

  it('runs the first line received in a feed hold after a reset, and drops the second', async () => {
    const { write, truth } = await connect('fluidnc');
    write('!G0 Y1\nG0 Z1\n', 100);
    expect(write('\x18', 1000).lines).toEqual([BANNER, 'ok']);
    expect(truth().position).toEqual({ x: 0, y: 1, z: 0 });
  });

  it('reports Hold:1 after a feed hold that directly follows a reset, reads lines, and runs no macro', async () => {
    const { write, status, truth } = await withInstalled({ settings: { '/macros/after_reset': 'M8' } });
    write('\x18!', 100);
    expect(write('G0 Y1\n~', 500).lines).toEqual(['ok']);
    expect(status()).toMatch(/^<Hold:1\|.*\|FS:[1-9]/);
    expect(write('$I\n', 500).lines).toEqual([]);
    expect(truth()).toMatchObject({ movesBegun: 0, coolant: false });
  });

  it('leaves the spindle on after a soft limit, answers ok to a move that it drops, and may print no message', async () => {
    const settings = { '/axes/x/soft_limits': 'true', 'Message/Level': 'None' };
    const { write, truth } = await withInstalled({ settings });
    expect(write('M3 S9\nG0 X5\n', 900).lines).toEqual(['ok', 'ok', 'ALARM:2']);
    expect(write('G0 X-5\n', 900).lines).toEqual(['ok']);
    expect(truth()).toMatchObject({ movesBegun: 0, spindle: true });
  });

  it('has named settings, one of which sets its banner', async () => {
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
