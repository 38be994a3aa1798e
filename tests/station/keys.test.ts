import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { changeKeys, readKeys } from '../../src/station/key-file.js';
import { hashOf } from '../../src/station/keyring.js';
import { cli } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

test('the key command adds, lists and removes keys, and stores only their hashes', async () => {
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

test('a change to the key file waits for another change, and leaves a damaged file as it is', async () => {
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
