import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { UsageError } from '../../src/errors.js';
import { DEFAULT_LINE, resolvePort } from '../../src/transport/open.js';
import { inbox, ptyEnd, rfc2217End, tcpEnd, until } from './board-ends.js';
import { linux } from './hosts.js';

const resolve = (spec, baud = 115200) => resolvePort(spec, { ...DEFAULT_LINE, baud }, linux());

test.for([
  'COM7',
  '\\\\.\\COM12',
  '/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0',
  './board',
  'usb:0084-d639',
  'tcp://bench-1.example:2000',
  'TCP://127.0.0.1:80/',
  'rfc2217://[::1]:2000',
  'tcp://[fe80::1%eth0]:2000',
])('%s is accepted as a port', async (spec) => {
  expect((await resolve(spec)).port).toBe(spec);
});

test.for([
  '',
  ' ',
  'usb:',
  'usb://0084',
  'tcp://bench',
  'tcp://:2000',
  'tcp:bench:2000',
  'tcp://bench:0',
  'tcp://bench:65536',
  'tcp://bench:2000/path',
  'tcp://me@bench:2000',
  'tcp://::1:2000',
  'tcp://[bench]:2000',
  'telnet://bench:23',
  'constructor:x',
])('"%s" is refused as a port, with a list of the accepted forms', async (spec) => {
  await expect(resolve(spec)).rejects.toThrow(UsageError);
  await expect(resolve(spec)).rejects.toThrow(/is not a port\. Give .*tcp:\/\/HOST:PORT/);
});

test.for(['bench:2000', '10.0.0.5:2000', '[::1]:2000'])(
  '%s is refused with the suggestion to add tcp://',
  async (spec) => {
    await expect(resolve(spec)).rejects.toThrow(`Did you mean tcp://${spec}?`);
  },
);

test.for([undefined, 'COM7', 'usb:1', 'tcp://a:1', 'rfc2217://a:1'])('1200 baud is refused for %s', async (spec) => {
  await expect(resolve(spec, 1200)).rejects.toThrow(UsageError);
  await expect(resolve(spec, 1200)).rejects.toThrow(/erase/);
});

test.for([0, -9600, 1200.5, Number.NaN, 2 ** 32 + 1200])('%d is refused as a baud rate', async (baud) => {
  await expect(resolve('COM7', baud)).rejects.toThrow(/is not a baud rate/);
});

describe.for([
  { name: 'a PTY', end: ptyEnd, loads: true },
  { name: 'TCP', end: tcpEnd, loads: false },
  { name: 'RFC 2217', end: rfc2217End, loads: false },
])('a process that talks to a board over $name', ({ end: makeEnd, loads }) => {
  // The deadlines are stretched, so that no timer wakes the process and hides a read that has stalled.
  const script = (ending) => `
    import { createRequire } from 'node:module';
    import { realClock } from '${new URL('../../dist/transport/clock.js', import.meta.url)}';
    import { DEFAULT_LINE, resolvePort } from '${new URL('../../dist/transport/open.js', import.meta.url)}';
    const { after } = realClock;
    realClock.after = (ms, action) => after(ms * 1000, action);
    const { open } = await resolvePort(process.argv[1], DEFAULT_LINE);
    let answered;
    const transport = await open({ data: () => answered(), lost() {} });
    const output = process.stdout;
    for (const letter of 'abcde') {
      transport.write(Buffer.from(letter));
      await new Promise((resolve) => (answered = resolve));
    }
    transport.write(Buffer.of(0x18));
    await transport.close();
    const serialport = Object.keys(createRequire(process.execPath).cache).some((path) => path.includes('serialport'));
    const timers = process.getActiveResourcesInfo().includes('Timeout');
    output.write(JSON.stringify({ serialport, timers }));
    ${ending}`;

  test.for(loads ? ['process.exit()', ''] : [''])(
    'receives each answer, delivers its last byte, leaves nothing running and exits: %s',
    async (ending) => {
      const [end, board, output] = [await makeEnd(), inbox(), inbox()];
      end.onData((bytes) => {
        board.data(bytes);
        if (!bytes.includes(0x18)) setTimeout(() => end.write(bytes), 5);
      });
      const child = spawn(process.execPath, ['--input-type=module', '-e', script(ending), end.spec]);
      onTestFinished(() => void child.kill());
      for (const stream of [child.stdout, child.stderr]) stream.on('data', output.data);
      expect(await once(child, 'close'), output.text()).toEqual([0, null]);
      expect(JSON.parse(output.text())).toEqual({ serialport: loads, timers: false });
      await until(() => expect(board.text()).toBe('abcde\x18'));
    },
  );
});
