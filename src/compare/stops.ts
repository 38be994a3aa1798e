import { field } from '../json.js';
import type { Signal } from '../record/schema.js';
import {
  AXES,
  axesMovedIn,
  isMotion,
  type Leg,
  legsOf,
  positionIn,
  type Sent,
  startsIn,
  type Timeline,
} from './timeline.js';

// What a hold, a kill or an alarm did to the motion on one side.

/** A resume takes the machine on to its target after these. */
const PAUSES = ['hold', 'door'];
/** `unknown` is a byte that an old record did not keep. */
const STOPS = [...PAUSES, 'flush', 'kill', 'reset', 'stop', 'jog-cancel', 'alarm', 'unknown'];
/** A firmware may drop a command that comes before it has begun to move. */
const START_MS = 100;
/** The last report of a motion can come this long after its end. */
const END_MS = 300;
/** A moving machine would have been seen again within this time. */
const SILENT_MS = 1000;
const ON_TARGET = 0.01;

export const stopsIn = ({ signals }: Timeline) => signals.filter(({ name }) => STOPS.includes(name));

/** The axes that were stopped in mid-move and not resumed, each with the time of its stop. */
export function axesStoppedIn(timeline: Timeline, endsHeld: boolean): Map<string, number> {
  const [dropped, paused] = [new Map<string, number>(), new Map<string, number>()];
  for (const signal of timeline.signals) {
    // Grbl ignores a resume while it brakes.
    if (signal.name === 'resume' && !endsHeld) paused.clear();
    if (!STOPS.includes(signal.name)) continue;
    for (const axis of axesMovingAt(timeline, signal)) paused.set(axis, signal.t);
    if (PAUSES.includes(signal.name) && !isJogAt(timeline, signal.t)) continue;
    for (const axis of paused.keys()) dropped.set(axis, signal.t);
    paused.clear();
  }
  return new Map([...dropped, ...paused]);
}

/** A hold cancels a jog. */
export const isJogAt = ({ lines }: Timeline, t: number) =>
  lines.findLast((line) => line.moves && line.t <= t)?.isGcode === false;

/**
 * The axes that a stop at `t` may have caught moving: those seen moving just before it, and those that a queued line
 * had begun to move by the next report. An axis that only the stop itself moved, as in a Z lift, is not included.
 */
export function axesMovingAt(
  { lines, hasAllLines, signals, samples, trace }: Timeline,
  { t, atRest }: Signal,
): string[] {
  if (atRest) return [];
  const last = samples.findLast((sample) => sample.t <= t);
  const resumes = signals.filter((signal) => signal.name === 'resume' && signal.t <= t);
  // The lines of an earlier group of steps have finished, unless a feed hold kept them waiting.
  const since = resumes.length === 0 && trace[0] && trace[0].t <= t ? trace[0].t : -Infinity;
  const sent = lines.filter((line) => line.moves && line.t >= since && line.t <= t);
  const isUnnamed = !hasAllLines || (sent.length === 0 && resumes.length > 0);
  const named = (some: Sent[]) => (isUnnamed ? AXES : some.flatMap(({ axes }) => axes));
  if (!last) return named(sent);

  const startedAt = Math.max(...[...sent, ...resumes].map((start) => start.t));
  const legs = legsOf(samples);
  if (hasStoppedBy(t, startedAt, legs)) return [];

  const recent = legs.filter(({ to }) => to.t <= t && to.t > Math.min(t - END_MS, last.t - 1));
  // The first leg of a move may also hold a change of offset or units.
  const seen = recent.flatMap((leg) => axesMovedIn(leg).filter((axis) => leg.from.vel || named(sent).includes(axis)));
  const running = sent.findIndex((line) => line.axes.some((axis) => seen.includes(axis)));
  // If no motion was seen before the stop, the first report of it may come late.
  const nextLineAt = lines.find((line) => line.moves && line.t > t)?.t ?? Infinity;
  const isNext = ({ from }: Leg) =>
    from.t <= t || (seen.length === 0 ? from.t < nextLineAt : from.vel && from.t <= t + END_MS);
  const next = legs.filter((leg) => leg.to.t > t && isNext(leg));
  // An axis of an arc may be at its turning point.
  const isArc = sent[running]?.block.has('ijkr');
  const [coming, moved] = [named(sent.slice(isArc ? running : running + 1)), next.flatMap(axesMovedIn)];
  const isTraced = (axis: string) => positionIn(last, axis) !== undefined;
  const begun = coming.filter((axis) => moved.includes(axis) || (!isUnnamed && (next.length === 0 || !isTraced(axis))));
  // An axis that is not traced may move with one that is.
  const unseen = isUnnamed
    ? []
    : named(sent).filter((axis) => !isTraced(axis) && sent.some(({ block }) => block.has(axis)));
  return [...new Set([...seen, ...begun, ...unseen])];
}

/** Whether the motion that began at `startedAt` was over by `t`: it had arrived, or an earlier stop had stopped it. */
function hasStoppedBy(t: number, startedAt: number, legs: Leg[]): boolean {
  const since = legs.filter(({ to }) => to.t > startedAt && to.t <= t);
  const last = since.at(-1);
  if (last?.to.vel !== 0 || !since.some(isMotion)) return false;
  // Before it begins, g2core may once show the move's target with no speed.
  const mayBeTarget = since.length === 1 && !last.from.vel && t - last.to.t < SILENT_MS;
  // The Grbl family shows no speed a little before the end.
  const isBraking = t - last.from.t < START_MS && axesMovedIn(last).length > 0;
  const wasInDwell = legs.some(({ from, to }) => from.t <= t && to.t > t && to.vel);
  return !mayBeTarget && !isBraking && !wasInDwell;
}

