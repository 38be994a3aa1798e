import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { G2 } from '../support/bench.js';
import { boardOnPty, CLI } from '../support/cli.js';
import { folderWith, writeFiles } from '../support/folder.js';
import { listen } from '../transport/board-ends.js';
import { ROOT } from './markdown.js';

const script = (command) => `#!/bin/sh\n${command}\n`;
const FIRMWARE = script(`exec node "${join(ROOT, 'tests/support/hosted-firmware.js')}" sim:grbl`);

/** The programs that the manual expects its reader to have. */
const PROGRAMS = {
  'bin/test-master': script(`exec node "${CLI}" "$@"`),
  'flash.sh': script('test -n "$TEST_MASTER_PORT"'),
  firmware: FIRMWARE,
  new: FIRMWARE,
  old: FIRMWARE,
};

async function freePorts(count) {
  const servers = await Promise.all(Array.from({ length: count }, () => listen(() => {})));
  for (const server of servers) server.stop();
  return servers.map(({ port }) => port);
}

/** An empty folder and a shell, with test-master installed and a simulator in the place of a board. */
export async function newReader() {
  const board = await boardOnPty(G2);
  const [serialServer, station] = await freePorts(2);
  const folder = folderWith(PROGRAMS);
  for (const name of Object.keys(PROGRAMS)) chmodSync(join(folder, name), 0o755);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/test-master'));

  /** Every way in which what is run differs from what the manual shows. */
  const standIns = [
    // In real time these take minutes, and an acceptance needs hands on the switches.
    [/(?<=^test-master accept .*)\/dev\/ttyACM0/g, 'sim'],
    [/--for \d+/g, '--for 3'],
    [/\/dev\/ttyACM0/g, board.path],
    [/(?<=127\.0\.0\.1[:,])2000\b/g, serialServer],
    [/(?<=127\.0\.0\.1:|--http )8400\b/g, station],
    [/\$\(npm root -g\)/g, 'node_modules'],
    // Only root may write the lock file.
    [/serialdev,/g, 'serialdev(nouucplock=true),'],
  ];
  const local = (text) => standIns.reduce((so, [shown, used]) => so.replace(shown, used), text);
  const env = {
    PATH: [join(folder, 'bin'), dirname(process.execPath), process.env.PATH, '/usr/sbin'].join(delimiter),
    HOME: folder,
    BENCH_PORT: board.path,
    GITHUB_STEP_SUMMARY: 'summary.md',
  };

  function start(command, { input, cwd = '.' } = {}) {
    const shell = spawn('bash', ['-ec', `exec 2>&1\n${local(command)}`], {
      cwd: join(folder, cwd),
      env,
      detached: true,
    });
    const seen = { output: '' };
    shell.stdout.setEncoding('utf8').on('data', (text) => {
      seen.output += text;
    });
    shell.stdin.on('error', () => {}).end(input);
    onTestFinished(
      () => shell.exitCode === null && shell.signalCode === null && void process.kill(-shell.pid, 'SIGKILL'),
    );
    return { seen, done: once(shell, 'close').then(([code]) => ({ code, ...seen })) };
  }

  // Connecting to find this out would take the board's only connection.
  const isSerialServerUp = () =>
    readFileSync('/proc/net/tcp', 'utf8').includes(
      `:${serialServer.toString(16).toUpperCase().padStart(4, '0')} 00000000:0000 0A`,
    );

  return { local, start, isSerialServerUp, save: (name, text) => writeFiles(folder, { [name]: local(text) }) };
}
