import { isObject, type Json } from '../../json.js';
import { assigned, type Command } from './command.js';

/** Whether a board reports by itself, how often, and which keys. */
const KEYS = ['sv', 'si', 'sr'];
/** Reports further apart than this would miss too much of a move. */
export const SPARSE_MS = 500;
/** Reports further apart than this are not waited for. */
const LONGEST_INTERVAL_MS = 5000;

/** Reports that are worth waiting for. */
export interface Schedule {
  intervalMs: number;
  includesState: boolean;
}

/** How the board is set to report: read when it matters, and followed through the lines that change it. */
export class Reporting {
  readonly #read = new Map<string, Json>();
  #isOff = false;
  #intervalMs: number;
  /** It has gone back to its defaults, which only asking will tell. */
  #isUnknown = false;
  /** An M100 in the queue will change it at some moment of the motion. */
  #willChange = false;

  constructor(intervalMs: number) {
    this.#intervalMs = intervalMs;
  }

  get isOff(): boolean {
    return this.#isOff;
  }

  /** `si`, as it was last read or set. */
  get intervalMs(): number {
    return this.#intervalMs;
  }

  /** The reports alone show enough of a move. */
  get isDense(): boolean {
    return !this.#isOff && !this.#isUnknown && !this.#willChange && this.#intervalMs <= SPARSE_MS;
  }

  /** Asks only for what a line may have changed since it was last read. */
  async schedule(read: (key: string) => Promise<Json | undefined>): Promise<Schedule | undefined> {
    if (this.#willChange) return undefined;
    const setting = async (key: string) => this.#read.get(key) ?? read(key);
    const [sv, si] = [await setting('sv'), await setting('si')];
    if (!sv || typeof si !== 'number' || si > LONGEST_INTERVAL_MS) return undefined;
    const listed = await setting('sr');
    return isObject(listed) ? { intervalMs: si, includesState: 'stat' in listed } : undefined;
  }

  heard(key: string, value: Json): void {
    if (KEYS.includes(key)) this.#read.set(key, value);
    if (key === 'sv') this.#isOff = !value;
    if (key === 'si' && typeof value === 'number') [this.#intervalMs, this.#isUnknown] = [value, false];
  }

  sent(command: Command): void {
    if (command.restoresDefaults) this.forget();
    this.#intervalMs = assigned(command, 'si') ?? this.#intervalMs;
    this.#isOff = (assigned(command, 'sv') ?? Number(!this.#isOff)) === 0;
    const changed = command.onlyReads ? [] : KEYS.filter((key) => command.compact.includes(key));
    for (const key of changed) this.#read.delete(key);
    this.#willChange ||= changed.length > 0 && !!command.block?.has('m', 100);
  }

  /** The queue has been worked off. */
  rested(): void {
    if (this.#willChange) this.#read.clear();
    this.#willChange = false;
  }

  forget(): void {
    this.#read.clear();
    [this.#isOff, this.#isUnknown, this.#willChange] = [false, true, false];
  }
}
