import type { TestRecord } from '../record/schema.js';
import { duration } from '../reporters/phrases.js';
import { isListed } from './behaviour.js';
import type { Difference } from './change.js';
import type { Margin, Pair } from './pair.js';
import { cruisesIn } from './speed.js';
import { stopsIn } from './stops.js';
import { distanceBetween, legsOf, stalledMsIn, type Timeline } from './timeline.js';

/** The policy's `slower`, where it has none. */
export const MUCH_SLOWER: Margin = { ratio: 2, floorMs: 1000 };
/**
 * The margin for the machine's own time. Chosen: 10% lets a change of 25% show, and 100 ms allows for delays to the
 * first line and the last report that are each too short to count as a stall.
 */
const MOTION: Margin = { ratio: 1.1, floorMs: 100 };
/**
 * The floor for a test with real-time commands. Chosen: a command can be as late again, and that counts twice if the
 * machine then moves back.
 */
const COMMANDED_FLOOR_MS = 300;

/** How much longer the end of a move takes with braking than it would at full speed. Chosen: an estimate. */
const ARRIVAL_MS = 50;

/** The lower bound of a test's time. A record without `time` has only the whole time, with hooks and queries. */
export const leastTimeOf = (test: TestRecord) => test.time?.atLeastMs ?? test.durationMs;

/** The upper bound of a test's time. The machine's own time is used only if `other` has it too. */
export const mostTimeOf = (test: TestRecord, other: TestRecord) =>
  test.time && other.time ? test.time.atMostMs : test.durationMs;

export const exceeds = (long: number, short: number, { ratio, floorMs }: Margin) =>
  long > short * ratio && long - short > floorMs;

/** Whether the record has only the whole time of the test, and that time includes waiting for the operator. */
export function waitedForOperator({ checks, terms, time }: TestRecord): boolean {
  if (time) return false;
  const steps = [terms?.before ?? [], terms?.after ?? []].flat();
  return (
    checks.some(({ path }) => /^(ask|answer|operator)$/.test(path)) ||
    steps.some((step) => /^\s*ask\s/i.test(String(step)))
  );
}

export function durationDifferences(pair: Pair): Difference[] {
  const { slower, moved, isIgnored, leavesOut } = pair;
  const [{ test: old }, { test: now }] = pair.sides;
  const [before, after] = [boundsOf(old, now, pair.timelines[0]), boundsOf(now, old, pair.timelines[1])];
  const isSlower = after.least > before.most;
  const [long, short] = isSlower ? [after.least, before.most] : [before.least, after.most];
  const margin = marginFor(pair);
  if (!exceeds(long, short, margin)) {
    const mayDiffer = (one: TestRecord, other: TestRecord) =>
      one.stalls && one.time && other.time && exceeds(one.time.atMostMs, other.time.atMostMs, margin);
    if (mayDiffer(old, now) || mayDiffer(now, old)) leavesOut('stall', 'time');
    return [];
  }
  // Older releases waited longer for a machine that does not move, so those times cannot be compared.
  if (isIgnored('duration') || (!moved && isListed(old) !== isListed(now))) return [];
  if ([old, now].some(waitedForOperator) && leavesOut('operator')) return [];
  const silentMs = silenceOn(isSlower ? 1 : 0, pair);
  if (!exceeds(long - silentMs, short, margin) && leavesOut('stall', 'time')) return [];
  if (!exceeds(long, short + headStartMs(pair), margin) && leavesOut('start')) return [];

  const much = isSlower ? `over ${slower.ratio} times as long` : `under 1/${slower.ratio} of the time`;
  const summary = exceeds(long, short, slower)
    ? `the test takes ${much}`
    : `the machine takes ${isSlower ? 'longer' : 'less time'}`;
  const [from = 0, to = 0] = isSlower ? [short, long].map(Math.round) : [long, short].map(Math.round);
  const detail = `${precisely(to)}, not ${precisely(from)}`;
  return [{ kind: 'duration', summary, detail, key: 'duration', old: from, new: to }];
}

/**
 * The bounds of a test's time. g2core can report a stop up to one report interval late. For a single move at a steady
 * speed, the bounds are narrowed to the arrival time that its position and speed predict.
 */
