import { spawn, spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { BenchError } from '../errors.js';

const FLASH_MS = 600_000;
const RETURN_MS = 30_000;
const RETRY_MS = 250;
const TASKKILL_MS = 10_000;

/** Runs the user's flashing command while the port is closed, and connects once the board is back. */
export async function flashThenConnect<T>(
  command: string,
  port: string,
  connect: () => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  await flash(command, port, signal);
  const deadline = performance.now() + RETURN_MS;
  for (;;) {
    try {
      return await connect();
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof BenchError)) throw error;
      if (performance.now() > deadline) {
        throw new BenchError(`the board did not answer within ${RETURN_MS / 1000} s after flashing: ${error.message}`);
      }
      await sleep(RETRY_MS);
    }
  }
}

function flash(command: string, port: string, signal?: AbortSignal): Promise<void> {
  signal?.throwIfAborted();
  // At a terminal it stays in our process group, so that it can ask for a password.
  const detached = !process.stdin.isTTY && process.platform !== 'win32';
  const env = { ...process.env, TEST_MASTER_PORT: port };
  // Standard output may be taken by a report.
  const child = spawn(command, { shell: true, detached, env, stdio: [detached ? 'ignore' : 'inherit', 2, 2] });
  const ended = new AbortController();
  return new Promise<void>((resolve, reject) => {
    const kill = (reason: unknown) => {
      if (child.pid) end(child.pid, detached);
      reject(reason);
    };
    const timer = setTimeout(
      () => kill(new BenchError(`the flash command did not end within ${FLASH_MS / 1000} s`)),
      FLASH_MS,
    );
    ended.signal.addEventListener('abort', () => clearTimeout(timer));
    signal?.addEventListener('abort', () => kill(signal.reason), { signal: ended.signal });
    child.on('error', (error) => reject(new BenchError(`the flash command did not start: ${error.message}`)));
    child.on('exit', (code, killedBy) => {
      if (code === 0) resolve();
      else
        reject(new BenchError(`the flash command failed with ${killedBy ?? `exit code ${code}`}, so no test was run`));
    });
  }).finally(() => ended.abort());
}

/** The child is only the shell, and on Windows ending that leaves the flasher running. */
function end(pid: number, leadsGroup: boolean): void {
  if (process.platform !== 'win32') process.kill(leadsGroup ? -pid : pid);
  else spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore', timeout: TASKKILL_MS });
}
