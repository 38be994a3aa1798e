import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { connect, run } from '../src/index.js';
import { G2, t } from './support/bench.js';
import { boardOnPty, eventually, ROOT } from './support/cli.js';
import { once } from './support/faults.js';
import { folderWith } from './support/folder.js';

it.each(['sim', 'sim:tinyg'])('the example program passes under node:test on %s', async (port) => {
  const env = { PATH: process.env.PATH, TEST_MASTER_PORT: port };
  const { stdout } = await promisify(execFile)(process.execPath, ['--test', 'examples/halfway.test.js'], {
    cwd: ROOT,
    env,
  });
  expect(stdout).toMatch(/pass 1\b/);
});

it('send gives the replies, the status and the exceptions at rest, and overlapping calls run in turn', async () => {
  const board = await connect('sim:tinyg');
  const [move, error] = await Promise.all([board.send(['G0 X2', '{xvm:n}']), board.send('{er:n}')]);
  expect(board).toMatchObject({ firmware: 'tinyg', build: 440.21, simulated: true });
  expect(move).toMatchObject({
    replies: [{ line: 'G0 X2', status: 0 }, { body: { xvm: 800 } }],
    status: { posx: 2, posy: 0, stat: 3 },
    rest: 'idle',
    exceptions: [],
  });
  expect(error).toMatchObject({ replies: [{ status: 29 }], exceptions: [{ st: 29 }] });
  expect((await board.close()).confirmed).toBe(true);
  await expect(board.send('G21')).rejects.toThrow('closed');
});

it('the first send after connecting waits for its line to run', async () => {
  const board = await connect('sim');
  expect((await board.send('M8')).seconds).toBeGreaterThan(0.03);
  await board.close();
});

it('send stops the machine and rejects after a timeout or a damaged line, and the board can be used again', async () => {
  const pty = await boardOnPty(G2, { incoming: once(/"yvm"/, (line) => line.replace(':', '')) });
  const board = await connect(pty.path);
  await expect(board.send(['M3 S100', 'G1 F100 X100'], { timeout: 0.5 })).rejects.toThrow(/timed out.*Stop confirmed/);
  expect(pty.inspect()).toMatchObject({ moving: false, spindle: false });
  await expect(board.send('{yvm:n}')).rejects.toThrow('not valid JSON');
  await board.send('M3 S100');
  await board.close();
  expect(pty.inspect().spindle).toBe(false);
});

it('run gives the record of a suite, and rejects for bad test files', async () => {
  const folder = folderWith({
    'a.json': [t('G0 X${x}', { sr: { posx: 3 } }), t('G7', { r: { status: 0 }, tags: ['bad'] })],
  });
  const path = join(folder, 'a.json');
  expect(await run(path, { port: 'sim', vars: { x: 3 }, skipTags: ['bad'] })).toMatchObject({
    outcome: 'passed',
    summary: { passed: 1 },
  });
  await expect(run(path, { port: 'sim' })).rejects.toThrow(/a\.json:1/);
  await expect(run(path, { port: 'sim', vars: { x: 3 }, grep: /zzz/ })).rejects.toThrow('no test to run');
});

it('aborting a run stops the machine', async () => {
  const [pty, controller] = [await boardOnPty(G2), new AbortController()];
  const record = run(join(folderWith({ 'a.json': [t('G1 F100 X100')] }), 'a.json'), {
    port: pty.path,
    signal: controller.signal,
  });
  await eventually(() => pty.inspect().moving);
  controller.abort();
  expect([(await record).outcome, pty.inspect().moving]).toEqual(['interrupted', false]);
});

it('send gives a probe result, and run lets a script answer for the operator', async () => {
  const board = await connect('sim');
  const { probe } = await board.send(['{di5fn:4}', 'G38.2 Z-9 F100']);
  await expect(board.send('ask Press it')).rejects.toThrow('no operator');
  await board.close();
  expect(probe).toMatchObject({ e: 1, z: expect.closeTo(-5, 1) });

  const folder = folderWith({ 'a.json': [t(['ask Zero it', 'G0 X5'], { ask: 'How far?', answer: 5 })] });
  const ask = ({ kind }) => (kind === 'number' ? 5 : true);
  const record = await run(join(folder, 'a.json'), { port: 'sim', strict: true, meta: { serial: 'A1' }, ask });
  expect(record).toMatchObject({ outcome: 'passed', meta: { serial: 'A1' } });
});
