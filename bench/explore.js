import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CLI, file, onBoards, peakMemory, ratio, timeNode } from './harness.js';

const SECONDS = 36;
/** The short run for memory. The long one takes ten times as long, beside the other measurements. */
const SHORT_SECONDS = 9;

/**
 * Gives `use` the arguments to explore so many real-time boards, each against a twin. With --first no time goes into
 * shrinking the faults that the simulator shares with the real firmware.
 */
const onTwins = (firmware, count, seconds, use) =>
  onBoards({ firmware, count: 2 * count }, (ports, simulators) => {
    const record = file('explored.json', '');
    const sides = ports.map((word, index) => (word === '--port' && index >= 2 * count ? '--against' : word));
    const flags = ['--bare-board', '--first', '--seed', '1', '--for', String(seconds), '--writes', '100000'];
    return use(['explore', ...sides, ...flags, '--out', join(dirname(record), 'findings')], record, simulators[0]);
  });

const explored = (firmware, count) =>
  onTwins(firmware, count, SECONDS, async (args, record, simulator) => {
    let [movingMs, last] = [0, performance.now()];
    const sampler = setInterval(() => {
      const now = performance.now();
      if (simulator.inspect().moving) movingMs += now - last;
      last = now;
    }, 2);
    await timeNode([CLI, ...args, '--json', record]).finally(() => clearInterval(sampler));
    return { ...JSON.parse(readFileSync(record, 'utf8')).explored, movingMs };
  });

export async function explore() {
  const memory = (seconds) => onTwins('g2core', 1, seconds, (args) => peakMemory(args));
  const inTurn = async () => [await explored('g2core', 1), await explored('g2core', 4), await memory(SHORT_SECONDS)];
  // The command saves each board's settings in the folder that it runs in.
  const home = process.cwd();
  process.chdir(dirname(file('explored.json', '')));
  const runs = Promise.all([inTurn(), memory(10 * SHORT_SECONDS)]);
  const [[one, four, short], long] = await runs.finally(() => process.chdir(home));
  const casesOf = ({ still, moving }) => still.count + moving.count;
  return [
    {
      name: 'explore: cases a second that need no motion',
      value: (1000 * one.still.count) / one.still.ms,
      least: 100,
      detail: `${one.still.count} cases`,
    },
    {
      name: 'explore: the part of the other cases in which the machine moves',
      value: one.movingMs / one.moving.ms,
      least: 0.7,
      detail: `${one.moving.count} cases`,
    },
    {
      ...ratio('explore: cases on four boards against one', [casesOf(four), casesOf(one)], Infinity, String),
      least: 3.5,
    },
    ratio(
      `explore: peak memory in ${10 * SHORT_SECONDS} s against ${SHORT_SECONDS} s`,
      [long, short],
      1.5,
      (value) => `${value.toFixed(0)} MB`,
    ),
  ];
}
