import type { Json } from '../../json.js';
import type { Planned } from '../../protocol/driver.js';

/** Grbl's on an Uno, the smallest of the family. FluidNC has 256 bytes and 16 moves, and does not say so in `$I`. */
const SMALLEST = { moves: 15, bytes: 128 };

/** How much a board's planner and receive buffer hold, as far as it has said. */
export class Sizes {
  #free?: number;

  constructor(
    private moves: number,
    private bytes: number,
  ) {}

  get bufferBytes(): number {
    return this.bytes;
  }

  /** `Bf:15,128` gives the free room of each, so neither is smaller than that. */
  reported(report: string): void {
    const [, moves, bytes] = /\|Bf:(\d+),(\d+)/.exec(report) ?? [];
    this.#free = moves === undefined ? undefined : Number(moves);
    this.moves = Math.max(this.moves, this.#free ?? 0);
    this.bytes = Math.max(this.bytes, Number(bytes ?? 0));
  }

  /** A line that stays unanswered in mid-job is waiting for the planner, which is then full. */
  planned(isLineWaiting: boolean): Planned | undefined {
    const size = this.moves;
    if (this.#free !== undefined) return { count: size - this.#free, size, isExact: true };
    return isLineWaiting ? { count: size, size, isExact: false } : undefined;
  }
}

/** From the text of `[OPT:V,15,128]`. */
export function sizesIn(opt?: Json): Sizes {
  const [, moves, bytes] = `${opt}`.split(',').map(Number);
  return new Sizes(moves || SMALLEST.moves, bytes || SMALLEST.bytes);
}
