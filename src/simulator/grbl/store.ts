import type { Vector } from '../motion/vector.js';
import type { Build } from './builds.js';
import { SETTING } from './settings.js';

export const AXES = ['X', 'Y', 'Z'];
export const ORIGIN: Vector = [0, 0, 0];
const TEXT_BYTES = 80;

/** What outlasts a power cycle. */
export class Store {
  settings = new Map<number, number>();
  /** By G code: the work systems, G28, G30, and grblHAL's G92. */
  readonly points = new Map<string, Vector>();
  startupLines = ['', ''];
  name = '';
  private written: Buffer;

  constructor(
    private readonly build: Build,
    homing: boolean,
  ) {
    this.restore('*');
    if (homing) this.settings.set(SETTING.homing, build.homingLock);
    this.written = this.image();
  }

  get(name: keyof typeof SETTING, axis = 0): number {
    return this.settings.get(SETTING[name] + axis) ?? 0;
  }

  bit(name: keyof typeof SETTING, bit: number): boolean {
    return (this.get(name) & (1 << bit)) !== 0;
  }

  point(code: string): Vector {
    return this.points.get(code) ?? ORIGIN;
  }

  /** As `$RST=` does: `$` is for the settings, `#` for the points and `*` for all. */
  restore(part: string): void {
    if (part !== '#') this.settings = new Map([...this.build.settings].map(([id, { initial }]) => [id, initial]));
    if (part !== '$') for (const code of [...this.build.systems, 'G28', 'G30', 'G92']) this.points.set(code, ORIGIN);
    if (part !== '*') return;
    this.startupLines = ['', ''];
    this.name = this.build.name;
  }

  /** How many bytes have to be written since this was last asked: those that differ, and a checksum. */
  takeChangedBytes(): number {
    const [before, after] = [this.written, this.image()];
    if (after.equals(before)) return 0;
    this.written = after;
    // grblHAL writes a text whole.
    const texts = (image: Buffer) => image.subarray(-3 * TEXT_BYTES);
    if (this.build.savesWholeTexts && !texts(after).equals(texts(before))) return TEXT_BYTES;
    return 1 + after.filter((byte, index) => byte !== before[index]).length;
  }

  private image(): Buffer {
    const numbers = new Float32Array([...this.settings.values(), ...[...this.points.values()].flat()]);
    const texts = [this.name, ...this.startupLines].map((text) => text.padEnd(TEXT_BYTES, '\0').slice(0, TEXT_BYTES));
    return Buffer.concat([Buffer.from(numbers.buffer), Buffer.from(texts.join(''), 'latin1')]);
  }
}
