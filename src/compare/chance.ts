import { field } from '../json.js';
import { HELD } from '../protocol/vocabulary.js';
import type { TestRecord } from '../record/schema.js';
import { type Conduct, isOfGrblFamily, type Sides } from './behaviour.js';
import {
  axesMovingAt,
  axesStoppedIn,
  goesOnAfter,
  isJogAt,
  isNearEnd,
  isNearStart,
  resumesEarly,
  stopsIn,
} from './stops.js';
import { AXES, axesMovedIn, legsOf, positionIn, type Timeline } from './timeline.js';

/** How much of what a test did depends on the moment at which something reached the board. */
export interface Chance {
  /**
   * Each axis whose final position is chance. If both sides saw where it stopped, the value is the difference to
   * expect.
   */
  axes: Map<string, number | undefined>;
  /** The axes that were stopped in mid-move, even if a later line moved them to a known position. */
  stopped: string[];
  /**
   * Set if the two sides took different courses through no fault of the board: why, and from what time on each side.
   */
  fork?: { why: 'race' | 'stall' | 'aftermath'; at: Sides<number> };
}

/**
 * A feed hold that took effect costs at least this much time. Chosen: the same as the least change in a move's time.
 */
const HOLD_MS = 100;

/** `isAfterFork` is true if the previous test left the two machines in different states by chance. */
export function chanceOf(sides: Sides<Conduct>, timelines: Sides<Timeline>, isAfterFork: boolean): Chance {
  const fork = forkOf(sides, timelines, isAfterFork);
  if (fork) {
    const touched = timelines.flatMap(({ lines, hasAllLines, samples }) =>
      hasAllLines ? [...lines.flatMap(({ axes }) => axes), ...legsOf(samples).flatMap(axesMovedIn)] : AXES,
    );
    const stopped = AXES.filter((axis) => touched.includes(axis));
    const isOnTarget = fork.why === 'stall' && !isAfterFork && endsOnTarget(sides, timelines);
    return { axes: new Map(isOnTarget ? [] : stopped.map((axis) => [axis, undefined])), stopped, fork };
  }
  const stops = [0, 1].map((side) => axesStoppedIn(timelines[side as 0 | 1], isHeld(sides[side as 0 | 1])));
  const stopped = AXES.filter((axis) => stops.some((stop) => stop.has(axis)));
  const axes = new Map<string, number | undefined>();
  for (const axis of stopped) {
    const [old, now] = ([0, 1] as const).map((side) => {
      const stoppedAt = stops[side]?.get(axis) ?? stopsIn(timelines[side]).at(-1)?.t ?? Infinity;
      return sequelOf(axis, stoppedAt, sides[side], timelines[side]);
    });
    if (old === 'absolute' && now === 'absolute') continue;
    axes.set(axis, typeof old === 'number' && typeof now === 'number' ? now - old : undefined);
  }
  return { axes, stopped };
}

/** Moves that were only held and resumed end in the same place, however late either command came. */
function endsOnTarget(sides: Sides<Conduct>, timelines: Sides<Timeline>): boolean {
  const onlyPauses = ({ signals, lines, hasAllLines }: Timeline) =>
    hasAllLines &&
    signals.every(({ name }) => name === 'hold' || name === 'resume') &&
    lines.every(({ moves, isGcode }) => isGcode || !moves);
  return sides.every(({ test }) => test.settled?.rest === 'idle') && timelines.every(onlyPauses);
}

const isHeld = ({ test, after }: Conduct) => test.settled?.rest === 'held' || field(after, 'stat') === HELD;

/** Whether the two machines came to rest in different states. */
export function endApart([old, now]: Sides<Conduct>): boolean {
  const differ = (a: unknown, b: unknown) => a !== undefined && b !== undefined && a !== b;
  return differ(old.test.settled?.rest, now.test.settled?.rest) || differ(old.after.stat, now.after.stat);
}

function wentApart(sides: Sides<Conduct>): boolean {
  const answers = ({ exceptions, replies = [] }: TestRecord) =>
    JSON.stringify([[...new Set(exceptions.map(({ st }) => st))], replies.map(({ status }) => status)]);
  return endApart(sides) || answers(sides[0].test) !== answers(sides[1].test);
}

