import type { Timeline } from '../timeline.js';

const WRITE_MS = 28;

/** The settings that survive a reset. While one is being written, the board hears nothing and says nothing. */
export class Eeprom {
  /** Offsets set by G10, which the firmware writes at a moment of its own. */
  deferred: string[] = [];
  private deaf = { from: 0, until: 0 };

  constructor(
    private readonly timeline: Timeline,
    readonly saved: Map<string, number>,
  ) {}

  get busy(): boolean {
    return this.timeline.now < this.deaf.until;
  }

  isDeafAt(time: number): boolean {
    return time > this.deaf.from && time < this.deaf.until;
  }

  /** Only a changed value takes time. */
  save(name: string, value: number, time = this.timeline.now): void {
    if (this.saved.get(name) === value) return;
    this.saved.set(name, value);
    this.occupy(1, time);
  }

  occupy(writes: number, time = this.timeline.now): void {
    if (time >= this.deaf.until) this.deaf = { from: time, until: time };
    this.deaf.until += writes * WRITE_MS;
    this.timeline.at(this.deaf.until, () => {});
  }
}
