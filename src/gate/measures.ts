import { cruisesIn } from '../compare/speed.js';
import { axesStoppedIn } from '../compare/stops.js';
import { legsOf, type Timeline } from '../compare/timeline.js';
import { field, type Json } from '../json.js';
import type { Sample } from '../record/schema.js';

// What a test's trace shows of a position or a speed, and how much of that is due to the moments of its reports.

/** How much sooner or later a stop can reach the board in another run. Chosen: an estimate. */
const LANDING_MS = 300;
/** The reports can miss this share of the top speed of a move that never cruises. */
const MISSED_PEAK = 0.3;

const valuesIn = (trace: Sample[], key: string) =>
  trace.map((sample) => sample[key]).filter((value) => typeof value === 'number');

/** The range that an expected value allows. A value or `$near` is a range of one number. */
export function rangeOf(expected: Json | undefined): [low: number, high: number] | undefined {
  const [exact, low, high] = [
    [field(expected, '$near'), expected],
    [field(expected, '$gte'), field(expected, '$gt')],
    [field(expected, '$lte'), field(expected, '$lt')],
  ].map((some) => some.find((one) => typeof one === 'number'));
  if (exact !== undefined) return [exact, exact];
  return (low ?? high) === undefined ? undefined : [low ?? -Infinity, high ?? Infinity];
}

/** The value that lay farthest outside what was expected, or nearest to it. Undefined for a key that the trace does not hold. */
export function extremeOf(which: 'farthest' | 'nearest', key: string, expected: Json | undefined, { trace }: Timeline) {
  const range = rangeOf(expected);
  if (!range) return undefined;
  const missOf = (value: number) => Math.max(range[0] - value, value - range[1]) * (which === 'farthest' ? -1 : 1);
  return valuesIn(trace, key).sort((a, b) => missOf(a) - missOf(b))[0];
}

/** By how much another run's reports could give another extreme of the same motion. */
export function samplingErrorOf(key: string, value: number, { trace }: Timeline): number {
  if (key === 'vel') return cruisesIn(trace).some(({ vel }) => vel === value) ? 0 : MISSED_PEAK * value;
  if (trace.some((sample) => sample.vel === 0 && sample[key] === value)) return 0;
  return (
    Math.max(
      0,
      ...legsOf(trace).map(({ from, to }) => (to.vel ? Math.abs(Number(to[key]) - Number(from[key])) || 0 : 0)),
    ) / 2
  );
}

/** How far from here an axis can stop in another run. Zero, unless a stop caught it moving. */
export function landingErrorOf(axis: string, timeline: Timeline, endsHeld: boolean): number {
  if (!axesStoppedIn(timeline, endsHeld).has(axis)) return 0;
  return (Math.max(0, ...valuesIn(timeline.samples, 'vel')) / 60_000) * LANDING_MS;
}
