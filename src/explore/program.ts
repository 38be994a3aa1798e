import { rounded } from '../analysis/rounding.js';
import type { AxisLimits } from '../firmware/phrasebook/phrasebook.js';
import type { Claim } from './case.js';
import { along, axesMoved, INCH, isRotary, lengthOf, type Point, pointOf } from './geometry.js';
import type { LawName } from './laws.js';
import { fullyTuned, reachOf } from './machine.js';
import { toleranceOf } from './motion-claims.js';
import { type Answer, type Ending, Script } from './script.js';

/** By the key of `sr` that shows it: the codes of each modal group, in the order of that key's values. */
export const MODES = {
  unit: ['G20', 'G21'],
  dist: ['G90', 'G91'],
  plan: ['G17', 'G18', 'G19'],
  frmo: ['G93', 'G94'],
  coor: ['G53', 'G54', 'G55', 'G56', 'G57', 'G58', 'G59', 'G59.1', 'G59.2', 'G59.3'],
};
export type Mode = keyof typeof MODES;

/** The modes in which every case begins. */
export const BASE_MODES: Record<Mode, number> = { unit: 1, dist: 0, plan: 0, frmo: 1, coor: 1 };

const FEW_STEPS = 15;

export const codeOf = (mode: Mode, value: number) => MODES[mode][value] ?? '';

/** Rewrites the words of a block into another form that means the same. */
export type Style = (words: string[]) => string;

export interface Move {
  code: string;
  /** The axis words and any others. */
  words: string[];
  points: Point[];
  /** In mm or degrees a minute. Unset for a rapid. */
  feed?: number | undefined;
  /** The code and the feed are left out where they are in force. */
  isTerse?: boolean;
  answer?: Answer;
}

/**
 * Writes G-code from geometry, as a CAM program's post-processor does. It keeps the modes and offsets that it has
 * itself written, so it knows where each line leads without ever reading one.
 */
export class Program extends Script {
  readonly modes = { ...BASE_MODES };
  /** By `coor`. */
  readonly systems: Point[] = [];
  /** G92's offset, which G92.2 suspends. */
  shift: { by: Point; isOn: boolean } = { by: {}, isOn: true };
  toolOffset: Point = {};
  /** The positions of G28 and G30, where they are not the origin. */
  readonly stored = new Map<string, Point>();
  /** The lengths of the machine for one length in the program, as after G51. */
  scale: Point = {};
  /** G7: X is scaled, and I is not. */
  isDiameter = false;
  /** G90.1: I, J and K are positions. */
  hasAbsoluteCentres = false;
  /** The board parses lines and runs none. */
  isChecking = false;
  /** The machine may be far from `at`, so the moves stay relative. */
  isLost = false;
  style: Style = (words) => words.join(' ');
  /** Only a restart and a restore of the settings will undo the case. */
  spoils = false;
  /** By their keys in `sr`: the outputs that the case has switched. */
  readonly outputs: Record<string, number> = {};
  /** The settings that the case has written, or tried to. */
  readonly written = new Set<string>();
  /** The lines that go after the return to the origin. */
  readonly atOrigin = new Set<string>();
  readonly #closing = new Map<string, () => void>();

