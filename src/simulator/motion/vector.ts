/** One number per axis, in millimetres or degrees. */
export type Vector = number[];

export const at = (vector: Vector, axis: number): number => vector[axis] ?? 0;

export const minus = (a: Vector, b: Vector): Vector => a.map((value, axis) => value - at(b, axis));

export const isRotary = (axis: string): boolean => 'abc'.includes(axis);

export const MM_PER_INCH = 25.4;
