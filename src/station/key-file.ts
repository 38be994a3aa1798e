import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { causeOf, UsageError } from '../errors.js';
import { sayMissing } from '../record/read.js';
import { recordText } from '../record/text.js';
import { realTarget } from '../record/write.js';
import { ROLES } from './view.js';

/** With no space, so that none can pass for a printed key. */
export const KEY_NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_.@-]{0,63}$/u;
export const KEY_NAME_RULE = 'a name has up to 64 letters, digits and _ . @ -, and starts with a letter or a digit';

const LOCK_MS = 3000;

const storedKey = z.object({
  name: z.string().regex(KEY_NAME, KEY_NAME_RULE),
  role: z.enum(ROLES),
  sha256: z.string().regex(/^[0-9a-f]{64}$/),
  addedAt: z.string(),
});
const keyFile = z.object({ formatVersion: z.literal(1), keys: z.array(storedKey) });

export type StoredKey = z.infer<typeof storedKey>;

/** A missing file means that there are no keys. Throws a UsageError for one that is damaged. */
export function readKeys(path: string): StoredKey[] {
  let value: unknown;
  try {
    value = JSON.parse(recordText(path));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    // The parser's own message would quote the file.
    throw new UsageError(
      `${path}: cannot read the keys: ${error instanceof SyntaxError ? 'it is not JSON' : causeOf(error)}`,
    );
  }
  const { data, error } = keyFile.safeParse(value, { error: sayMissing });
  if (data) return data.keys;
  const [issue] = error.issues;
  throw new UsageError(`${path}: cannot read the keys: ${z.core.toDotPath(issue?.path ?? [])}: ${issue?.message}`);
}

/** The lock becomes the new file, so that of two changes at once neither is lost: above all, no removal. */
export async function changeKeys(path: string, change: (keys: StoredKey[]) => StoredKey[]): Promise<void> {
  try {
    const target = realTarget(path);
    const lock = `${target}.lock`;
    const file = await locked(lock);
    try {
      try {
        writeFileSync(file, `${JSON.stringify({ formatVersion: 1, keys: change(readKeys(path)) }, null, 2)}\n`);
        fsyncSync(file);
      } finally {
        closeSync(file);
      }
      renameSync(lock, target);
    } catch (error) {
      rmSync(lock);
      throw error;
    }
  } catch (error) {
    throw error instanceof UsageError ? error : new UsageError(`${path}: cannot write the keys: ${causeOf(error)}`);
  }
}

async function locked(lock: string): Promise<number> {
  mkdirSync(dirname(lock), { recursive: true });
  for (const deadline = performance.now() + LOCK_MS; performance.now() < deadline; await sleep(20)) {
    try {
      return openSync(lock, 'wx', 0o600);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
  }
  throw new UsageError(`another command is changing the keys. If none is, delete ${lock}`);
}
