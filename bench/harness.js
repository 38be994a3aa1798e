import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createSimulator } from '../dist/simulator/index.js';
import { realClock } from '../dist/transport/clock.js';
import { servePty } from '../tests/support/pty.js';

export const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
export const MASTER = fileURLToPath(new URL('../test-master.cfg', import.meta.url));
export const CORPUS = fileURLToPath(new URL('../../shared/corpus', import.meta.url));

const folder = mkdtempSync(join(tmpdir(), 'test-master-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

export function file(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

let files = 0;
export const testFile = (count, test) =>
  file(`${++files}.json`, Array.from({ length: count }, (_, index) => JSON.stringify(test(index))).join('\n#\n'));

/** Seconds for a whole Node process, which must end with that exit code, or one of those. */
export async function timeNode(args, code = 0) {
  const startedAt = performance.now();
  // A variable such as NODE_EXTRA_CA_CERTS would slow the bare start that others are measured against.
  const child = spawn(process.execPath, args, {
    env: { PATH: process.env.PATH },
    stdio: ['ignore', 'ignore', code === 0 ? 'inherit' : 'ignore'],
  });
  const [actual] = await once(child, 'exit');
  if (![code].flat().includes(actual)) throw new Error(`node ${args.join(' ')} exited with ${actual}`);
  return (performance.now() - startedAt) / 1000;
}

/** The command's peak resident memory in MB. */
export async function peakMemory(args) {
  const result = join(folder, 'peak');
  const probe = `process.on('exit', () => require('fs').writeFileSync(${JSON.stringify(result)}, '' + process.resourceUsage().maxRSS))`;
  await timeNode(['--require', file('peak.cjs', probe), CLI, ...args]);
  return (Number(readFileSync(result, 'utf8')) * 1024) / 1e6;
}

/** Medians of measurements that take turns, so that a busy moment falls on all alike. */
export async function medians(rounds, ...measurements) {
  const samples = measurements.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, measure] of measurements.entries()) samples[index].push(await measure());
  }
  return samples.map((values) => values.sort((a, b) => a - b)[rounds >> 1]);
}

/** Gives `use` the `--port` flags of fresh real-time simulators on pseudo-terminals. */
export async function onBoards({ firmware = 'g2core', count = 1, wrap = (open) => open, ...model }, use) {
  const simulators = Array.from({ length: count }, () => createSimulator({ firmware, ...model, clock: realClock }));
  const ptys = await Promise.all(simulators.map(({ open }) => servePty(wrap(open))));
  try {
    return await use(
      ptys.flatMap(({ path }) => ['--port', path]),
      simulators,
    );
  } finally {
    await Promise.all(ptys.map((pty) => pty.unplug()));
    for (const simulator of simulators) simulator.dispose();
  }
}

export const timeRun = (board, ...args) => onBoards(board, (ports) => timeNode([CLI, ...ports, ...args]));
export const bareNode = () => timeNode(['-e', '0']);

const seconds = (value) => `${Number(value.toPrecision(value < 1000 ? 3 : 4))} s`;
export const ratio = (name, [a, b], most, unit = seconds) => ({
  name,
  value: a / b,
  most,
  detail: `${unit(a)} against ${unit(b)}`,
});
