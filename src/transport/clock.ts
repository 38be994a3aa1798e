/** The only source of time for boards and the simulator. All values are in milliseconds. */
export interface Clock {
  now(): number;
  /** Calls `action` once after `ms`. The result cancels it. */
  after(ms: number, action: () => void): () => void;
  /** Set only on a clock that stops while the host is stalled. This clock keeps running then, as the machine does. */
  wall?: Clock;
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
 * How often the time is read while a timer is set. Chosen: just above the 16 ms tick of Windows, which can stretch it
 * to 31 ms.
 */
const HEARTBEAT_MS = 20;
/**
 * A program that has not run for this long was stalled. Chosen: three heartbeats, so that one late timer is not a
 * stall.
 */
export const STALL_MS = 3 * HEARTBEAT_MS;
/**
 * A serial port is read in another thread, so what came during a stall takes a moment to arrive. Chosen: an estimate.
 */
const CATCH_UP_MS = 30;

/**
 * A clock that stops while the host is stalled, for example by other programs, by swapping or by a pause of its virtual
 * machine. So no time limit runs out while we could not have heard the board. `onStall` is called as each stall ends,
 * before anyone else is given the time. Stalls are noticed only while a timer is set.
 */
export function stallProofClock(onStall: (ms: number) => void, wall = realClock): Clock {
  let [timers, stalledMs, seenAt, caughtUpAt] = [0, 0, 0, -Infinity];
  let stopHeartbeat: (() => void) | undefined;

  function now(): number {
    const [before, time] = [seenAt, wall.now()];
    seenAt = time;
    if (stopHeartbeat && time - before > STALL_MS) {
      stalledMs += time - before;
      caughtUpAt = time - stalledMs + CATCH_UP_MS;
      onStall(time - before);
    }
    return seenAt - stalledMs;
  }

  function beat(): void {
    now();
    stopHeartbeat = timers > 0 ? wall.after(HEARTBEAT_MS, beat) : undefined;
  }

  function after(ms: number, action: () => void): () => void {
    if (ms <= 0) return wall.after(0, action);
    const dueAt = now() + ms;
    let cancel: (() => void) | undefined;
    const end = () => {
      if (cancel) timers--;
      cancel?.();
      cancel = undefined;
    };
    const look = () => {
      const time = now();
      const leftMs = Math.max(dueAt, caughtUpAt) - time;
      if (!cancel) return;
      if (leftMs >= 1) cancel = wall.after(leftMs, look);
      else {
        end();
        action();
      }
    };
    cancel = wall.after(ms, look);
    timers++;
    if (!stopHeartbeat) beat();
    return end;
  }

  return { now, after, wall };
}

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
