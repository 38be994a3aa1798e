import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { G2, TINYG, t } from '../support/bench.js';
import { boardOnPty, cli, eventually, readJson, start } from '../support/cli.js';
import { folderWith } from '../support/folder.js';
import { fourFiles, NAMES, runWithRecord } from './four-files.js';

const passedOn = ({ tests }, board) =>
  tests.flatMap((test) => (test.board === board && test.outcome === 'passed' ? test.label : [])).join('');

describe('in a run on several boards,', () => {
  it('each board runs the whole suite', async () => {
    const record = await runWithRecord(fourFiles(), '-p', 'sim', '-p', 'sim:tinyg', '-p', 'sim');
    expect([record.code, ...record.boards.map(({ name }) => `${name} ${passedOn(record, name)}`)]).toEqual([
      0,
      'sim abcd',
      'sim:tinyg abcd',
      'sim #2 abcd',
    ]);
  });

  it('--split shares the test files between the boards', async () => {
    const record = await runWithRecord(fourFiles(), '-p', 'sim', '-p', 'sim', '--split');
    const shares = record.boards.map(({ name }) => passedOn(record, name));
    expect([[...shares.join('')].sort(), shares.includes('')]).toEqual([NAMES, false]);
  });

  it.each([
    [[], 4],
    [['--split'], 0],
  ])("the other boards go on after one board's fault, with %j", async (flags, notRun) => {
    const folder = fourFiles();
    const record = await runWithRecord(folder, '-p', join(folder, 'ttyNONE'), '-p', 'sim', ...flags);
    expect([record.code, record.outcome, passedOn(record, 'sim'), record.summary.notRun]).toEqual([
      3,
      'error',
      'abcd',
      notRun,
    ]);
  });

  it('Ctrl-C stops every board', async () => {
    const boards = [await boardOnPty(G2), await boardOnPty(TINYG)];
    const { child, done } = start(
      ['a.json', ...boards.flatMap(({ path }) => ['-p', path])],
      folderWith({ 'a.json': [t(['M3 S100', 'G1 F100 X100'])] }),
    );
    await eventually(() => boards.every((board) => board.inspect().moving));
    child.kill('SIGINT');
    expect([(await done).code, ...boards.map((board) => board.inspect())]).toMatchObject([
      130,
      ...Array(2).fill({ moving: false, spindle: false }),
    ]);
  });
});

describe('--shard', () => {
  const gate = async (folder, ...records) => (await cli(['gate', '--allow-simulated', ...records], folder)).code;

  it('divides the suite by file, and only all shards together pass the gate', async () => {
    const folder = fourFiles();
    const shards = [1, 2, 3, 4, 5].map((index) => `${index}.out`);
    const runs = await Promise.all(
      shards.map((name, index) => cli(['-p', 'sim', '--shard', `${index + 1}/5`, '--json', name], folder)),
    );
    expect(runs.map(({ code }) => code)).toEqual([0, 0, 0, 0, 0]);
    expect(shards.map((name) => passedOn(readJson(folder, name), 'sim'))).toEqual([...NAMES, '']);
    expect([await gate(folder, ...shards), await gate(folder, ...shards.slice(1))]).toEqual([0, 1]);
  });

  it('does not pass the gate with shards of different selections', async () => {
    const folder = fourFiles();
    await cli(['-p', 'sim', '--shard', '1/2', '--grep', '[ab]', '--json', '1.out'], folder);
    await cli(['-p', 'sim', '--shard', '2/2', '--json', '2.out'], folder);
    expect(await gate(folder, '1.out', '2.out')).toBe(1);
  });
});

it('a run over TCP against the sim command is marked as simulated', async () => {
  const folder = fourFiles();
  const { seen } = start(['sim', '--firmware', 'tinyg', '--listen', '0'], folder);
  const [address] = await eventually(() => /^tcp:\/\/127\.0\.0\.1:\d+(?=\n)/.exec(seen.stdout));
  expect(await runWithRecord(folder, '-p', address)).toMatchObject({
    code: 0,
    boards: [{ firmware: 'tinyg', simulated: true }],
  });
});
