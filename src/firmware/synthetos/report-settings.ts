import { isObject, type Json } from '../../json.js';
import { type KeyReading, valueIn } from '../../protocol/driver.js';
import { assigned, type Command } from './command.js';

// Keeps track of when the board sends status reports. We read the settings only when a check needs them, and follow
// the lines that change them.

/** Whether the board reports by itself, how often, and which keys. */
const KEYS = ['sv', 'si', 'sr'];
/** Reports further apart than this miss too much of a move. Chosen: TinyG's factory interval still counts. */
export const SPARSE_MS = 500;
/** Chosen: we do not wait for reports that are further apart than this. */
const LONGEST_INTERVAL_MS = 5000;

/** Reports that are worth waiting for. */
export interface Schedule {
  intervalMs: number;
  /** They hold `stat`. */
  includesState: boolean;
}

export class ReportSettings {
  readonly #known = new Map<string, Json>();
  #areOff = false;
  #intervalMs: number;
  /** The board has gone back to its defaults, and we have not read the interval since. */
  #areUnknown = false;
  /** An M100 in the queue will change the settings at some moment of the motion. */
  #willChange = false;

  constructor(intervalMs: number) {
    this.#intervalMs = intervalMs;
  }

  get areOff(): boolean {
    return this.#areOff;
  }

  /** `si`, as it was last read or set. */
  get intervalMs(): number {
    return this.#intervalMs;
  }

  /** The reports alone show enough of a move. */
  get areFrequent(): boolean {
    return !this.#areOff && !this.#areUnknown && !this.#willChange && this.#intervalMs <= SPARSE_MS;
  }

  /** Undefined if the reports are not worth waiting for. Reads only the settings that may have changed. */
  async schedule(read: (key: string) => Promise<KeyReading>): Promise<Schedule | undefined> {
    if (this.#willChange) return undefined;
    const setting = async (key: string) => this.#known.get(key) ?? valueIn(await read(key));
    const [sv, si] = [await setting('sv'), await setting('si')];
    if (!sv || typeof si !== 'number' || si > LONGEST_INTERVAL_MS) return undefined;
    const listed = await setting('sr');
    return isObject(listed) ? { intervalMs: si, includesState: 'stat' in listed } : undefined;
  }

  /** Takes note of a value that we have read. */
  heard(key: string, value: Json): void {
    if (KEYS.includes(key)) this.#known.set(key, value);
    if (key === 'sv') this.#areOff = !value;
    if (key === 'si' && typeof value === 'number') {
      this.#intervalMs = value;
      this.#areUnknown = false;
    }
  }

  sent(command: Command): void {
    if (command.restoresDefaults) this.forget();
    this.#intervalMs = assigned(command, 'si') ?? this.#intervalMs;
    const sv = assigned(command, 'sv');
    if (sv !== undefined) this.#areOff = sv === 0;
    const changed = command.onlyReads ? [] : KEYS.filter((key) => command.compact.includes(key));
    for (const key of changed) this.#known.delete(key);
    this.#willChange ||= changed.length > 0 && !!command.block?.has('m', 100);
  }

  /** The machine has done all its work, so any M100 has acted. */
  rested(): void {
    if (this.#willChange) this.#known.clear();
    this.#willChange = false;
  }

  forget(): void {
    this.#known.clear();
    this.#areOff = false;
    this.#areUnknown = true;
    this.#willChange = false;
  }
}
