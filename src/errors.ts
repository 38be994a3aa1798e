import { getSystemErrorMap } from 'node:util';

/** Bad arguments or files, or nothing to run. Nothing was sent to a board. */
export class UsageError extends Error {
  override name = 'UsageError';
}

/** A report of a run that did take place could not be written. The others were. */
export class UnwrittenReport extends UsageError {}

/** The bench is at fault: no port, no answer to the handshake, or a lost connection. */
export class BenchError extends Error {
  override name = 'BenchError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A file error in plain words, without the system call and the path that Node adds. */
export function causeOf(error: unknown): string {
  const { code, errno = 0 } = error as NodeJS.ErrnoException;
  if (code === 'EISDIR') return 'it is a folder';
  return getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
}

/** Undefined if the work throws. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
