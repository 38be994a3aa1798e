import type { Clock } from '../transport/clock.js';

/** A time limit that stands still while a person is waited for. */
export function timeLimitOf(clock: Clock, ms: number, expire: () => void) {
  let [endsAt, cancel] = [0, () => {}];
  const start = (leftMs = ms) => {
    endsAt = clock.now() + leftMs;
    cancel = clock.after(leftMs, expire);
  };
  return {
    start,
    stop: () => cancel(),
    async without<T>(wait: () => Promise<T>): Promise<T> {
      const leftMs = endsAt - clock.now();
      cancel();
      const result = await wait();
      start(leftMs);
      return result;
    },
  };
}
