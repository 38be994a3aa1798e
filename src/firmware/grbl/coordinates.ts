import type { JsonObject } from '../../json.js';
import { systemOf } from './modes.js';

const INCH = 25.4;

const rounded = (value: number) => Math.round(value * 1e5) / 1e5 + 0;
const decimalsOf = (text: string) => /\.(\d*)/.exec(text)?.[1]?.length ?? 0;

/** Turns the numbers that a board shows into positions. That takes its axes, its offset, and the units of its reports. */
export class Coordinates {
  #axes = 'xyzabcuvw';
  /** Bit 0 is the fourth axis. Undefined where the board does not say, and A, B and C are taken to turn. */
  #rotaryMask?: number;
  /** A lathe under G7 shows every X as a diameter. Undefined while it may or may not. */
  #xFactor: number | undefined = 1;
  #isLathe = false;
  #system?: number;
  /** In mm, with X as the board shows it. So are the parts that `$#` lists. */
  #offset?: number[];
  readonly #parts = new Map<string, number[]>();
  /** Reports in inches have one more. */
  #mmDecimals = 3;
  #reportsInches = false;
  /** What `$13` was just listed as. */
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

  /** Takes note of a setting that bears on positions. */
  listed(name: string, value: number | undefined): void {
    if (name === '13') this.#listedInches = value;
    if (name === '376') this.#rotaryMask = value;
  }

  /** A line was sent, which may change what was just listed. */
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

  /** For a board whose reports never give the offset, after `$G` and `$#`. */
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

  /** A machine position by axis: in mm, and with X as the place of the axis. Empty while that is unknown. */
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

  /** A speed in the parser's units. */
  speed(value: number, unit: number | undefined, inInches = this.#reportsInches): number {
    return rounded((value * (inInches ? INCH : 1)) / (unit === 0 ? INCH : 1));
  }

  #inMm(list: string): number[] {
    const numbers = list.replace(/:.*/, '').split(',');
    return numbers.map((text) => Number(text) * (decimalsOf(text) > this.#mmDecimals ? INCH : 1));
  }

  /** An axis that turns has no inches. */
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
