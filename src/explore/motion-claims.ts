import { rounded } from '../analysis/rounding.js';
import type { AxisLimits } from '../firmware/phrasebook/phrasebook.js';
import type { JsonObject } from '../json.js';
import type { Sample } from '../record/schema.js';
import type { Claim } from './case.js';
import { along, axesMoved, isRotary, lengthOf, type Point, rangeOf } from './geometry.js';

/** One move, as the standard has it. */
export interface Segment {
  /** In machine coordinates: the two ends of a straight move, or many points of an arc. */
  points: Point[];
  /** In mm or degrees a minute. Unset for a rapid. */
  feed?: number | undefined;
  /** The mm in one unit of the reports, and the work offset, while it runs. */
  unit: number;
  offset: Point;
}

export type LimitsOf = (axis: string) => AxisLimits | undefined;

/** Reports round to 0.001 mm, or to 0.0001 inch. */
const ROUNDING = 0.002;
/** An arc is cut into chords, and a report can be a step or two behind on one axis. */
const OFF_PATH = 0.03;
/** A point on the way is looked for only if this many reports should show it. */
const SIGHTS = 3;
/** The parts of an arc that must be seen, in order. */
const WINDOWS = [
  [0.1, 0.45],
  [0.55, 0.9],
] as const;

/** How far a reported position may be from the programmed one. */
export const toleranceOf = (limits: AxisLimits | undefined) => rounded((limits?.step ?? 0) / 2 + ROUNDING, 4);

/** The fastest and the slowest that a segment may cruise, and the seconds that it takes at those rates. */
export function timingOf({ points, feed }: Segment, limitsOf: LimitsOf) {
  const length = lengthOf(points);
  const axes = axesMoved(points);
  const isStraight = points.length === 2;
  const caps = axes.map((axis) => {
    const cap = limitsOf(axis)?.[feed === undefined ? 'rapidRate' : 'feedRate'] ?? Infinity;
    return isStraight ? (cap * length) / Math.abs(along(points[1], axis) - along(points[0], axis)) : cap;
  });
  const slowest = Math.min(feed ?? Infinity, ...caps);
  const fastest = isStraight ? slowest : Math.min(feed ?? Infinity, Math.hypot(...caps));
  const ramp = Math.max(0, ...axes.map((axis) => limitsOf(axis)?.rampSeconds(fastest) ?? 0));
  const seconds = (rate: number) => (length > 0 ? (60 * length) / rate : 0);
  // In a tight arc the firmware slows down, each by a rule of its own.
  const atMost = (seconds(slowest) + 2 * ramp) * (isStraight ? 1 : 3);
  return { fastest, ramp, isStraight, atLeast: seconds(fastest), atMost };
}

/** That the machine stays within the bounds of its moves. */
export function boundsClaims(segments: Segment[], axes: string[], limitsOf: LimitsOf): Claim[] {
  const points = segments.flatMap((segment) => segment.points);
  return axes.map((axis) => ({
    part: 'always',
    key: `mpo${axis}`,
    expected: boxOn(points, axis, limitsOf),
    law: 'inBounds',
  }));
}

/** That it is never faster than the fastest of them. Unknown where the reports change their unit on the way. */
export function speedClaims(segments: Segment[], limitsOf: LimitsOf, unit: number | undefined): Claim[] {
  const moving = segments.filter(({ points }) => lengthOf(points) > 0);
  const turns = moving.some(({ points }) => axesMoved(points).some(isRotary));
  if (unit === undefined || turns || moving.length === 0) return [];
  const fastest = Math.max(...moving.map((segment) => timingOf(segment, limitsOf).fastest));
  return [{ part: 'always', key: 'vel', expected: { $lte: rounded((fastest * 1.05 + 3) / unit, 1) }, law: 'speed' }];
}

/** The states that the reports must pass through, and the shortest time for which one of them holds. */
export function waypointsOf(segments: Segment[], limitsOf: LimitsOf, reportSeconds: number, hasRates: boolean) {
  const found = segments.flatMap((segment): { state: JsonObject; seconds: number }[] => {
    const { points, feed, unit } = segment;
    const { fastest, ramp, isStraight, atLeast } = timingOf(segment, limitsOf);
    const axes = axesMoved(points);
    if (isStraight) {
      const state = { vel: { $gte: rounded((fastest * 0.9 - 2) / unit, 1) } };
      return hasRates && feed !== undefined && !axes.some(isRotary) ? [{ state, seconds: atLeast - 2 * ramp }] : [];
    }
    return WINDOWS.map(([from, to]) => {
      const part = points.slice(Math.floor(from * points.length), Math.ceil(to * points.length));
      const state = Object.fromEntries(axes.map((axis) => [`mpo${axis}`, boxOn(part, axis, limitsOf)]));
      return { state, seconds: atLeast * (to - from) };
    });
  });
  const visible = found.filter(({ seconds }) => seconds >= SIGHTS * reportSeconds);
  return { states: visible.map(({ state }) => state), seconds: Math.min(...visible.map(({ seconds }) => seconds)) };
}

function boxOn(points: Point[], axis: string, limitsOf: LimitsOf): JsonObject {
  const [low, high] = rangeOf(points, axis);
  const margin = OFF_PATH + 2 * (limitsOf(axis)?.step ?? 0) + (high - low) * 0.005;
  return { $gte: rounded(low - margin, 3), $lte: rounded(high + margin, 3) };
}

/** The moves as a trace would show them, were there no ramps. */
export function traceOf(segments: Segment[], limitsOf: LimitsOf): Sample[] {
  let t = 0;
  return segments.flatMap((segment) => {
    const { points, unit, offset } = segment;
    const { fastest, atLeast } = timingOf(segment, limitsOf);
    return (atLeast > 0 ? points : []).map((point, index) => {
      if (index > 0) t += (1000 * atLeast) / (points.length - 1);
      const positions = Object.entries(point).map(([axis, value]) => [
        `pos${axis}`,
        rounded((value - along(offset, axis)) / (isRotary(axis) ? 1 : unit), 4),
      ]);
      return { t: Math.round(t), vel: Math.round(fastest / unit), ...Object.fromEntries(positions) };
    });
  });
}
