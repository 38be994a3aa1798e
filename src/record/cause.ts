import { getSystemErrorMap } from 'node:util';
import { messageOf } from '../errors.js';

/** A file error in plain words, without the system call and the path that Node adds. */
export function causeOf(error: unknown): string {
  const { code, errno = 0 } = error as NodeJS.ErrnoException;
  if (code === 'EISDIR') return 'it is a folder';
  return getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
}