const nextStartAfter = (timeline: Timeline, t: number) =>
  Math.min(...startsIn(timeline).flatMap((start) => (start.t > t ? start.t : [])));

/** Whether a stop came so near the start of the motion that a few milliseconds decide what it does. */
export function isNearStart(timeline: Timeline, { t, atRest }: Signal): boolean {
  const wasMovingAt = (moment: number) => timeline.samples.findLast((sample) => sample.t <= moment)?.vel;
  return !atRest && startsIn(timeline).some((start) => Math.abs(t - start.t) < START_MS && !wasMovingAt(start.t));
}

/** Whether the lines' own motion went on well after a stop. The stop then had time enough to act. */
export function goesOnAfter(timeline: Timeline, { t }: Signal): boolean {
  const named = timeline.lines.flatMap((line) => (line.t <= t ? line.axes : []));
  const until = nextStartAfter(timeline, t);
  return legsOf(timeline.samples).some(
    (leg) =>
      leg.from.t > t + END_MS &&
      leg.to.t <= until &&
      leg.from.vel &&
      axesMovedIn(leg).some((axis) => named.includes(axis)),
  );
}

/** Whether a stop came just as the motion was ending anyway, judged from one side alone. */
export function isNearEnd(timeline: Timeline, { t, atRest }: Signal): boolean {
  if (atRest) return false;
  const { lines, samples, trace } = timeline;
  const motion = legsOf(samples).filter(isMotion);
  const lastMoving = samples.findLast((sample) => sample.vel && sample.t < t + END_MS);
  const standstill = samples.find((sample) => sample.vel === 0 && sample.t > (lastMoving?.t ?? Infinity));
  const goesOn = samples.some(({ t: at, vel }) => vel && at >= t + END_MS && at < (standstill?.t ?? Infinity));
  if (!standstill || goesOn) return false;
  if (standstill.t <= t) return t - standstill.t < END_MS;
  // The machine stopped soon after the command. That is a race only if it had reached its target.
  const line = lines.findLast((one) => one.moves && one.t <= t);
  const nextStart = nextStartAfter(timeline, t);
  const end = samples.findLast((sample) => sample.t <= nextStart && sample.vel === 0) ?? standstill;
  const words = AXES.filter((axis) => line?.block.has(axis) && positionIn(end, axis) !== undefined);
  const from = motion.findLast((leg) => !leg.from.vel && leg.from.t <= t)?.from ?? trace[0];
  return words.every((axis) => {
    const [word = 0, at = 0, start = 0] = [line?.block.number(axis), positionIn(end, axis), positionIn(from, axis)];
    return Math.min(Math.abs(at - word), Math.abs(at - start - word)) <= ON_TARGET;
  });
}

/** Whether a resume came while the machine may still have been braking, when Grbl ignores it. */
export function resumesEarly({ signals, samples }: Timeline): boolean {
  return signals.some(({ name, t }, index) => {
    const pause = signals.slice(0, index).findLast((signal) => PAUSES.includes(signal.name));
    if (name !== 'resume' || !pause) return false;
    return t - pause.t < START_MS || Boolean(samples.findLast((sample) => sample.t <= t - START_MS)?.vel);
  });
}

/** The word that sets each key of the running line. */
const WORDS: Record<string, string> = { line: 'n', feed: 'f', sps: 's' };

/**
 * Whether a key's value does not depend on where the machine was stopped. That holds if a line after the stop sets it,
 * or if no line after the first move does.
 */
export function isSetDespiteStop(key: string, timeline: Timeline): boolean {
  const { lines, hasAllLines, signals, trace } = timeline;
  const word = field(WORDS, key.replace(/^sr\./, ''));
  const stops = stopsIn(timeline).filter(({ atRest }) => !atRest);
  const stop = stops.at(-1);
  const setter = lines.findLast(({ block, isGcode }) => isGcode && typeof word === 'string' && block.has(word));
  if (!setter || !stop || !hasAllLines) return false;
  const isDropped = signals.some(({ name, t }) => t >= stop.t && !PAUSES.includes(name));
  if (setter.t > stop.t) return isDropped;
  const [firstMove] = lines.filter(({ moves, t }) => moves && t >= (trace[0]?.t ?? 0));
  return firstMove !== undefined && setter.t <= firstMove.t && !stops.some((one) => isNearStart(timeline, one));
}

/** Whether a line after the last stop set an axis's work position, and no later line changed the coordinates again. */
export function isRenamedAfterStop(axis: string, timeline: Timeline): boolean {
  const { lines, hasAllLines } = timeline;
  const stop = stopsIn(timeline).at(-1);
  const last = lines.findLast(
    ({ block }) =>
      block.has('g', 10, 28, 28.3, 30, 53, 54, 55, 56, 57, 58, 59, 92, 92.1, 92.2) || block.has('m', 2, 30),
  );
  const renames = last?.block.has(axis) && last.block.has('g', 92, 28.3);
  return Boolean(hasAllLines && stop && !PAUSES.includes(stop.name) && renames && last && last.t > stop.t);
}
