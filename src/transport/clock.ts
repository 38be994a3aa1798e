/** The only source of time for boards and the simulator. All values are in milliseconds. */
export interface Clock {
  now(): number;
  /** Calls `action` once after `ms`. The result cancels it. */
  after(ms: number, action: () => void): () => void;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const realClock: Clock = {
  now: () => performance.now(),
  after(ms, action) {
    // Node's shortest timer is a millisecond, which would be most of a simulated reply's time.
    if (ms <= 0) {
      const immediate = setImmediate(action);
      return () => clearImmediate(immediate);
    }
    const timer = setTimeout(action, Math.min(Math.ceil(ms), LONGEST_TIMER_MS));
    return () => clearTimeout(timer);
  },
};

/**
 * A clock that jumps to its next timer whenever the program has nothing else to do.
 * Code that waits for real input or output must hold no timer on it meanwhile.
 */
export function skippingClock(): Clock {
  const timers: { at: number; action: () => void }[] = [];
  let now = 0;
  let scheduled = false;

  function schedule(): void {
    if (scheduled || timers.length === 0) return;
    scheduled = true;
    setImmediate(() => {
      scheduled = false;
      const timer = timers.shift();
      schedule();
      if (!timer) return;
      now = timer.at;
      timer.action();
    });
  }

  return {
    now: () => now,
    after(ms, action) {
      const timer = { at: now + Math.max(0, ms), action };
      timers.splice(timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
      schedule();
      return () => {
        const index = timers.indexOf(timer);
        if (index >= 0) timers.splice(index, 1);
      };
    },
  };
}

export function sleep(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}