function forkOf(sides: Sides<Conduct>, timelines: Sides<Timeline>, isAfterFork: boolean): Chance['fork'] {
  const firstSignal = timelines.map(({ signals }) => signals[0]?.t ?? Infinity) as Sides<number>;
  if (sides.some(({ test }) => test.late === 'commands')) {
    const at = sides.map(({ test }, side) => Math.min(test.stalls?.[0]?.t ?? Infinity, firstSignal[side] ?? 0));
    return { why: 'stall', at: at as Sides<number> };
  }
  if (isAfterFork && wentApart(sides)) return { why: 'aftermath', at: [0, 0] };
  if (firstSignal.every((t) => t === Infinity)) return undefined;

  // The Grbl family enters a feed hold even at rest, so a hold cannot come too early or too late to act.
  const holdsAtRest = isOfGrblFamily(sides[1]);
  const goesOn = (index: number) =>
    timelines.some((timeline) => stopsIn(timeline).some((stop, at) => at === index && goesOnAfter(timeline, stop)));
  const races = (timeline: Timeline) =>
    stopsIn(timeline).some((stop, index) => {
      const isSure = stop.name === 'alarm' || (holdsAtRest && stop.name === 'hold' && !isJogAt(timeline, stop.t));
      return !isSure && (isNearStart(timeline, stop) || (isNearEnd(timeline, stop) && !goesOn(index)));
    });
  const mayHaveMoved = timelines.some((timeline) =>
    stopsIn(timeline).some((stop) => axesMovingAt(timeline, stop).length > 0),
  );
  const [old, now] = sides.map(({ test }) => test.time);
  // If a feed hold had no effect and a resume followed, only the time shows the difference.
  const tookOtherTime = old && now && Math.max(old.atLeastMs - now.atMostMs, now.atLeastMs - old.atMostMs) > HOLD_MS;
  const isRace =
    (mayHaveMoved && timelines.some(races) && (wentApart(sides) || tookOtherTime)) ||
    (holdsAtRest && endApart(sides) && timelines.some(resumesEarly));
  return isRace ? { why: 'race', at: firstSignal } : undefined;
}

/**
 * What the lines after a stop did with an axis. Gives 'absolute' if they moved it to an absolute position. If they
 * moved it by a relative distance, gives the position that it started from. Undefined if they did not move it, or if
 * that is not known.
 */
function sequelOf(axis: string, stoppedAt: number, { test, before }: Conduct, timeline: Timeline) {
  const { lines, hasAllLines, samples, trace } = timeline;
  const later = lines.filter(({ t }) => t > stoppedAt);
  const moves = later.filter((line) => line.axes.includes(axis));
  const setsOffset = later.some(({ block }) => block.has('g', 10, 92, 28.3, 43.1) && block.has(axis));
  const [first] = moves;
  if (!first || !hasAllLines || setsOffset || trace.length === 0 || test.settled?.rest !== 'idle') return undefined;

  const wasAccepted = (text: string) => test.replies?.findLast(({ line }) => line === text)?.status === 0;
  const resetAt = timeline.signals.findLast(({ name }) => name === 'reset')?.t ?? -Infinity;
  const isAbsolute = ({ t, block }: (typeof lines)[number]) => {
    const mode = lines.findLast((line) => line.t <= t && line.block.has('g', 90, 91) && (line.isGcode || line.t === t));
    if (mode && mode.t > resetAt) return mode.block.has('g', 90);
    return block.has('g', 53) || resetAt > -Infinity || (test.settled?.state.dist ?? before.dist) === 0;
  };
  const isPlain = ({ block }: (typeof lines)[number]) =>
    block.has(axis) && !block.has('g', 28, 30, 38.2, 38.3, 38.4, 38.5);
  if (!moves.every(({ text }) => wasAccepted(text))) return undefined;
  if (moves.some((line) => isPlain(line) && isAbsolute(line))) return 'absolute';
  const landing = samples.findLast(({ t }) => t > stoppedAt && t <= first.t);
  return landing?.vel === 0 && moves.every(isPlain) ? positionIn(landing, axis) : undefined;
}
