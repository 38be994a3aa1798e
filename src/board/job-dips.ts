import type { JsonObject } from '../json.js';

interface Sample {
  vel: number;
  at: number[];
}

/** A machine that slows to this share of its speed has as good as stopped. Reports seldom catch the moment itself. */
const STOPPED_SHARE = 1 / 6;
/** The cosine of 6 degrees. No planner brakes that hard for so slight a bend. */
const STRAIGHT = 0.995;

/**
 * Finds the stops that are over before any report can say "stopped": the machine brakes on a straight path, and speeds up
 * again at once. Grbl does that at every S word when its laser mode is off.
 */
export class Dips {
  #top?: Sample;
  #bottom?: Sample & { isCruise?: boolean };

  /** The next braking is asked for. */
  forget(): void {
    this.#top = this.#bottom = undefined;
  }

  /** Takes the latest value of each key, while the machine runs. Says whether this is a new lowest speed, or the end of a stop. */
  add(values: JsonObject): 'slowest' | 'stopped' | undefined {
    const prefix = 'mpox' in values ? 'mpo' : 'pos';
    const now = { vel: Number(values.vel), at: [...'xyzabc'].map((axis) => Number(values[prefix + axis] ?? 0)) };
    const [top, bottom] = [this.#top, this.#bottom];
    if (top && now.vel < (bottom ?? top).vel) {
      this.#bottom = now;
      return 'slowest';
    }
    if (top && bottom && now.vel === bottom.vel) {
      // A speed that lasts is a slow feed in the program.
      bottom.isCruise = now.vel > 0;
      return undefined;
    }
    const isDeep = top && bottom && !bottom.isCruise && bottom.vel <= top.vel * STOPPED_SHARE;
    if (isDeep && now.vel < top.vel / 2 && now.vel > bottom.vel) return undefined;
    [this.#top, this.#bottom] = [now, undefined];
    return isDeep && cosineAt(top.at, bottom.at, now.at) >= STRAIGHT ? 'stopped' : undefined;
  }
}

/** Of the angle by which the path from `a` through `b` to `c` bends. */
function cosineAt(a: number[], b: number[], c: number[]): number {
  const from = (start: number[], end: number[]) => end.map((value, axis) => value - (start[axis] ?? 0));
  const [first, second] = [from(a, b), from(b, c)];
  const product = first.reduce((sum, value, axis) => sum + value * (second[axis] ?? 0), 0);
  return product / Math.hypot(...first) / Math.hypot(...second);
}
