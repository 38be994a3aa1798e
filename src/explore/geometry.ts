/** By axis letter, in mm or degrees. An axis that is left out is 0. */
export type Point = Readonly<Record<string, number>>;

export const INCH = 25.4;
/** For G17, G18 and G19: the two axes of the plane, in the order in which G3 turns from the first to the second. */
export const PLANES = ['xyz', 'zxy', 'yzx'] as const;
const POINTS_PER_TURN = 48;

export const isRotary = (axis: string) => 'abc'.includes(axis);
export const along = (point: Point | undefined, axis: string) => point?.[axis] ?? 0;

export const pointOf = (axes: readonly string[], value: (axis: string) => number): Point =>
  Object.fromEntries(axes.map((axis) => [axis, value(axis)]));

/** The axes that differ between any of the points. */
export function axesMoved([first, ...rest]: Point[]): string[] {
  return Object.keys(first ?? {}).filter((axis) => rest.some((point) => along(point, axis) !== along(first, axis)));
}

/** The length that a feed applies to: that of the linear axes, or where they stand still that of the rotary ones. */
export function lengthOf(points: Point[]): number {
  const moved = axesMoved(points);
  const axes = moved.some((axis) => !isRotary(axis)) ? moved.filter((axis) => !isRotary(axis)) : moved;
  const leg = (to: Point, index: number) =>
    Math.hypot(...axes.map((axis) => along(to, axis) - along(points[index], axis)));
  return points.slice(1).reduce((sum, to, index) => sum + leg(to, index), 0);
}

export function rangeOf(points: Point[], axis: string): [low: number, high: number] {
  const values = points.map((point) => along(point, axis));
  return [Math.min(...values), Math.max(...values)];
}

export interface Arc {
  plane: number;
  /** From the start, on the two axes of the plane. */
  toCentre: Point;
  /** In radians. G3 turns the positive way. */
  sweep: number;
  /** Along the third axis. */
  rise: number;
}

/** Points along an arc, from its start to its end. */
export function arcPoints(start: Point, { plane, toCentre, sweep, rise }: Arc): Point[] {
  const [u = 'x', v = 'y', w = 'z'] = PLANES[plane] ?? '';
  const [du, dv] = [along(toCentre, u), along(toCentre, v)];
  const [radius, from] = [Math.hypot(du, dv), Math.atan2(-dv, -du)];
  const count = Math.max(12, Math.ceil((Math.abs(sweep) / (2 * Math.PI)) * POINTS_PER_TURN));
  const later = Array.from({ length: count }, (_, index) => {
    const part = (index + 1) / count;
    return {
      ...start,
      [u]: along(start, u) + du + radius * Math.cos(from + sweep * part),
      [v]: along(start, v) + dv + radius * Math.sin(from + sweep * part),
      [w]: along(start, w) + rise * part,
    };
  });
  return [start, ...later];
}
