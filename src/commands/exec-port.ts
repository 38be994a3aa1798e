import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { BenchError, messageOf, UsageError } from '../errors.js';
import { type Port, portOver } from '../runner/ports.js';
import type { Receiver, Transport } from '../transport/transport.js';
import { WireTransport } from '../transport/wire-transport.js';

// This port runs a host command. It is therefore no scheme of transport/open.ts, which the API uses too, and is reached
// only through `--port` and TEST_MASTER_PORT.

/** Enough for a sanitizer's report. */
const ERROR_OUTPUT_KEPT = 8192;
/** How long the program has to end by itself, first at the end of its input and then on SIGTERM. */
const GRACE_MS = 400;
const TASKKILL_MS = 10_000;

/** The programs that still run. They end with us, however we exit. */
const running = new Set<number>();
process.on('exit', () => {
  for (const pid of running) signalGroup(pid, 'SIGKILL');
});

/** The port `exec:COMMAND`: firmware built for this computer. Undefined for any other spec. */
export function execPort(spec: string | undefined): Port | undefined {
  const command = /^exec:(.*)$/is.exec(spec ?? '')?.[1];
  if (spec === undefined || command === undefined) return undefined;
  if (command.trim() === '') throw new UsageError('exec: needs a command, as in exec:./build/firmware');
  return portOver(spec, (receiver) => start(command, receiver), true);
}

async function start(command: string, receiver: Receiver): Promise<Transport> {
  // In a process group of its own, so that Ctrl-C reaches only us, and the firmware is still there to be stopped.
  const child = spawn(command, { shell: true, detached: process.platform !== 'win32', windowsHide: true });
  await once(child, 'spawn').catch((error) => {
    throw new BenchError(`Cannot start the firmware: ${messageOf(error)}.`);
  });
  const pid = Number(child.pid);
  running.add(pid);
  const closed = new Promise<void>((resolve) => child.once('close', () => resolve()));
  const closedOrLate = () => Promise.race([closed, sleep(GRACE_MS, undefined, { ref: false })]);

  const link = new WireTransport(
    {
      // A write to a program that has ended fails, and its exit says why.
      send: (bytes) => new Promise((resolve) => child.stdin.write(bytes, () => resolve())),
      async drain() {
        child.stdin.end();
        await closedOrLate();
      },
      discard: async () => {},
      async release() {
        signalGroup(pid, 'SIGTERM');
        await closedOrLate();
        signalGroup(pid, 'SIGKILL');
        running.delete(pid);
        for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
      },
    },
    receiver,
  );

  let errorOutput = '';
  child.stdin.on('error', () => {});
  child.stdout.on('data', (bytes) => link.receive(bytes));
  child.stderr.setEncoding('utf8').on('data', (text) => {
    errorOutput = (errorOutput + text).slice(-ERROR_OUTPUT_KEPT);
  });
  child.once('exit', async (code, signal) => {
    // The last of its output may still be in the pipes.
    await closedOrLate();
    const how = signal ? `was ended by ${signal}` : `ended with exit code ${code}`;
    const lastWords = errorOutput.trim() && `. The end of its standard error:\n${errorOutput.trimEnd()}`;
    link.lose(`the firmware's process ${how}${lastWords}`);
  });
  return link;
}

/** The child is only the shell, so the signal goes to all that it started. */
function signalGroup(pid: number, signal: NodeJS.Signals): void {
  if (process.platform === 'win32') {
    spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore', timeout: TASKKILL_MS });
    return;
  }
  try {
    process.kill(-pid, signal);
  } catch {
    // All of them have ended.
  }
}