function boundsOf(test: TestRecord, other: TestRecord, { lines, signals, trace }: Timeline) {
  const [least, most] = [leastTimeOf(test), mostTimeOf(test, other)];
  const [start, end] = [trace[0], trace.at(-1)];
  const [line, ...more] = lines.filter(({ t, moves, block }) => t >= (start?.t ?? 0) && (moves || block.dwellMs > 0));
  const leg = legsOf(trace).findLast(({ from, to }) => to.vel && to.vel === from.vel);
  const isSingle = line?.moves && more.length === 0 && signals.length === 0 && !test.stalls && !test.wireOmitted;
  if (!isSingle || !test.time || !other.time || !leg) return { least, most };
  const speed = distanceBetween(leg.from, leg.to) / (leg.to.t - leg.from.t);
  const arrivalMs = leg.to.t - line.t + distanceBetween(leg.to, end) / speed;
  if (!(arrivalMs >= least - ARRIVAL_MS / 2 && arrivalMs <= most + ARRIVAL_MS)) return { least, most };
  return {
    least: Math.max(least, Math.min(most, arrivalMs) - ARRIVAL_MS / 2),
    most: Math.min(most, Math.max(least, arrivalMs) + ARRIVAL_MS),
  };
}

/**
 * The longest gap in one side's reports of motion, if it is over twice the other side's. A firmware that runs on the host can
 * stall too. A stall that the record lists is taken off the gap, since the test's time allows for it already.
 */
function silenceOn(side: 0 | 1, { sides, timelines }: Pair): number {
  const longestOn = (one: 0 | 1) => {
    const legs = legsOf(timelines[one].trace).filter(({ from, to }) => from.vel && to.vel);
    return Math.max(0, ...legs.map(({ from, to }) => to.t - from.t - stalledMsIn(from, to, sides[one].test)));
  };
  const [longest, usual] = [longestOn(side), longestOn(side === 0 ? 1 : 0)];
  return usual > 0 && longest > Math.max(2 * usual, MOTION.floorMs) ? longest : 0;
}

const precisely = (ms: number) => (ms >= 1000 && ms < 10_000 ? `${(ms / 1000).toFixed(2)} s` : duration(ms));

/** A policy that allows more than the default `slower` also switches off the finer margin for motion. */
function marginFor({ sides, timelines, moved, slower }: Pair): Margin {
  const works = moved || timelines.some(({ lines }) => lines.some(({ block }) => block.dwellMs > 0));
  const isLax = slower.ratio > MUCH_SLOWER.ratio || slower.floorMs > MUCH_SLOWER.floorMs;
  if (!works || isLax || !sides.every(({ test }) => test.time)) return slower;
  const isCommanded = timelines.some(({ signals }) => signals.some(({ phase }) => phase === 'send'));
  const [old = 0, now = 0] = timelines.map((timeline) => (stopsIn(timeline)[0]?.t ?? 0) - (timeline.trace[0]?.t ?? 0));
  const floorMs = isCommanded ? COMMANDED_FLOOR_MS + Math.abs(old - now) : MOTION.floorMs;
  return { ratio: Math.min(slower.ratio, MOTION.ratio), floorMs: Math.min(slower.floorMs, floorMs) };
}

/** How much sooner one side can arrive because it began nearer to its target. */
function headStartMs({ timelines, chance }: Pick<Pair, 'timelines' | 'chance'>): number {
  const [{ trace: old }, { trace: now }] = timelines;
  const lengthOf = ({ trace }: Timeline) =>
    legsOf(trace).reduce((sum, { from, to }) => sum + distanceBetween(from, to), 0);
  // Two machines with the same work position can differ in machine position. That shows at the end of a G53 or a G28.
  const endGap = chance.stopped.length > 0 ? 0 : distanceBetween(old.at(-1), now.at(-1));
  const gap = Math.max(distanceBetween(old[0], now[0]), endGap);
  if (gap === 0) return 0;
  const speeds = timelines.flatMap((timeline) => {
    const ms = (timeline.trace.at(-1)?.t ?? 0) - (timeline.trace[0]?.t ?? 0);
    return [lengthOf(timeline) / Math.max(ms, 1), ...cruisesIn(timeline.trace).map(({ vel }) => vel / 60_000)];
  });
  return gap / Math.min(...speeds);
}
