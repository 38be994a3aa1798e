import type { Timeline } from '../../timeline.js';

const BYTE_MS = 7;
const WRITE_MS = 4 * BYTE_MS;
/** The serial port takes three characters at once, and two more between one saved byte and the next. */
const SENDS = { atOnce: 3, perByte: 2 };

/** The settings that survive a reset. While one is being written, the board hears nothing and says little. */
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

  /** How long a reply of this length takes to leave while offsets are being saved. */
  static replyMs(length: number): number {
    return Math.ceil((length - SENDS.atOnce) / SENDS.perByte) * BYTE_MS;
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
