import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

/**
 * Whether programs are waiting for a core, both now and on average over the last minute. The average alone is still
 * high after a build has ended, and the present number alone can be high for a moment on an idle host. Only Linux tells.
 */
export function isHostBusy(): boolean {
  try {
    // For example `4.12 3.80 2.01 5/312 9876`: the first average, and 5 programs that could run.
    const [, average, runnable] = /^([\d.]+) .* (\d+)\//.exec(readFileSync('/proc/loadavg', 'utf8')) ?? [];
    return Math.min(Number(average), Number(runnable)) > availableParallelism();
  } catch {
    return false;
  }
}
