import { symlinkSync } from 'node:fs';
import { SerialPort } from 'serialport';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { BenchError } from '../../src/errors.js';
import { follow } from '../../src/transport/follow.js';
import { DEFAULT_LINE, resolvePort } from '../../src/transport/open.js';
import { attach, holdDeadlines, inbox, ptyEnd, until } from './board-ends.js';
import { G2CORE, linux, listing } from './hosts.js';

const CH340 = { idVendor: '1a86', idProduct: '7523' };

holdDeadlines();
afterEach(() => void vi.restoreAllMocks());

describe('a port that is opened again', () => {
  test.for([undefined, 'usb:a1', 'dev/ttyACM0', 'dev/mill'])(
    'follows its board to a new name, given %s',
    async (spec) => {
      const [host, before, stranger, after] = [linux(), ptyEnd(), ptyEnd(), ptyEnd()];
      const boards = [before, stranger, after].map((pty) => {
        const board = inbox();
        pty.onData(board.data);
        return board;
      });
      host.plug('ttyACM0', '1-1', { ...G2CORE, serial: 'A1' }, { target: before.path });
      symlinkSync('ttyACM0', host.at('dev/mill'));
      const { open } = await resolvePort(spec?.startsWith('dev') ? host.at(spec) : spec, DEFAULT_LINE, host);
      // The second open waits until the first has noted which device this is.
      await (await attach(open)).transport.close();
      (await attach(open)).transport.write(Buffer.from('first'));

      host.unplug('ttyACM0');
      host.plug('ttyACM0', '1-2', { ...G2CORE, serial: 'B2' }, { target: stranger.path });
      await expect(attach(open)).rejects.toThrow(BenchError);
      await expect(attach(open)).rejects.toThrow(/No USB device has the serial number A1.*usb:B2/s);

      host.plug('ttyACM1', '1-3', { ...G2CORE, serial: 'A1' }, { target: after.path });
      (await attach(open)).transport.write(Buffer.from('second'));
      await until(() => expect(boards.map((board) => board.text())).toEqual(['first', '', 'second']));
    },
  );

  test('follows its board to a new COM port on Windows, without delaying the first open', async () => {
    const port = { set: async () => {}, drain: async () => {}, close: async () => {} };
    const opened = vi.spyOn(SerialPort.binding, 'open').mockResolvedValue(port);
    const com = (path, serialNumber) => ({ path, vendorId: '1D50', productId: '606D', serialNumber });
    let list = () => {};
    const host = { ...listing('win32', []), list: () => new Promise((resolve) => (list = resolve)) };
    const { open } = await resolvePort('com7', DEFAULT_LINE, host);
    await attach(open);
    list([com('COM7', 'A1')]);
    host.list = async () => [com('COM7', 'B2'), com('COM9', 'A1')];
    await attach(open);
    expect(opened.mock.calls.map(([{ path }]) => path)).toEqual(['com7', 'COM9']);
  });
});

describe('a USB device that comes back under a new path', () => {
  test.for([
    ['no serial number', CH340],
    ['a serial number that another has too', { ...CH340, serial: '0001' }],
  ])('is found by its place on the bus if it has %s', async ([, chip]) => {
    const host = linux();
    host.plug('ttyUSB0', '1-1', chip);
    host.plug('ttyUSB1', '1-2', chip);
    const locate = await follow(host.at('dev/ttyUSB0'), host);
    host.unplug('ttyUSB0');
    await expect(locate()).rejects.toThrow(/The board at .*ttyUSB0 is gone/);
    host.plug('ttyUSB0', '1-3', chip);
    await expect(locate()).rejects.toThrow(/is gone/);
    host.plug('ttyUSB2', '1-1', chip);
    expect(await locate()).toBe(host.at('dev/ttyUSB2'));
  });

  test('is not confused with a boot loader in the same place', async () => {
    const host = linux();
    host.plug('ttyACM0', '1-1', G2CORE);
    const locate = await follow(host.at('dev/ttyACM0'), host);
    host.unplug('ttyACM0');
    host.plug('ttyACM0', '1-1', { idVendor: '03eb', idProduct: '6124' });
    await expect(locate()).rejects.toThrow(/is gone/);
  });

  test('is opened on the same one of its two ports', async () => {
    const host = linux();
    const plug = (...names) => {
      for (const [index, name] of names.entries()) {
        host.plug(name, '1-1', { ...G2CORE, serial: 'A1' }, { usbInterface: index * 2 });
      }
    };
    plug('ttyACM0', 'ttyACM1');
    const locate = await follow(host.at('dev/ttyACM1'), host);
    for (const name of ['ttyACM0', 'ttyACM1']) host.unplug(name);
    plug('ttyACM1', 'ttyACM2');
    expect(await locate()).toBe(host.at('dev/ttyACM2'));
  });

  test('keeps the cu. form of its name on macOS', async () => {
    const ports = [{ path: '/dev/tty.m11', vendorId: '1d50', productId: '606d', serialNumber: 'A1' }];
    const locate = await follow('/dev/cu.m11', listing('darwin', ports));
    ports[0] = { ...ports[0], path: '/dev/tty.m21' };
    expect(await locate()).toBe('/dev/cu.m21');
  });

  test('is not followed if the system has no USB details for it', async () => {
    expect(await follow('COM1', listing('win32', [{ path: 'COM1' }]))).toBeUndefined();
    expect(await follow('COM1', { ...linux(), platform: 'win32' })).toBeUndefined();
  });
});