  #inForce: { code?: string | undefined; feed?: string | undefined } = {};
  /** Modal codes that wait to share the next move's line. */
  readonly #waiting = new Map<Mode, string>();
  /** The absolute word that took each axis to where it is, while that word still means this place. */
  readonly #wordsHere = new Map(
    this.machine.axes.flatMap((axis) =>
      along(this.machine.offset, axis) === along(this.machine.origin, axis) ? [[axis, `${axis.toUpperCase()}0`]] : [],
    ),
  );

  get unit(): number {
    return this.modes.unit === 0 ? INCH : 1;
  }

  get isRelative(): boolean {
    return this.modes.dist === 1;
  }

  /** Machine position less work position. */
  get offset(): Point {
    const { shift, systems, modes, toolOffset, machine } = this;
    const parts = [machine.offset, systems[modes.coor], shift.isOn ? shift.by : {}, toolOffset];
    return pointOf(machine.axes, (axis) => parts.reduce((sum, part) => sum + along(part, axis), 0));
  }

  /** The axes that have room to move. */
  get axes(): string[] {
    return this.machine.axes.filter((axis) => reachOf(this.machine, axis).some((end, _, [low]) => end !== low));
  }

  get linearAxes(): string[] {
    return this.axes.filter((axis) => !isRotary(axis));
  }

  /** Has a read written once all features have had their turn. Of one name, only the first. */
  closeWith(name: string, write: () => void): void {
    if (!this.#closing.has(name)) this.#closing.set(name, write);
  }

  close(): void {
    for (const write of this.#closing.values()) write();
    this.settle();
  }

  fits(points: Point[]): boolean {
    return this.machine.axes.every((axis) => {
      const [low, high] = reachOf(this.machine, axis);
      return points.every((point) => along(point, axis) >= low - 1e-9 && along(point, axis) <= high + 1e-9);
    });
  }

  /** The limits by which moves are sized: those of the tuned machine, with the settings that the case has written. */
  paceOf(axis: string): AxisLimits | undefined {
    const { machine, written, settings } = this;
    const tuned = fullyTuned(machine);
    const own = [...written].map((key) => [key, settings.get(key) ?? null] as const);
    const slowed = own.length > 0 ? machine.book.limitsOf(axis, new Map([...tuned, ...own])) : undefined;
    return slowed ?? machine.book.limitsOf(axis, tuned);
  }

  /** The fastest feed, in mm a minute, that these axes reach well within so many seconds. */
  topFeed(axes: string[], seconds: number): number {
    const { machine } = this;
    const paces = axes.flatMap((axis) => this.paceOf(axis) ?? []);
    // On a machine it must take a second to cross the room, so that it can be stopped in time.
    const safe = machine.room ? axes.map((axis) => 60 * along(machine.room, axis)) : [];
    let feed = Math.min(...paces.map(({ feedRate }) => 0.9 * feedRate), ...safe, 20_000);
    while (paces.some(({ rampSeconds }) => rampSeconds(feed) > seconds / 2)) feed *= 0.8;
    return feed;
  }

  /** `inline` lets the code share the line of the next move. */
  setMode(mode: Mode, value: number, inline = false): void {
    if (inline) this.#waiting.set(mode, codeOf(mode, value));
    else {
      this.#waiting.delete(mode);
      this.block([codeOf(mode, value)]);
    }
    this.modes[mode] = value;
    if (mode === 'unit') this.unitChanged();
    if (mode === 'unit' || mode === 'frmo') this.#inForce.feed = undefined;
    if (mode === 'unit' || mode === 'coor') this.frameChanged();
  }

  /** Takes it that a code of some other line has set its mode, so that later moves stay small. */
  noteMode(code: string): void {
    for (const mode of Object.keys(MODES) as Mode[])
      if (code !== 'G53' && MODES[mode].includes(code)) this.modes[mode] = MODES[mode].indexOf(code);
  }

  /** The same words now mean another place. */
  frameChanged(): void {
    this.#wordsHere.clear();
  }

  forgetOutputs(): void {
    for (const key of Object.keys(this.outputs)) delete this.outputs[key];
  }

  /** It is no longer known which motion mode and feed are in force. */
  forgetMotion(): void {
    this.#inForce = {};
  }

  /**
   * For after lines that may have changed any mode or offset. It names the modes again, and goes on in relative moves
   * where an offset is in doubt, so that the moves that follow stay short.
   */
  regain(): void {
    if (this.machine.axes.some((axis) => along(this.offset, axis) !== 0)) this.modes.dist = 1;
    this.block((['unit', 'dist', 'plan', 'frmo'] as const).map((mode) => codeOf(mode, this.modes[mode])));
    this.forgetMotion();
    this.frameChanged();
  }

  /** For after lines that may have moved the machine anywhere. An absolute move at a low feed could then take minutes. */
  losePlace(): void {
    this.isLost = true;
    if (!this.isRelative) this.setMode('dist', 1, true);
    this.frameChanged();
  }

  /** For after a line that the board may have refused with an alarm, which would lock out the rest of the case. */
  recover(): void {
    const { ignoresRefusedLines, unlock } = this.machine.book;
    this.settle('unknown');
    if (!ignoresRefusedLines) for (const line of unlock) this.anyLine(line);
  }

  /** Sends one line of G-code. */
  block(words: string[], answer?: Answer): number {
    this.#flush();
    return this.send(this.style(words), answer);
  }

  /** A word for a length, and the mm that it comes to once it is rounded. Inches get one more decimal. */
  length(letter: string, mm: number, decimals: number, scale = 1): { word: string; mm: number } {
    const unit = isRotary(letter) ? 1 : this.unit;
    const value = rounded(mm / unit / scale, decimals + Number(unit !== 1));
    return { word: letter.toUpperCase() + plain(value), mm: value * unit * scale };
  }

  /** The axis words for a move to `target`, and the point that they lead to once they are rounded. */
  aim(target: Point, decimals: number, frame: 'work' | 'machine' = 'work'): { words: string[]; to: Point } {
    const zero = frame === 'machine' ? {} : this.isRelative ? this.at : this.offset;
    const words = Object.entries(target).map(([axis, mm]) => {
      const scale = frame === 'machine' ? 1 : (this.scale[axis] ?? 1);
      return { axis, ...this.length(axis, mm - along(zero, axis), decimals, scale) };
    });
    const reached = words.map(({ axis, mm }) => [axis, along(zero, axis) + mm]);
    return { words: words.map(({ word }) => word), to: { ...this.at, ...Object.fromEntries(reached) } };
  }

  /** The word that names exactly where an axis is, if there is one. */
  wordForHere(axis: string): string | undefined {
    return this.isRelative ? `${axis.toUpperCase()}0` : this.#wordsHere.get(axis);
  }

  move({ code, words, points, feed, isTerse, answer }: Move): void {
    const rate = feed === undefined ? undefined : this.feedWord(points, feed);
    const isKept = (word: string | undefined, inForce: string | undefined) => word && !(isTerse && word === inForce);
    const line = [
      ...this.#waiting.values(),
      ...(isKept(code, this.#inForce.code) ? [code] : []),
      ...words,
      ...(rate && isKept(rate.word, this.#inForce.feed) ? [rate.word] : []),
    ];
    this.#waiting.clear();
    this.send(this.style(line), answer);
    const isInverse = this.modes.frmo === 0;
    this.#inForce = { code, feed: isInverse ? undefined : (rate?.word ?? this.#inForce.feed) };
    this.follow(points, rate?.feed);
    const isAbsolute = !this.isRelative || words.includes('G53');
    for (const axis of this.machine.axes) {
      const word = words.find((one) => one.startsWith(axis.toUpperCase()));
      if (word && isAbsolute) this.drift.delete(axis);
      if (word && !this.isRelative && !words.includes('G53')) this.#wordsHere.set(axis, word);
    }
  }

  /** Notes a move that a line has caused. */
  follow(points: Point[], feed?: number): void {
    const moved = axesMoved(points);
    // Firmwares differ in how a feed applies to linear and rotary axes together.
    if (moved.some(isRotary) && !moved.every(isRotary)) this.leaveOpen('time');
    // A move of a few steps takes as long as those steps, however it was rounded to them.
    if (moved.some((axis) => lengthOf(points) < FEW_STEPS * (this.limitsOf(axis)?.step ?? 0))) this.leaveOpen('time');
    this.travel({ points, feed, unit: this.unit, offset: this.offset });
    for (const axis of moved) this.#wordsHere.delete(axis);
  }

  /** The F word for a move, and the feed that it comes to once it is rounded. */
  feedWord(points: Point[], feed: number): { word: string; feed: number } {
    const length = lengthOf(points);
    const moved = axesMoved(points);
    const isTurn = moved.length > 0 && moved.every(isRotary);
    const perWord = this.modes.frmo === 0 ? length || 1 : isTurn ? 1 : this.unit;
    const value = Number((feed / perWord).toPrecision(3));
    return { word: `F${plain(value)}`, feed: value * perWord };
  }

  /** Takes the axes that are uncertain to a known place, for a line that needs to know where it starts. */
  locate(): void {
    if (this.drift.size === 0) return;
    const wasRelative = this.isRelative;
    if (wasRelative) this.setMode('dist', 0, true);
    const axes = [...this.drift.keys()];
    const here = pointOf(axes, (axis) => along(this.at, axis));
    const { words, to } = this.aim(here, 2);
    if (this.modes.frmo === 0) this.setMode('frmo', 1, true);
    this.move({ code: 'G1', words, points: [this.at, to], feed: this.topFeed(axes, 0.5) });
    this.settle();
    if (wasRelative) this.setMode('dist', 1, true);
  }

  override step(text: string, seconds?: number): void {
    this.#flush();
    super.step(text, seconds);
  }

  override settle(ending?: Ending): void {
    this.#flush();
    super.settle(ending);
  }

  override rest(): void {
    this.#flush();
    super.rest();
  }

  protected stateClaims(): Claim[] {
    const { machine, offset } = this;
    const positions = machine.axes
      .filter((axis) => !this.drift.has(axis))
      .map((axis): Claim => {
        const unit = isRotary(axis) ? 1 : this.unit;
        const $near = rounded((along(this.at, axis) - along(offset, axis)) / unit, 4);
        // An offset that was taken from the position is up to half a step off too.
        const $tol = rounded((2 * toleranceOf(this.limitsOf(axis))) / unit + 0.0006, 4);
        return { part: 'sr', key: `pos${axis}`, expected: { $near, $tol }, law: 'workPosition' };
      });
    const states = (values: Record<string, number>, law: LawName) =>
      Object.entries(values)
        .filter(([key]) => machine.stateKeys.includes(key))
        .map(([key, expected]): Claim => ({ part: 'sr', key, expected, law }));
    return [...positions, ...states(this.modes, 'modes'), ...states(this.outputs, 'outputs')];
  }

  #flush(): void {
    const codes = [...this.#waiting.values()];
    this.#waiting.clear();
    if (codes.length > 0) this.send(this.style(codes));
  }
}

/** With no exponent. */
export const plain = (value: number) =>
  value
    .toFixed(8)
    .replace(/\.?0+$/, '')
    .replace(/^-0$/, '0');
