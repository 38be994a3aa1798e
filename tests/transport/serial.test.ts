import { EventEmitter } from 'node:events';
import { chmodSync, chownSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SerialPort } from 'serialport';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { BenchError } from '../../src/errors.js';
import { explain } from '../../src/transport/serial-faults.js';
import { folderWith } from '../support/folder.js';
import { dial, holdDeadlines, inbox, lineOf, ptyEnd, until } from './board-ends.js';
import { G2CORE, linux, listing } from './hosts.js';

const never = () => new Promise(() => {});
const passDeadlines = holdDeadlines();

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe('a serial port on a PTY', () => {
  test.for([
    [{}, ['115200', '-crtscts', '-ixon', '-ixoff', 'cs8', '-parenb', '-cstopb']],
    [{ baud: 57600, flow: 'rtscts' }, ['57600', 'crtscts', '-ixon']],
    [{ flow: 'xonxoff' }, ['-crtscts', 'ixon', 'ixoff']],
  ])('gets the line settings for %j', async ([settings, flags]) => {
    const { path } = ptyEnd();
    await dial(path, settings);
    expect(lineOf(path)).toEqual(expect.arrayContaining(flags));
  });

  test('notices every unplug during a flood of input, without a write', async () => {
    for (let round = 0; round < 8; round++) {
      const pty = ptyEnd();
      const { heard } = await dial(pty.path);
      pty.write(Buffer.alloc(1_000_000, 'x'));
      await until(() => expect(heard.text()).not.toBe(''));
      await pty.unplug();
      await until(() => expect(heard.losses).toEqual(['the device was unplugged or switched off']));
    }
  });

  test('keeps reading while a write waits, and resumes the write', async () => {
    const pty = ptyEnd();
    const { transport, heard } = await dial(pty.path);
    transport.write(Buffer.alloc(600_000));
    for (const text of ['a', 'ab', 'abc']) {
      // The pause lets the write fill the PTY and wait. A slow machine cannot make the test fail.
      await new Promise((resolve) => setTimeout(resolve, 30));
      pty.write(text.at(-1));
      await until(() => expect(heard.text()).toBe(text));
    }
    const board = inbox();
    pty.onData(board.data);
    await until(() => expect(board.text().length).toBe(600_000));
  });

  test('reports a write that the board never takes, and frees the port', async () => {
    const pty = ptyEnd();
    const { transport, heard } = await dial(pty.path);
    transport.write(Buffer.alloc(8_000_000));
    await passDeadlines();
    expect(heard.losses).toEqual(['a write failed: waited 5 s for the port to take 8000000 bytes']);
    await transport.close();
    await dial(pty.path);
  });

  test('is reported as busy while it is locked, but opens if it is freed in time', async () => {
    const { path } = ptyEnd();
    const { transport } = await dial(path);
    await expect(dial(path)).rejects.toThrow(new RegExp(`^${path} is busy.\nClose the program .*lsof ${path}`));
    const open = SerialPort.binding.open.bind(SerialPort.binding);
    const attempts = vi.spyOn(SerialPort.binding, 'open');
    attempts.mockImplementationOnce((options) => open(options).finally(() => transport.close()));
    await dial(path);
    expect(attempts).toHaveBeenCalledTimes(2);
  });
});

describe('when the path is not a serial port,', () => {
  test('a file or a folder is never opened', async () => {
    const open = vi.spyOn(SerialPort.binding, 'open');
    const dir = folderWith();
    const file = join(dir, 'suite.json');
    writeFileSync(file, '{}');
    await expect(dial(file)).rejects.toThrow(`${file} is a file, not a serial port`);
    await expect(dial(dir)).rejects.toThrow(`${dir} is a folder, not a serial port`);
    await expect(dial('C:', {}, listing('win32', []))).rejects.toThrow('C: is a path, not a serial port');
    expect(open).not.toHaveBeenCalled();
    expect(readFileSync(file, 'utf8')).toBe('{}');
  });

  test('the error for a missing port lists the ports that exist', async () => {
    const host = linux();
    host.plug('ttyACM1', '1-1', { ...G2CORE, serial: 'A1' });
    const opening = dial(host.at('dev/ttyACM0'), {}, host);
    await expect(opening).rejects.toThrow(BenchError);
    await expect(opening).rejects.toThrow(/ttyACM0 was not found.*\nUSB serial ports:\n.*ttyACM1 {2}g2core {2}usb:A1/);
  });
});

