import { realClock, STALL_MS } from './clock.js';

export class Overdue extends Error {
  override name = 'Overdue';
}

/**
 * Settles as `work` does, or rejects after `ms` with a message such as "waited 5 s for an answer".
 * If the time runs out while the host computer is stalled, `work` had no fair chance, so it gets the same time once more.
 */
export function within<T>(ms: number, awaited: string, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const dueAt = realClock.now() + ms;
    const giveUp = () => reject(new Overdue(`waited ${ms / 1000} s for ${awaited}`));
    let cancel = realClock.after(ms, () => {
      if (realClock.now() - dueAt > STALL_MS) cancel = realClock.after(ms, giveUp);
      else giveUp();
    });
    work.then(resolve, reject).finally(() => cancel());
  });
}
