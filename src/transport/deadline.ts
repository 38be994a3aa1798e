import { realClock, STALL_MS } from './clock.js';

export class Overdue extends Error {
  override name = 'Overdue';
}

/** Settles as `work` does, or rejects with "waited 5 s for `awaited`". A wait that ends in a stall of the host begins again, once. */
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
