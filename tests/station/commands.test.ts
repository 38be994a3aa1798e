import { appendFileSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { serve } from '../../src/commands/serve.js';
import { readRecord } from '../../src/record/read.js';
import { changeKeys, readKeys } from '../../src/station/key-file.js';
import { hashOf } from '../../src/station/keyring.js';
import { boardOnPty, cli } from '../support/cli.js';
import { folderWith } from '../support/folder.js';
import { asks, LONG_MOVE, passes, serving, textsIn } from './station.js';

test('ending the server stops the machine, tells those who watch, and keeps the run', async () => {
  const board = await boardOnPty({ firmware: 'g2core' });
  const folder = folderWith({ 'a.json': [LONG_MOVE] });
  const station = await serving(['a.json', '--port', board.path, '--http', '0', '--runs', 'runs'], folder);
  const viewer = await station.watch();
  await station.post('/api/runs');
  const { id } = await station.moving();
  await expect.poll(() => board.inspect(), { timeout: 30_000 }).toMatchObject({ moving: true, spindle: true });

  station.child.kill('SIGTERM');
  const { code, stderr } = await station.done;
  expect(code).toBe(143);
  expect(board.inspect()).toMatchObject({ moving: false, spindle: false });
  await expect.poll(() => viewer.state.run.verdict?.outcome, { timeout: 30_000 }).toBe('interrupted');
  expect(readRecord(join(folder, 'runs', `${id}.json`)).boards[0].stop.confirmed).toBe(true);
  expect(stderr).toMatch(/^stopped /m);
  expect([stderr, ...textsIn(join(folder, 'runs'))].join()).not.toMatch(/tm_[0-9a-f]/);
});

test('a run that a crash cut short is found as such, with the results that it had', async () => {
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

test("a station's recording replays", async () => {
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

test('key adds, lists and removes, and stores only hashes', async () => {
  const folder = folderWith();
  const key = (...args) => cli(['key', ...args], folder);
  const made = (await key('add', 'alice', '--role', 'operator')).stdout.trim();
  const path = join(folder, '.test-master/keys.json');
  expect(readKeys(path)).toMatchObject([{ name: 'alice', role: 'operator', sha256: hashOf(made) }]);
  expect(readFileSync(path, 'utf8')).not.toContain(made.slice(3));
  if (process.platform !== 'win32') expect(statSync(path).mode & 0o777).toBe(0o600);

  const refused = await Promise.all([
    key('add', 'alice', '--role', 'viewer'),
    key('add', 'bob'),
    key('add', 'printed operator', '--role', 'viewer'),
    key('remove', 'bob'),
    key('remove', made),
  ]);
  for (const { code, stdout, stderr } of refused) expect([code, stdout, stderr.includes(made)]).toEqual([2, '', false]);
  expect((await key('list')).stdout).toMatch(/^alice {2}operator {2}added [\d-]{10}\n$/);
  expect((await key('remove', 'alice')).code).toBe(0);
  expect(readKeys(path)).toEqual([]);
});

test('a change of the keys waits for another, and leaves a damaged file as it is', async () => {
  const folder = folderWith({ damaged: '{"keys": [' });
  const path = join(folder, 'keys');
  const adding = (name) => (keys) => [...keys, { name, role: 'viewer', sha256: hashOf(name), addedAt: new Date() }];
  let inner: Promise<void>;
  await changeKeys(path, (keys) => {
    inner = changeKeys(path, adding('b'));
    return adding('a')(keys);
  });
  await inner;
  expect(readKeys(path).map(({ name }) => name)).toEqual(['a', 'b']);

  await expect(changeKeys(join(folder, 'damaged'), adding('c'))).rejects.toThrow('it is not JSON');
  expect(readFileSync(join(folder, 'damaged'), 'utf8')).toBe('{"keys": [');
  expect(readdirSync(folder).sort()).toEqual(['damaged', 'keys']);
});
