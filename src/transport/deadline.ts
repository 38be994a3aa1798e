import { realClock } from './clock.js';

export class Overdue extends Error {
  override name = 'Overdue';
}

/** Settles as `work` does, or rejects with "waited 5 s for `awaited`". */
export function within<T>(ms: number, awaited: string, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = realClock.after(ms, () => reject(new Overdue(`waited ${ms / 1000} s for ${awaited}`)));
    work.then(resolve, reject).finally(cancel);
  });
}
