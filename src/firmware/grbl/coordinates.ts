// Turns the numbers that a board prints into work and machine positions. A report gives only one of the two, in the
// units that `$13` selects, and gives the offset between them only now and then. So all of that is remembered here.

import type { JsonObject } from '../../json.js';
import { systemOf } from './modes.js';

const INCH = 25.4;

const rounded = (value: number) => Math.round(value * 1e5) / 1e5 + 0;
const decimalsOf = (text: string) => /\.(\d*)/.exec(text)?.[1]?.length ?? 0;

export class Coordinates {
  #axes = 'xyzabcuvw';
  /** Which axes are rotary, from grblHAL's `$376`. Bit 0 is the fourth axis. Without it, A, B and C count as rotary. */
  #rotaryMask?: number;
  /** 2 for a lathe under G7, which shows every X as a diameter. Undefined while we do not know that mode. */
  #xFactor: number | undefined = 1;
  #isLathe = false;
  #system?: number;
  /** The whole work offset, in mm, with X as the board shows it. */
  #offset?: number[];
  /** The parts of the offset that `$#` lists, in the same form. */
  readonly #parts = new Map<string, number[]>();
  /** The number of decimals of a length in mm. A length in inches has one more, which is how we tell them apart. */
  #mmDecimals = 3;
  #reportsInches = false;
  /** The value of `$13`, report in inches, from a listing until the next report. */
  #listedInches?: number;

  /** The board has given the offset since the last line that could change it. */
  get knowsOffset(): boolean {
    return this.#offset !== undefined;
  }

  get reportsInches(): boolean {
    return this.#reportsInches;
  }

  /** From grblHAL's `[AXS:4:XYZU]`. */
  nameAxes(letters: string): void {
    this.#axes = letters.toLowerCase();
  }

  /** Is given each setting that the board lists. */
  listed(name: string, value: number | undefined): void {
    if (name === '13') this.#listedInches = value;
    if (name === '376') this.#rotaryMask = value;
  }

  /** The new line may change the setting that was just listed. */
  lineSent(): void {
    this.#listedInches = undefined;
  }

  /** From the words of `[GC:...]`. */
  takeModes(words: string[], system: number): void {
    const xFactor = words.includes('G7') ? 2 : 1;
    if (xFactor !== (this.#xFactor ?? xFactor)) this.#offset = undefined;
    this.#isLathe = xFactor === 2 || words.includes('G8');
    this.#xFactor = xFactor;
    this.#system = system;
  }

  forgetOffset(): void {
    this.#offset = this.#system = undefined;
  }

  forgetModes(): void {
    this.forgetOffset();
    if (this.#isLathe) this.#xFactor = undefined;
  }

  /** Works out the offset from the answers to `$G` and `$#`, for a board whose reports never give it. */
  addUpOffset(): void {
    const [system, ...more] = [systemOf(this.#system ?? 0), 'G92', 'TLO'].map((name) => this.#parts.get(name));
    this.#offset = system?.map((value, axis) => more.reduce((sum, part) => sum + (part?.[axis] ?? 0), value));
  }

  /** One line of `$#`, by axis. Undefined while the units are unknown. */
  offsetPart(name: string, list: string, unit: number | undefined): JsonObject | undefined {
    const given = this.#inMm(list);
    const offsets = name === 'TLO' && given.length === 1 ? [0, 0, ...given] : given;
    this.#parts.set(name, offsets);
    return unit === undefined ? undefined : this.#byAxis(this.#inUnits(offsets, unit));
  }

  /** A machine position by axis, in mm, and with X as a radius. Empty while we do not know whether X is a diameter. */
  machinePosition(shown: string | number[], prefix = ''): JsonObject {
    const factor = this.#xFactor;
    const [x = 0, ...others] = typeof shown === 'string' ? this.#inMm(shown) : shown;
    return factor === undefined ? {} : this.#byAxis([x / factor, ...others], prefix);
  }

  /** The `pos` and `mpo` keys of a report, as far as they are known. */
  positions(fields: Map<string, string>, unit: number | undefined): JsonObject {
    const shown = fields.get('MPos') ?? fields.get('WPos') ?? '';
    if (this.#listedInches !== undefined) this.#mmDecimals = decimalsOf(shown) - Math.sign(this.#listedInches);
    this.#listedInches = undefined;
    this.#reportsInches = decimalsOf(shown) > this.#mmDecimals;
    const wco = fields.get('WCO');
    if (wco) this.#offset = this.#inMm(wco);

    const position = this.#inMm(shown);
    const offset = this.#offset?.length === position.length ? this.#offset : undefined;
    const shifted = (sign: number) => offset && position.map((value, axis) => value + sign * (offset[axis] ?? 0));
    const [machine, work] = fields.has('MPos') ? [position, shifted(-1)] : [shifted(1), position];
    return {
      ...(work && unit !== undefined && this.#byAxis(this.#inUnits(work, unit), 'pos')),
      ...(machine && this.machinePosition(machine, 'mpo')),
    };
  }

  /** Converts a speed from the units of the reports to those of G20 or G21. */
  speed(value: number, unit: number | undefined, inInches = this.#reportsInches): number {
    return rounded((value * (inInches ? INCH : 1)) / (unit === 0 ? INCH : 1));
  }

  #inMm(list: string): number[] {
    const numbers = list.replace(/:.*/, '').split(',');
    return numbers.map((text) => Number(text) * (decimalsOf(text) > this.#mmDecimals ? INCH : 1));
  }

  /** Converts from mm to the units of G20 or G21. A rotary axis stays in degrees. */
  #inUnits(mm: number[], unit: number): number[] {
    const mask = this.#rotaryMask;
    const turns = (axis: number) =>
      mask === undefined ? /[abc]/.test(this.#axes.charAt(axis)) : axis > 2 && (mask & (1 << (axis - 3))) !== 0;
    return mm.map((value, axis) => (unit === 0 && !turns(axis) ? value / INCH : value));
  }

  #byAxis(values: number[], prefix = ''): JsonObject {
    return Object.fromEntries(values.map((value, index) => [prefix + this.#axes[index], rounded(value)]));
  }
}
