import type { Sample } from '../record/schema.js';
import type { Difference } from './change.js';
import type { Pair } from './pair.js';

// A trace holds a few points of the path, at moments that differ from run to run. So two paths differ only where
// points of one could not have been passed between any two points of the other, in the time and at the speed seen.

type Axis = 'posx' | 'posy' | 'posz' | 'posa';

export const AXES: Axis[] = ['posx', 'posy', 'posz', 'posa'];
/** Allows for a report that was late, and for a peak of speed between two reports. */
const SLACK = 1.25;
const LEAST_DISTANCE = 0.02;
/** One point alone may be a glimpse of a quick move or of a passing offset. */
const LEAST_STRAYS = 2;
const STEADY_MS = 50;
const SAME_SPEED = 0.05;

export function pathDifferences(pair: Pair): Difference[] {
  const [old, now] = pair.sides.map(({ test }) => test.trace && filledIn(test.trace));
  if (!old || !now || pair.isIgnored('path')) return [];
  const axes = AXES.filter(
    (axis) => !pair.isIgnored(axis) && [old, now].every((trace) => trace.every((sample) => sample[axis] !== undefined)),
  );
  const traces = { old, new: now };
  const differences: Difference[] = [];
  const strays = pair.isStoppedShort
    ? []
    : [straysOf(old, now, axes), straysOf(now, old, axes)].filter(({ length }) => length >= LEAST_STRAYS).flat();
  if (strays.length > 0) {
    const detail = `${strays.length} reported points lie off the other path`;
    differences.push({ kind: 'path', summary: 'the machine takes another path', detail, traces });
  }
  const [from, to] = [steadySpeeds(old), steadySpeeds(now)];
  const isSeenIn = (trace: Sample[]) => (speed: number) =>
    trace.some(({ vel = 0 }) => Math.abs(vel - speed) <= speed * SAME_SPEED);
  if (
    from.length > 0 &&
    to.length > 0 &&
    !from.some(isSeenIn(now)) &&
    !to.some(isSeenIn(old)) &&
    !pair.isIgnored('vel')
  ) {
    const [before, after] = [Math.max(...from), Math.max(...to)];
    const summary = `the machine cruises ${after > before ? 'faster' : 'slower'}`;
    differences.push({
      kind: 'path',
      summary,
      detail: `at ${after}, not ${before}`,
      key: 'vel',
      old: before,
      new: after,
      traces,
    });
  }
  return differences;
}

/** A filtered report leaves out what did not change. What the first ones lack is taken from the next that has it. */
function filledIn(trace: Sample[]): Sample[] {
  let latest: Sample = Object.assign({}, ...trace.toReversed());
  return trace.map((sample) => (latest = { ...latest, ...sample }));
}

/** The points that the machine of `trace` cannot have passed. */
function straysOf(points: Sample[], trace: Sample[], axes: Axis[]): Sample[] {
  const [start, otherStart, end] = [trace[0], points[0], trace.at(-1)];
  if (!start || !otherStart || !end) return [];
  const distance = (a: Sample, b: Sample) => Math.hypot(...axes.map((axis) => (a[axis] ?? 0) - (b[axis] ?? 0)));
  const legsOf = (samples: Sample[]) => samples.slice(1).map((to, index) => ({ from: samples[index] ?? to, to }));
  const both = [...legsOf(trace), ...legsOf(points)].filter(({ from, to }) => distance(from, to) > 0);
  const usualMs = both.map(({ from, to }) => to.t - from.t).sort((a, b) => a - b)[both.length >> 1] ?? 0;
  const msOf = (from: Sample, to: Sample) => Math.max(to.t - from.t, usualMs);
  const speed = Math.max(
    ...[...trace, ...points].map(({ vel = 0 }) => vel / 60_000),
    ...both.map(({ from, to }) => (from.vel === undefined || from.vel > 0 ? distance(from, to) / msOf(from, to) : 0)),
  );
  // The last report of a move that ended unseen is followed by some more of it.
  const legs = [...legsOf(trace), { from: end, to: { ...end, t: end.t + (end.vel === 0 ? 0 : 4 * usualMs) } }];
  const allowance = LEAST_DISTANCE + 2 * distance(start, otherStart);
  const passes = (point: Sample, { from, to }: (typeof legs)[number]) =>
    distance(from, point) + distance(point, to) <=
    SLACK * Math.max(distance(from, to), speed * msOf(from, to)) + allowance;

  // On the same path the next point is near the last, so the search starts there.
  let at = 0;
  return points.filter((point) => {
    const ahead = legs.findIndex((_, index) =>
      passes(point, legs[(at + index) % legs.length] ?? { from: end, to: end }),
    );
    at += Math.max(ahead, 0);
    return ahead < 0 && point.vel !== 0;
  });
}

/** The speeds that two reports in a row agree on. */
function steadySpeeds(trace: Sample[]): number[] {
  return trace.slice(1).flatMap((sample, index) => {
    const { t, vel = 0, ...place } = trace[index] ?? sample;
    const hasMoved = AXES.some((axis) => place[axis] !== sample[axis]);
    return vel > 0 && vel === sample.vel && hasMoved && sample.t - t >= STEADY_MS ? vel : [];
  });
}
