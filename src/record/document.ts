import { readFileSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import type { z } from 'zod';
import { messageOf, UsageError } from '../errors.js';

/** The text of a record or a policy. `what` names it in an error. */
export function readDocument(path: string, what: string): string {
  try {
    const bytes = readFileSync(path);
    const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
    return new TextDecoder(encoding).decode(bytes);
  } catch (error) {
    throw new UsageError(`${path}: cannot read the ${what}: ${causeOf(error)}`);
  }
}

/** A file error in plain words, without the system call and the path that Node adds. */
export function causeOf(error: unknown): string {
  const { code, errno = 0 } = error as NodeJS.ErrnoException;
  if (code === 'EISDIR') return 'it is a folder';
  return getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
}

/** Zod's own words for an absent key are "expected string, received undefined". */
export const sayMissing: z.core.$ZodErrorMap = (issue) => (issue.input === undefined ? 'is missing' : undefined);
