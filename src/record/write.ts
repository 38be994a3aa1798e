import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

const STALL_MS = 10_000;
/** How Windows refuses while a virus scanner or an indexer has the file open. */
const HELD_OPEN = ['EPERM', 'EACCES', 'EBUSY'];
const NO_READER = ['ENXIO', 'EAGAIN'];

/** Leaves the old file or the whole new one, never a part. Follows links, and makes missing folders. */
export function writeAtomically(path: string, text: string): void {
  const old = fs.statSync(path, { throwIfNoEntry: false });
  if (old && !old.isFile()) {
    writeThrough(path, Buffer.from(text));
    return;
  }
  const target = realTarget(path);
  withTemporary(target, (temporary) => {
    fs.writeFileSync(temporary, text, { flag: 'wx', flush: true });
    if (old) fs.chmodSync(temporary, old.mode);
    patiently(HELD_OPEN, () => fs.renameSync(temporary, target));
  });
}

/** Throws what `writeAtomically` would, and leaves an existing file untouched. */
export function assertWritable(path: string): void {
  const old = fs.statSync(path, { throwIfNoEntry: false });
  if (old?.isDirectory() || /[\\/]$/.test(path)) throw new Error('it is a folder');
  if (old) fs.accessSync(path, fs.constants.W_OK);
  if (!old || old.isFile()) withTemporary(realTarget(path), (temporary) => fs.writeFileSync(temporary, ''));
}

/** Where a write lands after every link, even if the file or its folders do not exist yet. */
export function realTarget(path: string): string {
  if (fs.statSync(path, { throwIfNoEntry: false }) || dirname(path) === path) return fs.realpathSync.native(path);
  const folder = realTarget(dirname(path));
  const dangles = fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return dangles ? realTarget(resolve(folder, fs.readlinkSync(path))) : join(folder, basename(path));
}

function withTemporary(target: string, use: (temporary: string) => void): void {
  fs.mkdirSync(dirname(target), { recursive: true });
  const temporary = join(dirname(target), `.${randomUUID()}.tmp`);
  try {
    use(temporary);
  } finally {
    patiently(HELD_OPEN, () => fs.rmSync(temporary, { force: true }));
  }
}

/**
 * Writes into a device or a FIFO, which a rename would replace. It is opened non-blocking, so that an idle reader
 * cannot hang us.
 */
function writeThrough(path: string, bytes: Buffer): void {
  const file = whenReady(() => fs.openSync(path, fs.constants.O_WRONLY | fs.constants.O_NONBLOCK));
  try {
    for (let done = 0; done < bytes.length; ) done += whenReady(() => fs.writeSync(file, bytes, done));
  } finally {
    fs.closeSync(file);
  }
}

function whenReady(attempt: () => number): number {
  return patiently(NO_READER, attempt, `nothing read from it for ${STALL_MS / 1000} s`);
}

/** Tries again while the error has one of the `passing` codes. In the end it throws `stalled`, or else that error. */
function patiently<T>(passing: string[], attempt: () => T, stalled?: string): T {
  const deadline = performance.now() + STALL_MS;
  for (;;) {
    try {
      return attempt();
    } catch (error) {
      if (!passing.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
      if (performance.now() > deadline) throw stalled ? new Error(stalled) : error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}
