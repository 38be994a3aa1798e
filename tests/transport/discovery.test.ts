import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { SerialPort } from 'serialport';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { ports } from '../../src/commands/ports.js';
import { BenchError } from '../../src/errors.js';
import { findDevices } from '../../src/transport/discovery.js';
import { DEFAULT_LINE, resolvePort } from '../../src/transport/open.js';
import { dial, holdDeadlines } from './board-ends.js';
import { FTDI, G2CORE, linux, listing } from './hosts.js';

const LISTED_G2CORE = { vendorId: '1D50', productId: '606D', serialNumber: '0084' };
const brief = async (host) =>
  (await findDevices(host)).map(({ kind, path, otherPaths, serialNumber }) =>
    [kind, serialNumber ?? '-', ...[path, ...otherPaths].map((name) => basename(name))].join(' '),
  );

const passDeadlines = holdDeadlines();

afterEach(() => {
  vi.restoreAllMocks();
});

describe('the list of serial ports', () => {
  test('is read from sysfs without udevadm, and uses the lowest USB interface of a g2core', async () => {
    const host = linux();
    host.plug('ttyUSB0', '1-1', { ...FTDI, serial: 'D30A' });
    host.plug('ttyACM0', '1-2', { ...G2CORE, serial: '0084' }, { usbInterface: 2 });
    host.plug('ttyACM1', '1-2', { ...G2CORE, serial: '0084' });
    host.plug('ttyACM2', '1-3', { idVendor: '067b', idProduct: '2303' });
    mkdirSync(host.at('sys/class/tty/ttyS0/device'), { recursive: true });
    expect(await brief(host)).toEqual(['g2core 0084 ttyACM1 ttyACM0', 'candidate D30A ttyUSB0', 'usb - ttyACM2']);
  });

  test.for([
    ['2341:0043', 'Arduino'],
    ['1A86:7523', 'CH340'],
    ['10c4:ea60', 'CP210x'],
    ['0483:5740', 'STM32'],
    ['2e8a:000a', 'RP2040'],
  ])('has %s as a possible board, which is neither opened nor chosen', async ([id, chip]) => {
    const open = vi.spyOn(SerialPort.binding, 'open');
    const [vendorId, productId] = id.split(':');
    const host = listing('win32', [{ path: 'COM3', vendorId, productId }]);
    expect(await findDevices(host)).toMatchObject([{ kind: 'candidate', hint: expect.stringContaining(chip) }]);
    await expect(resolvePort(undefined, DEFAULT_LINE, host)).rejects.toThrow(/use --port COM3.*may be a Grbl board/s);
    expect(open).not.toHaveBeenCalled();
  });

  test('keeps two boards with one serial number apart', async () => {
    const host = linux();
    host.plug('ttyACM0', '1-1', { ...G2CORE, serial: '001' });
    host.plug('ttyACM1', '1-2', { ...G2CORE, serial: '001' });
    host.plug('ttyACM2', '1-2', { ...G2CORE, serial: '001' }, { usbInterface: 2 });
    expect(await brief(host)).toEqual(['g2core 001 ttyACM0', 'g2core 001 ttyACM1 ttyACM2']);
    await expect(dial('usb:001', {}, host)).rejects.toThrow(/Several ports have the serial number 001/);
  });

  test('gets its USB details from sysfs in a container, and leaves out devices that were not passed in', async () => {
    const host = linux();
    host.plug('ttyACM0', '1-1', { ...G2CORE, serial: '0084' });
    host.plug('ttyACM1', '1-2', { ...G2CORE, serial: '0085' });
    host.list = async () => [{ path: host.at('dev/ttyACM0') }, { path: host.at('dev/ttyACM1') }];
    rmSync(host.at('dev/ttyACM1'));
    expect(await brief(host)).toEqual(['g2core 0084 ttyACM0']);
  });

  test('is read from /dev/serial/by-id without sysfs', async () => {
    const host = linux();
    for (const [name, id] of Object.entries({
      ttyACM0: 'usb-Synthetos_TinyG_v2_0084-d639-if02',
      ttyACM1: 'usb-Synthetos_TinyG_v2_0084-d639-if00',
      ttyUSB0: 'usb-FTDI_FT230X_Basic_UART_D30A-if00-port0',
      ttyUSB1: 'usb-Prolific_Serial-if00-port0',
    })) {
      host.node(name);
      symlinkSync(`../../${name}`, host.at(`dev/serial/by-id/${id}`));
    }
    expect(await brief(host)).toEqual(['g2core 0084-d639 ttyACM1 ttyACM0', 'candidate D30A ttyUSB0', 'usb - ttyUSB1']);
  });

  test('groups the ports of one board by instance on Windows and by location on macOS', async () => {
    const com = (path, id) => ({ ...LISTED_G2CORE, path, locationId: path, pnpId: `USB\\VID_1D50&PID_606D&${id}` });
    const windows = [com('COM9', 'MI_02\\6&2A&0&0002'), com('COM10', 'MI_00\\6&2A&0&0000'), { path: 'COM1' }];
    expect(await brief(listing('win32', windows))).toEqual(['g2core 0084 COM10 COM9', 'other - COM1']);
    const modem = (number, locationId) => ({ ...LISTED_G2CORE, path: `/dev/tty.m${number}`, locationId });
    const mac = [modem(13, '14100000'), modem(11, '14100000'), modem(21, '14200000')];
    expect(await brief(listing('darwin', mac))).toEqual(['g2core 0084 tty.m11 tty.m13', 'g2core 0084 tty.m21']);
  });

  test('gives an error when nothing can be listed or the listing hangs', async () => {
    await expect(findDevices(linux())).rejects.toThrow('Cannot list the serial ports: spawn udevadm ENOENT');
    const hung = findDevices({ ...listing('darwin', []), list: () => new Promise(() => {}) });
    await Promise.all([expect(hung).rejects.toThrow('waited 5 s for the list of serial ports'), passDeadlines()]);
  });
});

