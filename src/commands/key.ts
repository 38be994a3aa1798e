import { UsageError } from '../errors.js';
import { printable } from '../printable.js';
import { changeKeys, KEY_NAME, KEY_NAME_RULE, readKeys } from '../station/key-file.js';
import { hashOf, LOOKS_LIKE_KEY, newKey } from '../station/keyring.js';
import type { Role } from '../station/view.js';
import { EXIT } from './exit-codes.js';

interface KeyFlags {
  keys: string;
}

/** Standard output gets the key alone, so that a script can take it. */
export async function add(name: string, { role, keys: path }: KeyFlags & { role: Role }): Promise<number> {
  checkName(name);
  const key = newKey();
  await changeKeys(path, (keys) => {
    if (keys.some((one) => one.name === name)) throw new UsageError(`${path} has a key named ${name} already`);
    return [...keys, { name, role, sha256: hashOf(key), addedAt: new Date().toISOString() }];
  });
  process.stdout.write(`${key}\n`);
  process.stderr.write(`Added the ${role} ${name} to ${path}. Copy the key now. It cannot be shown again.\n`);
  return EXIT.passed;
}

export async function list({ keys: path }: KeyFlags): Promise<number> {
  const keys = readKeys(path);
  const width = Math.max(...keys.map(({ name }) => name.length));
  for (const { name, role, addedAt } of keys) {
    process.stdout.write(`${name.padEnd(width)}  ${role.padEnd(8)}  added ${printable(addedAt.slice(0, 10))}\n`);
  }
  if (keys.length === 0) process.stderr.write(`There are no keys in ${path}.\n`);
  return EXIT.passed;
}

export async function remove(name: string, { keys: path }: KeyFlags): Promise<number> {
  checkName(name);
  await changeKeys(path, (keys) => {
    if (!keys.some((one) => one.name === name)) throw new UsageError(`${path} has no key named ${name}`);
    return keys.filter((one) => one.name !== name);
  });
  process.stderr.write(`Removed ${name} from ${path}.\n`);
  return EXIT.passed;
}

function checkName(name: string): void {
  if (LOOKS_LIKE_KEY.test(name)) throw new UsageError('give the name of the key, not the key itself');
  if (!KEY_NAME.test(name)) throw new UsageError(KEY_NAME_RULE);
}
