import type { Sample } from '../record/schema.js';
import type { Difference } from './change.js';
import type { Pair } from './pair.js';
import { axesMovedIn, distanceBetween, legsOf, stalledMsIn } from './timeline.js';

const STEADY_MS = 50;
/**
 * A speed must show on the other side too if it was kept for this long, and for three of that side's report intervals.
 */
const LONG_MS = 300;
const SAME_SPEED = 0.05;
const SAME_START = 0.05;

/** A speed that several reports in a row agree on. */
interface Cruise {
  vel: number;
  ms: number;
}

export function cruisesIn(trace: Sample[]): Cruise[] {
  const cruises: Cruise[] = [];
  let first = trace[0];
  for (const [index, sample] of trace.entries()) {
    if (!first || trace[index + 1]?.vel === sample.vel) continue;
    const { vel = 0 } = sample;
    const hasMoved = axesMovedIn({ from: first, to: sample }).length > 0;
    if (vel > 0 && hasMoved && sample.t - first.t >= STEADY_MS) cruises.push({ vel, ms: sample.t - first.t });
    first = trace[index + 1];
  }
  return cruises;
}

const isNear = (vel: number | undefined, speed: number) => Math.abs((vel ?? 0) - speed) <= speed * SAME_SPEED;

export function speedDifferences({ sides, timelines, isIgnored, leavesOut }: Pair): Difference[] {
  const [{ trace: old }, { trace: now }] = timelines;
  const [from, to] = [cruisesIn(old), cruisesIn(now)];
  const [lost, gained] = [unmatched(from, now), unmatched(to, old)];
  const isUnlike = from.length > 0 && to.length > 0 && lost.length === from.length && gained.length === to.length;
  const [before, after] = [longest(lost, now), longest(gained, old)];
  const isMissed = isUnlike && !passedThrough(from, now) && !passedThrough(to, old);
  if (!(isMissed || before || after) || isIgnored('path') || isIgnored('vel')) return [];
  // A stall can hide a cruise on one side, and make a passing speed look like a cruise.
  const stalledMs = stalledMsIn(old[0], old.at(-1), sides[0].test) + stalledMsIn(now[0], now.at(-1), sides[1].test);
  const seenMs = (longestOf([...lost, ...gained])?.ms ?? 0) - stalledMs;
  if (stalledMs > 0 && seenMs < LONG_MS && leavesOut('stall', 'speed')) return [];
  // A move that is shorter, or whose lines came late, may never reach its speed.
  const isLate = sides.some(({ test }) => test.late);
  const doubt = distanceBetween(old[0], now[0]) > SAME_START ? 'start' : isLate ? 'stall' : undefined;
  if (!isMissed && doubt && leavesOut(doubt, 'speed')) return [];

  const speedOf = (cruise: Cruise | undefined, others: Cruise[], all: Cruise[], trace: Sample[]) =>
    (cruise ?? longestOf(others) ?? longestOf(all))?.vel ?? Math.max(0, ...trace.map(({ vel = 0 }) => vel));
  const [was, is] = [speedOf(before, lost, from, old), speedOf(after, gained, to, now)];
  // A machine that does not move at all has another path.
  if (was === 0 || is === 0 || isNear(is, was)) return [];
  const summary = `the machine cruises ${is > was ? 'faster' : 'slower'}`;
  const traces = { old, new: now };
  return [{ kind: 'path', summary, detail: `at ${is}, not ${was}`, key: 'vel', old: was, new: is, traces }];
}

/** The cruises at a speed that the other side never kept. Passing through a speed while braking does not count. */
function unmatched(cruises: Cruise[], other: Sample[]): Cruise[] {
  const kept = legsOf(other).filter(({ from, to }) => from.vel === to.vel && to.t > from.t);
  const steady = cruisesIn(other);
  const isSparse = kept.length <= steady.length;
  return cruises.filter(
    ({ vel }) => !(isSparse ? kept.map(({ to }) => to) : steady).some((one) => isNear(one.vel, vel)),
  );
}

/** Whether the other side showed one of these speeds, but has too few reports to show whether it kept that speed. */
function passedThrough(cruises: Cruise[], other: Sample[]): boolean {
  const gapMs = longestGapIn(other);
  return cruises.some(({ vel, ms }) => ms < 3 * gapMs && other.some((sample) => isNear(sample.vel, vel)));
}

/** The longest of the cruises that the other side's reports could not have missed. */
function longest(cruises: Cruise[], other: Sample[]): Cruise | undefined {
  const leastMs = Math.max(LONG_MS, 3 * longestGapIn(other));
  return longestOf(cruises.filter(({ ms }) => ms >= leastMs));
}

const longestOf = (cruises: Cruise[]) => cruises.toSorted((a, b) => b.ms - a.ms)[0];

const longestGapIn = (trace: Sample[]) =>
  Math.max(0, ...legsOf(trace).map(({ from, to }) => (from.vel || to.vel ? to.t - from.t : 0)));