describe('when serialport fails to open a port,', () => {
  test.for([
    ['COM7', 'Opening COM7: Access denied', /^COM7 is busy.\nClose .* another run.$/],
    ['COM7', 'Opening COM7: File not found', /^COM7 was not found/],
    ['/dev/cu.usb1', 'Error: Resource busy, cannot open /dev/cu.usb1', /is busy.*try \/dev\/tty\.usb1\.$/s],
    ['/dev/tty.usb1', 'Error: Input/output error', /^Cannot open .*: Input\/output error.*try \/dev\/cu\.usb1\.$/s],
    ['lp0', 'Error: Inappropriate ioctl for device setting custom baud rate of 115200', /^lp0 is not a serial port/],
  ])('the error on %s for "%s" is explained', async ([path, words, expected]) => {
    expect((await explain(new Error(words), path, listing('win32', []))).message).toMatch(expected);
  });

  test('denied permission names the group, and suggests joining it only if that would help', async ({ skip }) => {
    skip(process.platform === 'win32', 'Windows has no groups');
    const host = linux();
    const path = host.at('dev/ttyACM0');
    host.node('ttyACM0');
    if (statSync(path).gid === 0) chownSync(path, 0, 20);
    writeFileSync(host.at('etc/group'), `root:x:0:\nuucp:x:${statSync(path).gid}:pi\n`);
    const denied = new Error(`Error: Permission denied, cannot open ${path}`);
    chmodSync(path, 0o660);
    expect((await explain(denied, path, host)).message).toMatch(/group uucp: run `sudo usermod -aG uucp \$USER`/);
    chmodSync(path, 0o600);
    expect((await explain(denied, path, host)).message).toMatch(/group uucp, .*udev rule/);
  });
});

describe('a serial port on a mock binding', () => {
  function mockPort(changes = {}) {
    const steps = [];
    const poller = Object.assign(new EventEmitter(), { poll() {} });
    poller.on('newListener', (event) => event === 'disconnect' && steps.push('watch'));
    const port = {
      isOpen: true,
      poller,
      set: vi.fn(async () => {}),
      read: () => steps.push('read') && never(),
      drain: async () => {},
      flush: async () => {},
      close: vi.fn(async () => {}),
      ...changes,
    };
    return { port, steps, open: vi.spyOn(SerialPort.binding, 'open').mockResolvedValue(port) };
  }
  const dialCom = () => dial('\\\\.\\COM12', { flow: 'rtscts' }, listing('win32', []));

  test('raises DTR and RTS, and is opened by its plain name', async () => {
    const { port, open } = mockPort();
    await dialCom();
    expect(open).toHaveBeenCalledWith(expect.objectContaining({ path: 'COM12', rtsMode: 'enable' }));
    expect(port.set).toHaveBeenCalledWith(expect.objectContaining({ dtr: true, rts: true, brk: false }));
  });

  test('watches for a disconnect before the first read', async () => {
    const { port, steps } = mockPort();
    const { heard } = await dialCom();
    expect(steps).toEqual(['watch', 'read']);
    port.poller.emit('disconnect');
    expect(heard.losses).toEqual(['the device was unplugged or switched off']);
  });

  test('keeps a timer running while a port without a poller is open, as Windows needs on Node 26', async () => {
    const { port } = mockPort();
    delete port.poller;
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const { transport } = await dialCom();
    expect(vi.getTimerCount()).toBe(1);
    await transport.close();
    expect(vi.getTimerCount()).toBe(0);
  });

  test('reports a failed read', async () => {
    mockPort({ read: () => Promise.reject(new Error('Reading from COM port: Access denied')) });
    const { heard } = await dialCom();
    await until(() => expect(heard.losses).toEqual(['a read failed: Reading from COM port: Access denied']));
  });

  test.for(['open', 'raise DTR and RTS'])('gives up on a port that does not %s, and releases it', async (step) => {
    const { port, open } = mockPort({ set: never });
    let arrive = () => {};
    const late = new Promise((resolve) => {
      arrive = () => resolve(port);
    });
    if (step === 'open') open.mockReturnValue(late);
    const failure = dialCom().catch((error) => error);
    await until(() => expect(open).toHaveBeenCalled());
    await passDeadlines();
    expect((await failure).message).toContain(`Cannot open COM12: waited 5 s for the port to ${step}.`);
    arrive();
    await until(() => expect(port.close).toHaveBeenCalled());
  });
});
