import type { Sample, TestRecord } from '../record/schema.js';
import type { Difference } from './change.js';
import type { Pair } from './pair.js';
import { stopsIn } from './stops.js';
import {
  AXES,
  distanceBetween,
  type Leg,
  legsOf,
  positionIn,
  stalledMsIn,
  startsIn,
  type Timeline,
} from './timeline.js';

// A trace holds only a few points of the tool path, taken at moments that differ from run to run. So a point counts as
// off the other side's path only if that machine could not have passed it between two of its reports, at the speed that
// was seen.

/** Allows for a report that was late, and for a peak of speed between two reports. */
const SLACK = 1.25;
const LEAST_DISTANCE = 0.02;
/** One point is not enough. It may be the only report of a quick move, or of an offset that was set for a moment. */
const LEAST_STRAYS = 2;
/**
 * How far one side's motion can lag behind the other's because of the host alone. Chosen: one report interval of the
 * shipped suite.
 */
const LAG_MS = 200;

/** One side's motion. */
interface Track {
  trace: Sample[];
  /** The longest time that the machine can have moved for between the two reports of a leg. */
  msOf(leg: Leg): number;
}

function trackOf(timeline: Timeline, { stalls = [] }: TestRecord): Track {
  const { trace } = timeline;
  const beganAt = trace[0]?.t ?? 0;
  const starts = startsIn(timeline).filter(({ t }) => t >= beganAt);
  const movesFrom = starts.length > 0 ? Math.min(...starts.map(({ t }) => t)) : beganAt;
  // A report that is read just after a stall may be as old as the stall.
  const ageOf = (report: Sample) =>
    stalls.reduce((sum, { t, ms }) => (report.t >= t && report.t <= t + ms + LAG_MS ? sum + ms : sum), 0);
  return { trace, msOf: ({ from, to }) => to.t - Math.max(from.t - ageOf(from), movesFrom) };
}

export function pathDifferences({ sides, timelines, chance, isIgnored, leavesOut }: Pair): Difference[] {
  const [{ trace: old }, { trace: now }] = timelines;
  if (old.length === 0 || now.length === 0) return [];
  const traced = AXES.filter((axis) => [old, now].every(([first]) => positionIn(first, axis) !== undefined));
  const stoppedAfter = timelines.map((timeline) => (stopsIn(timeline)[0]?.t ?? Infinity) - (timeline.trace[0]?.t ?? 0));
  const sharedMs = Math.min(...stoppedAfter) - LAG_MS;

  const tracks = [trackOf(timelines[0], sides[0].test), trackOf(timelines[1], sides[1].test)] as const;
  const straysOn = (axes: string[]) =>
    ([0, 1] as const).flatMap((side) => {
      const [points, other] = side === 0 ? tracks : [tracks[1], tracks[0]];
      const among = (some: string[], until = Infinity) =>
        straysOf(points, other, some).filter(({ t }) => t - (points.trace[0]?.t ?? 0) < until);
      // Before a stop, every axis is compared. After it, only the axes that were not moving are.
      const unstopped = axes.filter((axis) => !chance.stopped.includes(axis));
      const found = unstopped.length === axes.length ? among(axes) : [...among(axes, sharedMs), ...among(unstopped)];
      const strays = [...new Set(found)];
      return strays.length >= LEAST_STRAYS ? strays : [];
    });
  if (straysOn(traced).length === 0) {
    const isBlurred = tracks.some(
      ({ trace }, side) => stalledMsIn(trace[0], trace.at(-1), sides[side as 0 | 1].test) > LAG_MS,
    );
    if (isBlurred) leavesOut('stall', 'path');
    return [];
  }
  if (isIgnored('path')) return [];
  const strays = straysOn(traced.filter((axis) => !isIgnored(`pos${axis}`)));
  if (strays.length === 0) return [];
  const detail = `${strays.length} reported points lie off the other run's tool path`;
  return [{ kind: 'path', summary: 'the machine follows a different tool path', detail, traces: { old, new: now } }];
}

/** The points of one track that the machine of the other cannot have passed. */
function straysOf(own: Track, other: Track, axes: string[]): Sample[] {
  const [points, { trace }] = [own.trace, other];
  const [start, otherStart, end] = [trace[0], points[0], trace.at(-1)];
  if (!start || !otherStart || !end) return [];
  const distance = (a: Sample, b: Sample) => distanceBetween(a, b, axes);
  const both = [...legsOf(trace), ...legsOf(points)].filter(({ from, to }) => distance(from, to) > 0);
  const usualMs = both.map(({ from, to }) => to.t - from.t).sort((a, b) => a - b)[both.length >> 1] ?? 0;
  const msOf = (leg: Leg, track: Track) => Math.max(track.msOf(leg), usualMs, 1);
  const speed = Math.max(
    ...[...trace, ...points].map(({ vel = 0 }) => vel / 60_000),
    ...[own, other].flatMap((track) =>
      legsOf(track.trace).map((leg) => (leg.from.vel === 0 ? 0 : distance(leg.from, leg.to) / msOf(leg, track))),
    ),
  );
  const allowance = LEAST_DISTANCE + 2 * distance(start, otherStart);
  // If the last report still shows motion, the machine went some way further.
  const tail = { from: end, to: { ...end, t: end.t + (end.vel === 0 ? 0 : 4 * usualMs) } };
  const legs = [...legsOf(trace), tail].map((leg) => {
    const reach = Math.max(distance(leg.from, leg.to), speed * msOf(leg, other));
    return { ...leg, reach: SLACK * reach + allowance };
  });
  const passes = (point: Sample, leg: (typeof legs)[number] | undefined) =>
    leg !== undefined && distance(leg.from, point) + distance(point, leg.to) <= leg.reach;

  // On the same path the next point is near the last, so the search starts there.
  let at = 0;
  return points.filter((point) => {
    const ahead = legs.findIndex((_, index) => passes(point, legs[(at + index) % legs.length]));
    at += Math.max(ahead, 0);
    return ahead < 0 && point.vel !== 0;
  });
}
