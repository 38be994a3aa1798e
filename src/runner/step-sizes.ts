// Works out the length of one motor step from the board's settings, for `step_precision`.

import type { Controller } from '../board/board.js';
import type { Json } from '../json.js';

/** The length of one step of each axis that has a motor, in millimetres or degrees. */
export type StepSizes = Map<string, number>;

const AXES = [...'xyzabc'];
const LINEAR = 'xyz';
const MOTORS = [1, 2, 3, 4, 5, 6];
const INCH = 25.4;
/** A report rounds a position to three decimals. */
const ROUNDING = 0.0005;
const POSITION = /^(pos|mpo|g28|g30)([xyzabc])$/;

const isSize = (value: Json | undefined): value is number => typeof value === 'number' && value > 0 && value < Infinity;

/** The result is empty if the board is not answering. */
export async function readStepSizes(board: Controller): Promise<StepSizes> {
  const sizes: StepSizes = new Map();
  // The Grbl family has steps per millimetre as $100, $101 and so on.
  for (const [index, axis] of AXES.entries()) {
    const key = String(100 + index);
    const steps = (await board.read([key]))[key];
    if (!isSize(steps)) break;
    sizes.set(axis, 1 / steps);
  }
  return sizes.size > 0 ? sizes : readMotors(board);
}

/** g2core and TinyG map each motor to an axis, and give its travel per revolution in the current units. */
async function readMotors(board: Controller): Promise<StepSizes> {
  const sizes: StepSizes = new Map();
  const { unit } = await board.read(['unit']);
  for (const motor of MOTORS) {
    const keys = ['ma', 'tr', 'sa', 'mi'].map((name) => `${motor}${name}`);
    const values = await board.read(keys);
    const [mapped, travel, angle, microsteps] = keys.map((key) => values[key]);
    if (typeof mapped !== 'number') break;
    const axis = AXES[mapped];
    if (!axis || !isSize(travel) || !isSize(angle) || !isSize(microsteps)) continue;
    const size = ((travel * angle) / 360 / microsteps) * (unit === 0 && LINEAR.includes(axis) ? INCH : 1);
    // A spare motor is often still mapped to X with some other scale. So the smallest step of an axis counts.
    sizes.set(axis, Math.min(size, sizes.get(axis) ?? size));
  }
  return sizes;
}

export const isStepped = (key: string) => POSITION.test(key);

/**
 * How far each of these keys of `sr` may be off, by path, if `steps` motor steps are allowed. A work position is taken
 * to be in inches unless `unit` says millimetres.
 */
export function precisionsOf(
  keys: string[],
  steps: number,
  sizes: StepSizes,
  unit: Json | undefined,
): Record<string, number> {
  const entries = keys.flatMap((key) => {
    const [, group, axis = ''] = POSITION.exec(key) ?? [];
    const size = sizes.get(axis);
    if (size === undefined) return [];
    const inInches = group !== 'mpo' && unit !== 1 && LINEAR.includes(axis);
    return [[`sr.${key}`, Number(((steps * size) / (inInches ? INCH : 1) + ROUNDING).toPrecision(3))]];
  });
  return Object.fromEntries(entries);
}
