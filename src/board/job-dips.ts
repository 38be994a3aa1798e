// Finds stops that are too short for any report to say "stopped": the machine brakes on a straight path, and speeds up
// again at once. Grbl 1.1 does that at every S word when its laser mode is off.
// Test: "counts a stop at each S word".

import type { JsonObject } from '../json.js';

interface Sample {
  vel: number;
  at: number[];
}

/**
 * Slowing to this part of the earlier speed counts as a stop. Chosen: a report seldom catches the moment of zero speed.
 */
const STOPPED_SHARE = 1 / 6;
/**
 * A path that bends by less than 6 degrees (this is the cosine) counts as straight. No planner brakes hard for such a
 * bend.
 */
const STRAIGHT = 0.995;

export class Dips {
  /** The last sample before the machine began to slow down. */
  #top?: Sample;
  /** The slowest sample since then. */
  #bottom?: Sample & { isCruise?: boolean };

  /** Call this when the program or the test asks for a stop, so that it is not counted. */
  forget(): void {
    this.#top = this.#bottom = undefined;
  }

  /**
   * Takes the machine's state after each report. Returns `slowest` at a new lowest speed, and `stopped` when a stop is
   * over.
   */
  add(values: JsonObject): 'slowest' | 'stopped' | undefined {
    const prefix = 'mpox' in values ? 'mpo' : 'pos';
    const now = { vel: Number(values.vel), at: [...'xyzabc'].map((axis) => Number(values[prefix + axis] ?? 0)) };
    const [top, bottom] = [this.#top, this.#bottom];
    if (top && now.vel < (bottom ?? top).vel) {
      this.#bottom = now;
      return 'slowest';
    }
    if (top && bottom && now.vel === bottom.vel) {
      // The same low speed twice is a slow feed in the program, and not a stop.
      bottom.isCruise = now.vel > 0;
      return undefined;
    }
    const isDeep = top && bottom && !bottom.isCruise && bottom.vel <= top.vel * STOPPED_SHARE;
    if (isDeep && now.vel < top.vel / 2 && now.vel > bottom.vel) return undefined;
    [this.#top, this.#bottom] = [now, undefined];
    return isDeep && cosineAt(top.at, bottom.at, now.at) >= STRAIGHT ? 'stopped' : undefined;
  }
}

/** The cosine of the angle by which the path from `a` through `b` to `c` bends. */
function cosineAt(a: number[], b: number[], c: number[]): number {
  const from = (start: number[], end: number[]) => end.map((value, axis) => value - (start[axis] ?? 0));
  const [first, second] = [from(a, b), from(b, c)];
  const product = first.reduce((sum, value, axis) => sum + value * (second[axis] ?? 0), 0);
  return product / Math.hypot(...first) / Math.hypot(...second);
}
