import { appendFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { serve } from '../../src/commands/serve.js';
import { readRecord } from '../../src/record/read.js';
import { boardOnPty, cli } from '../support/cli.js';
import { folderWith } from '../support/folder.js';
import { asks, LONG_MOVE, passes, serving, textsIn } from './station.js';

test('ending the station stops the machine, notifies the viewers, and stores the run', async () => {
  const board = await boardOnPty({ firmware: 'g2core' });
  const folder = folderWith({ 'a.json': [LONG_MOVE] });
  const station = await serving(['a.json', '--port', board.path, '--http', '0', '--runs', 'runs'], folder);
  const viewer = await station.watch();
  await station.post('/api/runs');
  const { id } = await station.moving();
  await expect.poll(() => board.inspect()).toMatchObject({ moving: true, spindle: true });

  station.child.kill('SIGTERM');
  const { code, stderr } = await station.done;
  expect(code).toBe(143);
  expect(board.inspect()).toMatchObject({ moving: false, spindle: false });
  await expect.poll(() => viewer.state.run.verdict?.outcome).toBe('interrupted');
  expect(readRecord(join(folder, 'runs', `${id}.json`)).boards[0].stop.confirmed).toBe(true);
  expect(stderr).toMatch(/^stopped /m);
  expect([stderr, ...textsIn(join(folder, 'runs'))].join()).not.toMatch(/tm_[0-9a-f]/);
});

test('a run that a crash of the station cut short is stored as cut short, with its results so far', async () => {
  const folder = folderWith({ 'a.json': [passes('First'), asks()] });
  const args = ['.', '--port', 'sim'];
  const first = await serving(args, folder);
  const { id } = (await first.post('/api/runs', { serial: 'SN-9' })).body;
  await first.question();
  first.child.kill('SIGKILL');
  await first.done;
  const runs = join(folder, '.test-master/runs');
  const cutShort = { outcome: 'error', reason: expect.stringContaining('did not finish'), meta: { serial: 'SN-9' } };
  expect(readRecord(join(runs, `${id}.json`))).toMatchObject(cutShort);
  appendFileSync(join(runs, `${id}.journal`), '{"tests":[{"lab');

  const second = await serving(args, folder);
  expect((await second.get('/api/state', { key: first.keys.operator })).status).toBe(401);
  expect((await second.state()).alerts).toEqual([expect.stringContaining(id)]);
  expect((await second.get('/api/runs?serial=SN-9')).body.runs).toMatchObject([{ id, outcome: 'error' }]);
  expect(readdirSync(runs)).toEqual([`${id}.json`]);
  expect(readRecord(join(runs, `${id}.json`))).toMatchObject({
    ...cutShort,
    boards: [{ firmware: 'g2core' }],
    tests: [{ label: 'First', outcome: 'passed' }],
  });
});

test('a recording made by the station can be replayed', async () => {
  const folder = folderWith({ 'a.json': [passes()], 'b.json': [asks()] });
  const station = await serving(['a.json', 'b.json', '--port', 'sim', '--record', 'wire.jsonl'], folder);
  await station.run({ files: [(await station.state()).menu.files[0].id] });
  expect(await cli(['replay', 'wire.jsonl'], folder)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/PASSED {2}1 passed/),
  });
});

test.each([
  [{ flash: 'true' }, 'serve does not take --flash'],
  [{ debug: true }, 'serve does not take --debug'],
  [{ watch: true }, 'serve does not take --watch'],
  [{ http: '0.0.0.0:80' }, '--http needs a port'],
  [{ http: '65536' }, '--http needs a port'],
  [{ json: '-' }, '--json needs a file'],
  [{ runs: 'tests/runs' }, 'would be read as test files'],
])('serve refuses %j', async (flags, message) => {
  await expect(serve(['tests'], { http: '0', runs: 'runs', keys: 'keys', ...flags })).rejects.toThrow(message);
});
