import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, existsSync, openSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { beforeEach, onTestFinished, vi } from 'vitest';
import { realClock } from '../../src/transport/clock.js';
import { DEFAULT_LINE, resolvePort } from '../../src/transport/open.js';
import { folderWith } from '../support/folder.js';
import { needsPty } from '../support/needs-pty.js';
import { openPty } from '../support/pty.js';

// Each "end" is the board's side of one kind of connection: { spec, write, onData, unplug }. All end with their test.

export const until = (check) => vi.waitFor(check, { timeout: 100_000, interval: 2 });

/** Keeps every deadline in the calling file's tests from passing, however slow the machine. Call the result to let them pass. */
export function holdDeadlines() {
  const [after, held] = [realClock.after, new Set()];
  beforeEach(() => {
    held.clear();
    realClock.after = (ms, action) => {
      if (ms < 1000) return after(ms, action);
      held.add(action);
      return () => held.delete(action);
    };
    // Closing may need its deadlines.
    return () => {
      realClock.after = after;
    };
  });
  return async () => {
    // Whatever was just answered cancels its own deadline first.
    await new Promise(setImmediate);
    await vi.waitUntil(() => held.size > 0, { timeout: 100_000, interval: 2 });
    for (const action of [...held]) if (held.delete(action)) action();
    await new Promise(setImmediate);
  };
}

/** A receiver that keeps what it is given. */
export function inbox() {
  const chunks = [];
  const losses = [];
  return {
    losses,
    data: (bytes) => void chunks.push(bytes),
    lost: (cause) => void losses.push(cause),
    text: () => Buffer.concat(chunks).toString('latin1'),
  };
}

export async function attach(open) {
  const heard = inbox();
  const transport = await open(heard);
  onTestFinished(() => transport.close());
  return { transport, heard };
}

export async function dial(spec, settings = {}, host = undefined) {
  return attach((await resolvePort(spec, { ...DEFAULT_LINE, ...settings }, host)).open);
}

export function ptyEnd() {
  needsPty();
  const pty = openPty();
  onTestFinished(pty.unplug);
  return { ...pty, spec: pty.path };
}

/** A PTY's line settings, in the words of stty. */
export function lineOf(path) {
  const port = openSync(path, constants.O_RDONLY | constants.O_NOCTTY);
  onTestFinished(() => closeSync(port));
  return `${execFileSync('stty', ['-a'], { stdio: [port] })}`.split(/[\s;]+/);
}

export async function listen(onSocket, { host = '127.0.0.1', ...options } = {}) {
  const sockets = [];
  const server = createServer({ noDelay: true, ...options }, (socket) => {
    sockets.push(socket.on('error', () => {}));
    onSocket(socket);
  });
  await once(server.listen(0, host), 'listening');
  const stop = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(stop);
  return { port: server.address().port, sockets, stop };
}

export async function tcpEnd() {
  let listener = () => {};
  const { port, sockets, stop } = await listen((socket) => socket.on('data', (bytes) => listener(bytes)));
  return {
    spec: `tcp://127.0.0.1:${port}`,
    write: (bytes) => sockets.at(-1).write(bytes),
    onData(next) {
      listener = next;
    },
    unplug: stop,
  };
}

const TELNET_TOKEN = /^(?:\xff\xfa,((?:[^\xff]|\xff\xff)*)\xff\xf0|\xff([\xfb-\xfe].)|(\xff)\xff|([^\xff]+))/s;

/** A small RFC 2217 server. `confirm` may change the value that it confirms, or withhold it. */
export async function rfc2217End(confirm = (_command, value) => value) {
  const settings = [];
  let listener = () => {};
  const { port, sockets, stop } = await listen((socket) => {
    const say = (text) => socket.write(text, 'latin1');
    let pending = '';
    say('\xff\xfb\x01\xff\xfd\x00\xff\xfb\x00');
    socket.on('data', (chunk) => {
      pending += chunk.toString('latin1');
      for (let token = TELNET_TOKEN.exec(pending); token; token = TELNET_TOKEN.exec(pending)) {
        const [whole, setting, negotiation, iac, data = iac] = token;
        pending = pending.slice(whole.length);
        if (data) listener(Buffer.from(data, 'latin1'));
        if (negotiation === '\xfb,') say('\xff\xfd,');
        if (!setting) continue;
        settings.push([...Buffer.from(setting.replaceAll('\xff\xff', '\xff'), 'latin1')]);
        const value = confirm(setting.charCodeAt(0), setting.slice(1));
        if (value) say(`\xff\xfa,${String.fromCharCode(setting.charCodeAt(0) + 100)}${value}\xff\xf0`);
      }
    });
  });
  return {
    spec: `rfc2217://127.0.0.1:${port}`,
    settings,
    write: (bytes) => sockets.at(-1).write(bytes.toString('latin1').replaceAll('\xff', '\xff\xff'), 'latin1'),
    onData(next) {
      listener = next;
    },
    unplug: stop,
  };
}

export const SER2NET = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  .map((path) => join(path, 'ser2net'))
  .find(existsSync);
export const ACCEPTERS = { tcp: 'tcp', rfc2217: 'telnet(rfc2217),tcp', telnet: 'telnet,tcp' };

/** Runs a real ser2net on loopback for one device, and gives its port. */
export async function ser2net(accepter, device) {
  const dir = folderWith();
  const spare = await Promise.all([listen(() => {}), listen(() => {})]);
  const [port, control] = spare.map((server) => server.port);
  for (const server of spare) server.stop();
  const config = join(dir, 'ser2net.yaml');
  writeFileSync(
    config,
    `connection: &board
  accepter: ${accepter},127.0.0.1,${port}
  connector: serialdev(nouucplock=true),${device},9600n81,local,nobreak
  options:
    chardelay: false
connection: &ready
  accepter: tcp,127.0.0.1,${control}
  connector: echo
`,
  );
  const child = spawn(SER2NET, ['-n', '-c', config, '-P', join(dir, 'pid')], { stdio: 'ignore' });
  onTestFinished(() => void child.kill('SIGKILL'));
  // Asking the second port whether ser2net is up leaves the board's port unused.
  await until(async () => {
    const probe = connect(control, '127.0.0.1');
    await once(probe, 'connect');
    probe.destroy();
  });
  return port;
}

export async function ser2netEnd(scheme) {
  const pty = ptyEnd();
  return { ...pty, spec: `${scheme}://127.0.0.1:${await ser2net(ACCEPTERS[scheme], pty.path)}` };
}
