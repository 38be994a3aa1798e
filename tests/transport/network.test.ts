import { Socket } from 'node:net';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { BenchError } from '../../src/errors.js';
import { folderWith } from '../support/folder.js';
import {
  ACCEPTERS,
  dial,
  holdDeadlines,
  inbox,
  lineOf,
  listen,
  ptyEnd,
  rfc2217End,
  SER2NET,
  ser2net,
  until,
} from './board-ends.js';

const passDeadlines = holdDeadlines();

/** Opens a port, lets every deadline pass once `ready` is true, and returns the error message. */
async function overdue(spec, ready) {
  const failure = dial(spec).catch((error) => error);
  while (!ready()) await new Promise(setImmediate);
  await passDeadlines();
  expect(await failure).toBeInstanceOf(BenchError);
  return (await failure).message;
}

afterEach(() => {
  vi.restoreAllMocks();
});

describe('a tcp:// port', () => {
  test('reaches an IPv6 address', async ({ skip }) => {
    const server = await listen((socket) => socket.write('hello'), { host: '::1' }).catch(() => skip('no IPv6 here'));
    const { heard } = await dial(`tcp://[::1]:${server.port}`);
    await until(() => expect(heard.text()).toBe('hello'));
  });

  test('says when nothing listens', async () => {
    const { port, stop } = await listen(() => {});
    stop();
    await expect(dial(`tcp://127.0.0.1:${port}`)).rejects.toThrow(`127.0.0.1:${port}: nothing listens there`);
  });

  test('sets TCP no-delay and keep-alive, and gives up on a host that does not answer', async () => {
    const connect = vi.spyOn(Socket.prototype, 'connect').mockReturnThis();
    const [noDelay, keepAlive] = ['setNoDelay', 'setKeepAlive'].map((name) => vi.spyOn(Socket.prototype, name));
    const message = await overdue('tcp://bench.invalid:2000', () => connect.mock.calls.length > 0);
    expect(message).toMatch(/^Cannot connect to bench.invalid:2000: waited 5 s for an answer/);
    expect([noDelay.mock.lastCall, keepAlive.mock.lastCall]).toEqual([[true], [true, 5000]]);
  });

  test('explains an unknown host name', async () => {
    vi.spyOn(Socket.prototype, 'connect').mockImplementation(function () {
      return this.destroy(new Error('getaddrinfo ENOTFOUND bench.invalid'));
    });
    await expect(dial('tcp://bench.invalid:2000')).rejects.toThrow('the host name was not found');
  });

  test('reports a server that stops reading', async () => {
    const { port } = await listen((socket) => socket.pause());
    const { transport, heard } = await dial(`tcp://127.0.0.1:${port}`);
    transport.write(Buffer.alloc(64_000_000));
    await passDeadlines();
    expect(heard.losses).toEqual([expect.stringContaining('waited 5 s for the port to take')]);
  });

  test('sends everything and closes, even if the server never closes its side', async () => {
    const board = inbox();
    const { port } = await listen((socket) => socket.on('data', board.data), { allowHalfOpen: true });
    const { transport } = await dial(`tcp://127.0.0.1:${port}`);
    transport.write(Buffer.from('\x18'));
    const closing = transport.close();
    await until(() => expect(board.text()).toBe('\x18'));
    await passDeadlines();
    await closing;
  });

  test.for([
    ['Port already in use\r\n', /^the server closed the connection after saying "Port already in use": check/],
    ['{"r":{"fb":101.03},"f":[1,0,8]}\n', /^the server closed the connection$/],
  ])("quotes a server's last message, but not a board's: %j", async ([words, cause]) => {
    const { port } = await listen((socket) => socket.end(words));
    const { heard } = await dial(`tcp://127.0.0.1:${port}`);
    await until(() => expect(heard.losses).toEqual([expect.stringMatching(cause)]));
  });
});

