import { at, type Vector } from './vector.js';

export type Point = [number, number];

/** The two axes of G17, G18 and G19, in the order that makes a positive angle counterclockwise. */
export const PLANES: Point[] = [
  [0, 1],
  [2, 0],
  [1, 2],
];
export const TURN = 2 * Math.PI;

export const project = (vector: Vector, plane: Point): Point => [at(vector, plane[0]), at(vector, plane[1])];
export const distance = (a: Point, b: Point): number => Math.hypot(b[0] - a[0], b[1] - a[1]);
const angle = (center: Point, point: Point) => Math.atan2(point[1] - center[1], point[0] - center[0]);

/** From none up to a whole turn. `sense` is 1 for counterclockwise and -1 for clockwise. */
export function angleBetween(center: Point, start: Point, end: Point, sense: number): number {
  return (((sense * (angle(center, end) - angle(center, start))) % TURN) + TURN) % TURN;
}

/** A negative radius picks the longer way round. One too small to span the ends gives a half circle. */
export function centerOf(start: Point, end: Point, radius: number, sense: number): Point {
  const [dx, dy] = [end[0] - start[0], end[1] - start[1]];
  const aside = sense * Math.sign(radius) * Math.sqrt(Math.max(0, (radius / distance(start, end)) ** 2 - 0.25));
  return [start[0] + dx / 2 - dy * aside, start[1] + dy / 2 + dx * aside];
}

/** The longest chord that strays no further than `tolerance` from its circle. */
export function chordWithin(tolerance: number, radius: number): number {
  const sag = Math.min(Math.max(tolerance, 1e-5), radius);
  return 2 * Math.sqrt(sag * (2 * radius - sag));
}

export interface Helix {
  from: Vector;
  to: Vector;
  plane: Point;
  center: Point;
  /** Counterclockwise is positive. */
  sweep: number;
}

/** The ends of `count` equal chords. */
export function* chordEnds({ from, to, plane, center, sweep }: Helix, count: number): Generator<Vector> {
  const start = project(from, plane);
  const [radius, startAngle] = [distance(center, start), angle(center, start)];
  for (let index = 1; index < count; index++) {
    const share = index / count;
    const point = from.map((value, axis) => value + share * (at(to, axis) - value));
    point[plane[0]] = center[0] + radius * Math.cos(startAngle + sweep * share);
    point[plane[1]] = center[1] + radius * Math.sin(startAngle + sweep * share);
    yield point;
  }
  yield to;
}
