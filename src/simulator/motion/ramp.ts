/** How a move changes speed. Speeds are in mm/min. */
export interface Ramp {
  /** The distance that a change from one speed to another needs. */
  length(a: number, b: number): number;
  /** The highest speed that can be reached from `speed`, or braked down to it, within `length`. */
  reachable(speed: number, length: number): number;
  /** After the share `u` of a change's time: the share of the change that is made, and its integral. */
  shape(u: number): { change: number; area: number };
}

/**
 * An S-curve, on which reaching v from rest takes slowness * sqrt(v) minutes.
 * With `asFromRest`, a change needs only the length that it would from rest.
 */
export function jerkRamp(slowness: number, asFromRest: boolean): Ramp {
  return {
    length(a, b) {
      const change = Math.abs(a - b);
      return ((asFromRest ? change : a + b) / 2) * slowness * Math.sqrt(change);
    },
    reachable(speed, length) {
      // The root s of the gain solves s^3 + p s = q.
      const [p, q] = [asFromRest ? 0 : 2 * speed, (2 * length) / slowness];
      const scale = Math.sqrt(p / 3);
      const root = p < 1e-6 ? Math.cbrt(q) : 2 * scale * Math.sinh(Math.asinh((1.5 * q) / (p * scale)) / 3);
      return speed + root * root;
    },
    shape: (u) => ({ change: u ** 3 * (10 - 15 * u + 6 * u * u), area: u ** 4 * (2.5 - 3 * u + u * u) }),
  };
}

/** Constant acceleration, in mm/min². */
export function steadyRamp(acceleration: number): Ramp {
  return {
    length: (a, b) => Math.abs(a * a - b * b) / (2 * acceleration),
    reachable: (speed, length) => Math.sqrt(speed * speed + 2 * acceleration * length),
    shape: (u) => ({ change: u, area: (u * u) / 2 }),
  };
}