// Windows drops unread input when a connection is reset, so there the message cannot be read.
describe.skipIf(process.platform === 'win32')('a server that gives its reason and resets the connection', () => {
  const REASON = 'Device open failure: busy\r\n';

  /** The server refuses in the last moment before the client's `nth` write, so the client has had no chance to read. */
  async function refusingBeforeWrite(nth, greeting = '') {
    const { port, sockets } = await listen((socket) => socket.write(greeting, 'latin1'));
    const { write } = Socket.prototype;
    let count = 0;
    vi.spyOn(Socket.prototype, 'write').mockImplementation(function (...args) {
      if (this.remotePort === port && ++count === nth) {
        sockets[0].write(REASON);
        sockets[0].resetAndDestroy();
      }
      return write.apply(this, args);
    });
    return { port, sockets };
  }

  test.for([1, 3])('is quoted over tcp:// although write %i fails before the reason is read', async (nth) => {
    const { port, sockets } = await refusingBeforeWrite(nth);
    const { transport, heard } = await dial(`tcp://127.0.0.1:${port}`);
    await until(() => expect(sockets).toHaveLength(1));
    for (let count = 0; count < 5; count++) transport.write(Buffer.from('{fb:n}\n'));
    await until(() => expect(heard.losses).not.toEqual([]));
    expect(heard.losses).toEqual([expect.stringContaining('after saying "Device open failure: busy"')]);
  });

  test.for([
    ['Telnet options', '\xff\xfb\x03\xff\xfd,'],
    ['Telnet options and the state of its modem lines', '\xff\xfb\x03\xff\xfd,\xff\xfa,k\xff\xff\xff\xf0'],
  ])('is quoted over rfc2217:// after it has sent %s', async ([, greeting]) => {
    const { port } = await refusingBeforeWrite(2, greeting);
    await expect(dial(`rfc2217://127.0.0.1:${port}`)).rejects.toThrow('after saying "Device open failure: busy"');
  });
});

describe('an rfc2217:// port', () => {
  test.for([
    ['none', 1],
    ['xonxoff', 2],
    ['rtscts', 3],
  ])(
    'sets flow control %s, DTR, RTS, the baud rate and 8N1, and needs no confirmation of the control lines',
    async ([flow, code]) => {
      const end = await rfc2217End((command, value) => command !== 5 && value);
      await dial(end.spec, { baud: 0x1c2ff, flow });
      expect(end.settings.map(String)).toEqual([`5,${code}`, '5,8', '5,11', '1,0,1,194,255', '2,8', '3,1', '4,1']);
    },
  );

  test('refuses a server that keeps another baud rate', async () => {
    const end = await rfc2217End((command, value) => (command === 1 ? '\0\0\x25\x80' : value));
    await expect(dial(end.spec)).rejects.toThrow('the server did not accept 115200 baud');
  });

  test('gives up on a server that confirms nothing', async () => {
    const end = await rfc2217End(() => undefined);
    const message = await overdue(end.spec, () => end.settings.length === 7);
    expect(message).toContain('waited 3 s for the server to confirm 115200 baud');
  });

  test('recognises a raw port, and sends its board no control character', async () => {
    const board = inbox();
    const { port } = await listen((socket) => socket.on('data', board.data).write('{"r":{"msg":"SYSTEM READY"}}\n'));
    const message = await overdue(`rfc2217://127.0.0.1:${port}`, () => board.text() !== '');
    expect(message).toContain(`If this is a raw TCP port, use tcp://127.0.0.1:${port}`);
    expect(board.text()).toBe('\xff\xfb,');
  });

  test.for([
    ['\xff\xfe,', 'refuses RFC 2217'],
    ['\xff\xfb\x03\xff\xfd,Device open failure: busy\r\n', 'after saying "Device open failure: busy"'],
  ])('explains a server that answers %j', async ([answer, expected]) => {
    const { port } = await listen((socket) => socket.once('data', () => socket.end(answer, 'latin1')));
    await expect(dial(`rfc2217://127.0.0.1:${port}`)).rejects.toThrow(expected);
  });
});

describe('a real ser2net', () => {
  beforeEach(({ skip }) => skip(!SER2NET, 'ser2net is not installed'));

  test('takes the baud rate and flow control', async () => {
    const { path } = ptyEnd();
    await dial(`rfc2217://127.0.0.1:${await ser2net(ACCEPTERS.rfc2217, path)}`, { baud: 57600, flow: 'rtscts' });
    expect(lineOf(path)).toEqual(expect.arrayContaining(['57600', 'crtscts']));
  });

  test('is recognised when it offers only plain Telnet', async () => {
    const port = await ser2net(ACCEPTERS.telnet, ptyEnd().path);
    await expect(dial(`rfc2217://127.0.0.1:${port}`)).rejects.toThrow('refuses RFC 2217');
  });

  describe.for(['tcp', 'rfc2217'])('over %s', (scheme) => {
    // A raw connection is open before the server can object.
    const objection = (spec) =>
      dial(spec).then(
        ({ heard }) => until(() => heard.losses[0].toString()),
        (error) => error.message,
      );

    test('is quoted when its device is missing', async () => {
      const port = await ser2net(ACCEPTERS[scheme], join(folderWith(), 'missing'));
      expect(await objection(`${scheme}://127.0.0.1:${port}`)).toContain('after saying "Device open failure');
    });

    test('is quoted when its device is in use', async () => {
      const spec = `${scheme}://127.0.0.1:${await ser2net(ACCEPTERS[scheme], ptyEnd().path)}`;
      await dial(spec);
      expect(await objection(spec)).toContain('after saying "Port already in use"');
    });
  });
});
