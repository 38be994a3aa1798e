import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { expect, it, onTestFinished } from 'vitest';
import { sim } from '../../src/commands/sim.js';
import { BenchError, UsageError } from '../../src/errors.js';

const COMMAND = new URL('../../dist/commands/sim.js', import.meta.url).href;

async function serve(options: object) {
  const script = `process.exitCode = await (await import('${COMMAND}')).sim(${JSON.stringify(options)})`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void child.kill());
  const [address] = await once(createInterface(child.stdout), 'line');
  expect(address).toMatch(/^tcp:\/\/127\.0\.0\.1:\d+$/);
  return { child, port: Number(new URL(address).port) };
}

function client(port: number) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  const lines = createInterface(socket)[Symbol.asyncIterator]();
  async function ask(key: string, value = 'n') {
    socket.write(`{${key}:${value}}\n`);
    for (;;) {
      const { r } = JSON.parse((await lines.next()).value);
      if (r && key in r) return r[key];
    }
  }
  return { socket, ask };
}

it.each([
  ['g2core', 'SIGINT'],
  ['tinyg', 'SIGTERM'],
] as const)('the sim command serves %s to one client at a time, and ends on %s', async (firmware, signal) => {
  const { child, port } = await serve({ firmware });
  const first = client(port);
  expect(await first.ask('id')).toMatch(/^SIM/);
  const second = client(port);
  const waiting = second.ask('xvm');
  await first.ask('xvm', '111');
  await first.ask('xvm', '222');
  first.socket.end();
  expect(await waiting).toBe(222);
  second.socket.write('G1 F1 X100\n');
  child.kill(signal);
  expect(await once(child, 'exit')).toEqual([0, null]);
});

it('the sim command can serve a Grbl that starts in an alarm', async () => {
  const { socket } = client((await serve({ firmware: 'grbl', homing: true })).port);
  socket.write('?');
  expect(String(await once(socket, 'data'))).toMatch(/^<Alarm\|/);
});

it('the sim command says when its port is in use', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const attempt = sim({ listen: (server.address() as AddressInfo).port });
  await expect(attempt).rejects.toThrow(BenchError);
  await expect(attempt).rejects.toThrow('in use');
});

it.each([
  { listen: 'x' },
  { listen: 70_000 },
  { build: 'new' },
  { probe: 'low' },
  { firmware: 'marlin' },
  { uno: true },
])('the sim command refuses %j', async (options) => {
  await expect(sim(options)).rejects.toThrow(UsageError);
});
