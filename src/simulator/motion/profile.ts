/** A stretch of a move in which the speed, in mm/min, goes from one value to another along an S-curve. */
export interface Phase {
  length: number;
  from: number;
  to: number;
}

/** How a move changes speed. From rest, reaching v takes slowness * sqrt(v) minutes. */
export interface Ramp {
  slowness: number;
  asFromRest: boolean;
}

const MS_PER_MINUTE = 60_000;

function rampLength(a: number, b: number, { slowness, asFromRest }: Ramp): number {
  const change = Math.abs(a - b);
  return ((asFromRest ? change : a + b) / 2) * slowness * Math.sqrt(change);
}

export const duration = ({ length, from, to }: Phase): number => (2 * length * MS_PER_MINUTE) / (from + to);

/** The highest speed that can be reached from `speed`, or braked down to it, within `length`. */
export function reachable(speed: number, length: number, ramp: Ramp): number {
  // The root s of the gain solves s^3 + p s = q.
  const [p, q] = [ramp.asFromRest ? 0 : 2 * speed, (2 * length) / ramp.slowness];
  const scale = Math.sqrt(p / 3);
  const root = p < 1e-6 ? Math.cbrt(q) : 2 * scale * Math.sinh(Math.asinh((1.5 * q) / (p * scale)) / 3);
  return speed + root * root;
}

/** The point between `good` and `bad` at which `fits` stops holding. */
function bisect(good: number, bad: number, fits: (value: number) => boolean): number {
  for (let step = 0; step < 30; step++) {
    const middle = (good + bad) / 2;
    if (fits(middle)) good = middle;
    else bad = middle;
  }
  return good;
}

/** Speeds up, cruises and slows down, as far as the length allows. */
export function travel(length: number, entry: number, cruise: number, exit: number, ramp: Ramp): Phase[] {
  if (rampLength(entry, exit, ramp) >= length) return [{ length, from: entry, to: exit }];
  const fits = (speed: number) => rampLength(entry, speed, ramp) + rampLength(speed, exit, ramp) <= length;
  const ceiling = Math.min(cruise, reachable(entry, length, ramp));
  const peak = fits(ceiling) ? ceiling : bisect(Math.max(entry, exit), ceiling, fits);
  const [head, tail] = [rampLength(entry, peak, ramp), rampLength(peak, exit, ramp)];
  return [
    { length: head, from: entry, to: peak },
    { length: length - head - tail, from: peak, to: peak },
    { length: tail, from: peak, to: exit },
  ].filter((phase) => phase.length > 0);
}

/** Stops within `length` if it can, and else leaves it as slowly as it can. */
export function brake(length: number, speed: number, exitLimit: number, ramp: Ramp): Phase[] {
  if (speed === 0 || length <= 0) return [];
  const stopping = rampLength(speed, 0, ramp);
  if (stopping <= length) return [{ length: stopping, from: speed, to: 0 }];
  const exit = bisect(speed, 0, (slower) => rampLength(speed, slower, ramp) <= length);
  return [{ length, from: speed, to: Math.min(exit, exitLimit) }];
}

/** How far `phases` have come after `ms`, how fast, and in which of them. */
export function progress(phases: Phase[], ms: number): { distance: number; speed: number; index: number } {
  let distance = 0;
  for (const [index, phase] of phases.entries()) {
    const { length, from, to } = phase;
    const u = ms / duration(phase);
    if (u < 1) {
      const curve = u ** 3 * (10 - 15 * u + 6 * u * u);
      const area = u ** 4 * (2.5 - 3 * u + u * u);
      distance += (2 * length * (from * u + (to - from) * area)) / (from + to);
      return { distance, speed: from + (to - from) * curve, index };
    }
    ms -= duration(phase);
    distance += length;
  }
  return { distance, speed: phases.at(-1)?.to ?? 0, index: phases.length };
}