describe('a run without --port', () => {
  test('never chooses an FTDI adapter, and says how to name it', async () => {
    const host = linux();
    host.plug('ttyUSB0', '1-1', { ...FTDI, serial: 'D30A' });
    const error = await resolvePort(undefined, DEFAULT_LINE, host).catch((error) => error);
    expect(error).toBeInstanceOf(BenchError);
    expect(error.message.replaceAll(host.root, '').split('\n')).toEqual([
      'No board was found. test-master never chooses a port that could be another kind of device. If this port is your board, use --port /dev/ttyUSB0.',
      'USB serial ports:',
      '  /dev/ttyUSB0  FTDI adapter, may be a TinyG  usb:D30A  (FTDI 0403:6015)',
    ]);
  });

  test('is refused when no board or several boards are attached', async () => {
    const none = resolvePort(undefined, DEFAULT_LINE, listing('win32', [{ path: 'COM1' }]));
    await expect(none).rejects.toThrow(/^No board was found.*--port sim.*\nNo USB .*\nOther serial ports: COM1$/);
    const host = linux();
    host.plug('ttyACM0', '1-1', { ...G2CORE, serial: 'A1' });
    host.plug('ttyACM1', '1-2', { ...G2CORE, serial: 'B2' });
    await expect(resolvePort(undefined, DEFAULT_LINE, host)).rejects.toThrow(/^2 boards.*usb:A1.*usb:B2/s);
  });
});

describe('the ports command', () => {
  async function output(options) {
    const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
    const host = listing('darwin', [
      ...[1, 2, 3, 4, 5, 6].map((number) => ({ path: `s${number}` })),
      { ...LISTED_G2CORE, path: 'modem1', manufacturer: 'Synthetos\x1b[2J' },
      { ...LISTED_G2CORE, path: 'modem3' },
    ]);
    expect(await ports(options, host)).toBe(0);
    return write.mock.calls.join('');
  }

  test('prints boards first, with control characters in their names escaped', async () => {
    expect((await output({})).split('\n')).toEqual([
      'USB serial ports:',
      '  modem1  g2core  usb:0084  (Synthetos\\x1b[2J 1d50:606d)  also modem3',
      'Other serial ports: s1, s2, s3, s4 and 2 more',
      '',
    ]);
  });

  test('prints every port as JSON', async () => {
    const { ports } = JSON.parse(await output({ json: true }));
    expect(ports).toHaveLength(7);
    expect(ports[0]).toMatchObject({ kind: 'g2core', path: 'modem1', otherPaths: ['modem3'], usbId: '1d50:606d' });
  });
});
