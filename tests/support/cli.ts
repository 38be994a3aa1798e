import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { spawn as spawnOnPty } from '@lydell/node-pty';
import { onTestFinished, vi } from 'vitest';
import { createSimulator } from '../../src/simulator/index.js';
import { realClock } from '../../src/transport/clock.js';
import { tampered } from './faults.js';
import { needsPty } from './needs-pty.js';
import { servePty } from './pty.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli.js');

/** Keeps the caller's TEST_MASTER_PORT, colour settings and npm variables away from the command. */
const cleanEnv = (cwd) => ({ PATH: process.env.PATH, HOME: cwd });

/** The limit only catches a hang. The condition must stay true once it is true, or a slow machine could miss it. */
export const eventually = (condition) => vi.waitUntil(condition, { timeout: 100_000, interval: 5 });

/** Starts the built command. `done` gives its output and exit code. */
export function start(args, cwd, { env, input } = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { cwd, env: { ...cleanEnv(cwd), ...env } });
  const seen = { stdout: '', stderr: '' };
  for (const name of Object.keys(seen)) {
    child[name].setEncoding('utf8').on('data', (text) => {
      seen[name] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  onTestFinished(() => child.kill('SIGKILL'));
  return { child, seen, done: once(child, 'close').then(([code]) => ({ code, ...seen })) };
}

export const cli = (args, cwd, options) => start(args, cwd, options).done;

/** The exec: port of a simulator in a process of its own. */
export const hostedPort = (...args) =>
  `exec:"${process.execPath}" "${join(ROOT, 'tests/support/hosted-firmware.js')}" ${args.join(' ')}`;

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

/** A real-time simulator behind a pseudo-terminal, which the command opens as a serial port. */
export async function boardOnPty(model, faults) {
  needsPty();
  const simulator = createSimulator({ ...model, clock: realClock });
  const tap = tampered(simulator.open, realClock, faults);
  const { path, unplug } = await servePty(tap.open);
  onTestFinished(() => unplug().then(() => simulator.dispose()));
  return { path, unplug, inspect: simulator.inspect, heard: () => tap.sent.join('') };
}

/** The built command in a real terminal. `see` waits for text that comes after its previous match. */
export function inTerminal(args, cwd, env) {
  needsPty();
  const terminal = spawnOnPty(process.execPath, [CLI, ...args], {
    cwd,
    cols: 120,
    rows: 40,
    env: { ...cleanEnv(cwd), TERM: 'xterm', ...env },
  });
  let [raw, position, code] = ['', 0, undefined];
  terminal.onData((text) => {
    raw += text;
  });
  terminal.onExit(({ exitCode }) => {
    code = exitCode;
  });
  onTestFinished(() => code === undefined && terminal.kill('SIGKILL'));
  const text = () => stripVTControlCharacters(raw);
  return {
    raw: () => raw,
    text,
    type: (keys) => terminal.write(keys),
    async see(pattern) {
      const find = () => pattern.exec(text().slice(position));
      const found = await eventually(find).catch(() => {
        throw new Error(`${pattern} did not appear in:\n${text().slice(position)}`);
      });
      position += found.index + found[0].length;
    },
    exit: async () => (await eventually(() => code !== undefined && [code]))[0],
  };
}
