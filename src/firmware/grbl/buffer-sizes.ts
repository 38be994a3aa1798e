// Keeps the sizes of a board's planner and receive buffer, as far as the board has shown them.

import type { Json } from '../../json.js';
import type { Planned } from '../../protocol/driver.js';

/** Those of Grbl 1.1h on an Uno, the smallest in the family. They are used where `$I` gives none, as on FluidNC. */
const SMALLEST = { moves: 15, bytes: 128 };

export class BufferSizes {
  #free?: number;

  constructor(
    private moves: number,
    private bytes: number,
  ) {}

  get bufferBytes(): number {
    return this.bytes;
  }

  /** `Bf:15,128` gives the free room in the planner and in the receive buffer. So each is at least that big. */
  reported(report: string): void {
    const [, moves, bytes] = /\|Bf:(\d+),(\d+)/.exec(report) ?? [];
    this.#free = moves === undefined ? undefined : Number(moves);
    this.moves = Math.max(this.moves, this.#free ?? 0);
    this.bytes = Math.max(this.bytes, Number(bytes ?? 0));
  }

  /**
   * How full the planner is. With no `Bf` field, a job's line that stays unanswered is taken to mean that it is full.
   */
  planned(isLineWaiting: boolean): Planned | undefined {
    const size = this.moves;
    if (this.#free !== undefined) return { count: size - this.#free, size, isExact: true };
    return isLineWaiting ? { count: size, size, isExact: false } : undefined;
  }
}

/** From the text of `[OPT:V,15,128]`. */
export function bufferSizesIn(opt?: Json): BufferSizes {
  const [, moves, bytes] = `${opt}`.split(',').map(Number);
  return new BufferSizes(moves || SMALLEST.moves, bytes || SMALLEST.bytes);
}
