import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { messageOf } from '../errors.js';
import { readKeys } from './key-file.js';
import type { Holder, Role } from './view.js';

/** Finds a key that was typed or scanned into the wrong field. */
export const LOOKS_LIKE_KEY = /tm_[0-9a-f]{32}/i;

export const newKey = (): string => `tm_${randomBytes(32).toString('hex')}`;

/** A key is 256 random bits, so a salt or a slow hash would add nothing. */
export const hashOf = (key: string): string => createHash('sha256').update(key).digest('hex');

/** The keys that a server takes: the two that it printed, and those in the key file. */
export class Keyring {
  readonly printed: Record<Role, string> = { viewer: newKey(), operator: newKey() };
  readonly #printed = (['viewer', 'operator'] as const).map((role) => ({
    name: `printed ${role}`,
    role,
    sha256: hashOf(this.printed[role]),
  }));
  #fault?: string;

  /** Throws a UsageError for a damaged file. If it is damaged later, `warn` is told and none of its keys works. */
  constructor(
    private readonly path: string,
    private readonly warn: (message: string) => void,
  ) {
    readKeys(path);
  }

  /** Reads the file afresh, so that a removal holds at once. The result tells whose key has that hash. */
  current(): (sha256: string) => Holder | undefined {
    const known = [...this.#printed, ...this.#lasting()].map(({ name, role, sha256 }) => ({
      holder: { name, role },
      hash: Buffer.from(sha256),
    }));
    return (sha256) => {
      const shown = Buffer.from(sha256);
      // Every key is compared, and in full, whichever matches.
      return known.filter(({ hash }) => timingSafeEqual(hash, shown))[0]?.holder;
    };
  }

  #lasting() {
    try {
      const keys = readKeys(this.path);
      this.#fault = undefined;
      return keys;
    } catch (error) {
      if (this.#fault !== messageOf(error)) this.warn(`${messageOf(error)}. Only the printed keys work for now.`);
      this.#fault = messageOf(error);
      return [];
    }
  }
}
