import type { Clock } from '../transport/clock.js';
import type { Link } from './link.js';

/** True once the operator has done it, false if that cannot be, and undefined where nobody is there. */
export type Asker = (text: string, withdrawn: AbortSignal) => Promise<boolean | undefined>;

/** Waits for the operator. A halt ends the wait, and withdraws the question. */
export async function awaitOperator(link: Link, text: string, ask?: Asker): Promise<boolean | undefined> {
  if (!ask) return undefined;
  const withdrawal = new AbortController();
  let isOver = false;
  const end = () => {
    isOver = true;
    link.wake();
  };
  const answer = ask(text, withdrawal.signal);
  answer.then(end, end);
  await link.until(() => isOver).finally(() => isOver || withdrawal.abort());
  return answer;
}

/** A time limit that stands still while a person is waited for. */
export function deadlineOf(clock: Clock, ms: number, expire: () => void) {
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
