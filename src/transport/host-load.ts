import { readFileSync } from 'node:fs';
import { availableParallelism, loadavg } from 'node:os';

/** Whether programs are waiting for a core, now or on average over the last minute. Windows does not tell. */
export function isHostBusy(): boolean {
  return Math.max(loadavg()[0] ?? 0, runnableNow()) > availableParallelism();
}

/** Linux gives the number in a field such as `5/312`. */
function runnableNow(): number {
  try {
    return Number(/(\d+)\//.exec(readFileSync('/proc/loadavg', 'utf8'))?.[1] ?? 0);
  } catch {
    return 0;
  }
}
