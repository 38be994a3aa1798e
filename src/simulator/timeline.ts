import type { Clock } from '../transport/clock.js';

interface Event {
  at: number;
  action: () => void;
  background: boolean;
}

/**
 * The board's own time. Each event runs at exactly the time it was set for, however late the clock's
 * timer fires, so lateness never adds up. One timer is held, and none when there are no events.
 */
export class Timeline {
  now: number;
  private events: Event[] = [];
  private timer: { at: number; cancel: () => void } | undefined;
  private running = false;

  constructor(
    private readonly clock: Clock,
    private readonly hooks: { afterEvent(): void; afterBatch(): void },
  ) {
    this.now = clock.now();
  }

  /** Whether anything but reports and banners is still to come. */
  get busy(): boolean {
    return this.events.some(({ background }) => !background);
  }

  at(time: number, action: () => void): () => void {
    return this.add({ at: time, action, background: false });
  }

  after(ms: number, action: () => void): () => void {
    return this.at(this.now + ms, action);
  }

  /** Like `after`, for what can happen to a machine at rest. */
  inBackground(ms: number, action: () => void): () => void {
    return this.add({ at: this.now + ms, action, background: true });
  }

  /** For a caller from outside: runs `action` in order with the events that are due by the clock. */
  soon(action: () => void): void {
    this.at(Math.max(this.now, this.clock.now()), action);
  }

  /** Brings `now` as near to the clock as it can come without running an event. */
  catchUp(): void {
    this.now = Math.max(this.now, Math.min(this.clock.now(), this.events[0]?.at ?? Infinity));
  }

  clear(): void {
    this.events = [];
    this.arm();
  }

  private add(event: Event): () => void {
    if (event.at < Infinity) this.events.splice(this.events.findLastIndex(({ at }) => at <= event.at) + 1, 0, event);
    this.arm();
    return () => {
      this.events = this.events.filter((other) => other !== event);
      this.arm();
    };
  }

  private arm(): void {
    const at = this.events[0]?.at;
    if (this.running || at === this.timer?.at) return;
    this.timer?.cancel();
    this.timer =
      at === undefined ? at : { at, cancel: this.clock.after(Math.max(0, at - this.clock.now()), () => this.run(at)) };
  }

  private run(due: number): void {
    const until = Math.max(due, this.clock.now());
    this.timer = undefined;
    this.running = true;
    for (let event = this.events[0]; event && event.at <= until; event = this.events[0]) {
      this.events.shift();
      this.now = Math.max(this.now, event.at);
      event.action();
      this.hooks.afterEvent();
    }
    this.running = false;
    this.arm();
    this.hooks.afterBatch();
  }
}
