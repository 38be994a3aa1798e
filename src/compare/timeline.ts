import { type Block, readBlock } from '../firmware/gcode.js';
import type { Dialect } from '../protocol/driver.js';
import type { Sample, Signal, TestRecord } from '../record/schema.js';
import { signalsOnWire } from './from-wire.js';

export const AXES = [...'xyzabcuvw'];

/** A line that a test or one of its hooks sent. */
export interface Sent {
  t: number;
  text: string;
  block: Block;
  moves: boolean;
  isGcode: boolean;
  /** The axes that it may move. */
  axes: string[];
}

/** The motion between two samples that follow each other. */
export interface Leg {
  from: Sample;
  to: Sample;
}

/** What was sent in one test and how the machine moved, on one clock, up to the end of `send`. */
export interface Timeline {
  lines: Sent[];
  /** The record kept every line. */
  hasAllLines: boolean;
  signals: Signal[];
  /** The motion during `send`. */
  trace: Sample[];
  /** The trace, and what was seen around each signal. */
  samples: Sample[];
}

export function timelineOf(test: TestRecord, dialect: Dialect): Timeline {
  const trace = filledIn(test.trace ?? []);
  const end = trace.at(-1);
  // The trace ends with the machine at rest. Any line sent after that belongs to an `after` hook.
  const endsAt = end && !end.vel ? end.t : Infinity;
  const lines = linesOf(test, dialect, endsAt);
  const signals = (test.signals ?? signalsOnWire(test, dialect, endsAt)).filter(
    (signal, index, all) => !signal.phase.startsWith('after') && !onlyTells(signal, all[index - 1], lines),
  );
  const around = signals.flatMap((signal) => signal.around);
  const byTime = new Map([...around, ...trace].map((sample) => [sample.t, sample]));
  const samples = around.length > 0 ? filledIn([...byTime.values()].sort((a, b) => a.t - b.t)) : trace;
  return { lines, hasAllLines: test.wire !== undefined && !test.wireOmitted, signals, trace, samples };
}

const PLANES: [code: number, axes: string][] = [
  [17, 'xy'],
  [18, 'xz'],
  [19, 'yz'],
];

function linesOf({ wire = [], settled }: TestRecord, dialect: Dialect, endsAt: number): Sent[] {
  let plane = PLANES[Number(settled?.state.plan ?? 0)]?.[1] ?? 'xyz';
  return wire.flatMap(({ t, dir, data: text, own }) => {
    // The wire has U+FFFD for a real-time byte above 127.
    const effects = dir === 'tx' && !own && t <= endsAt && text !== '\ufffd' ? dialect.effectsOf(text) : undefined;
    if (!effects || effects.isRealtime) return [];
    const { moves, isGcode } = effects;
    const block = readBlock(codeOf(text));
    plane = PLANES.find(([code]) => block.has('g', code))?.[1] ?? plane;
    return { t, text, block, moves, isGcode, axes: moves ? axesOf(block, plane) : [] };
  });
}

/** An arc moves the axes of its plane and of its centre's words. Homing, a stored position or a macro may move any. */
function axesOf(block: Block, plane: string): string[] {
  const isArc = block.has('ijkr');
  const isCentred = (axis: string) => block.has('ijk'['xyz'.indexOf(axis)] ?? '');
  const named = AXES.filter((axis) => block.has(axis) || (isArc && (plane.includes(axis) || isCentred(axis))));
  return named.length === 0 || block.has('g', 28, 30) ? AXES : named;
}

/** The G-code within a jog, or within `{gc:...}`. */
const codeOf = (line: string) => /^\s*(?:\$j=|\{\s*"?gc"?\s*:\s*"?)([^"}]*)/i.exec(line)?.[1] ?? line;

/** Whether this is only the exception report that follows a kill or a reset. That is not a second stop. */
function onlyTells({ name, t }: Signal, previous: Signal | undefined, lines: Sent[]): boolean {
  if (name !== 'alarm' || !previous || !['kill', 'reset'].includes(previous.name)) return false;
  return !lines.some((line) => line.moves && line.t > previous.t && line.t <= t);
}

/**
 * Fills in the values that filtered reports leave out. A position that the first samples lack comes from the first that
 * has it.
 */
function filledIn(trace: Sample[]): Sample[] {
  let latest: Sample = Object.assign({}, ...trace.toReversed(), { vel: undefined });
  return trace.map((sample) => (latest = { ...latest, ...sample }));
}

export const legsOf = (samples: Sample[]): Leg[] =>
  samples.slice(1).map((to, index) => ({ from: samples[index] ?? to, to }));

/** Undefined for an axis that the trace does not hold. */
export function positionIn(sample: Sample | undefined, axis: string): number | undefined {
  const value = sample?.[`pos${axis}`];
  return typeof value === 'number' ? value : undefined;
}

export const axesMovedIn = ({ from, to }: Leg) =>
  AXES.filter((axis) => positionIn(from, axis) !== positionIn(to, axis));

export const isMotion = (leg: Leg) => Boolean(leg.from.vel || leg.to.vel) || axesMovedIn(leg).length > 0;

export function distanceBetween(a: Sample | undefined, b: Sample | undefined, axes = AXES): number {
  return Math.hypot(
    ...axes.map((axis) => (positionIn(a, axis) ?? Number.NaN) - (positionIn(b, axis) ?? Number.NaN) || 0),
  );
}

/** For how long the host stalled between two samples. */
export function stalledMsIn(from: Sample | undefined, to: Sample | undefined, { stalls = [] }: TestRecord): number {
  const [start = 0, end = 0] = [from?.t, to?.t];
  return stalls.reduce((sum, { t, ms }) => sum + Math.max(0, Math.min(t + ms, end) - Math.max(t, start)), 0);
}

/** The lines that move, and the resumes. */
export const startsIn = ({ lines, signals }: Timeline) => [
  ...lines.filter(({ moves }) => moves),
  ...signals.filter(({ name }) => name === 'resume'),
];

/** Whether the machine is known to have been at rest from this moment until the next line or resume that moves it. */
export function isStillAt(timeline: Timeline, t: number): boolean {
  const { hasAllLines, trace, samples } = timeline;
  const starts = startsIn(timeline);
  const [first] = trace;
  // Each group of steps begins at rest.
  if (!first || t < first.t) return true;
  if (hasAllLines && !starts.some((start) => start.t >= first.t && start.t <= t)) return true;
  const nextStart = Math.min(...starts.filter((start) => start.t > t).map((start) => start.t));
  const last = samples.findLast((sample) => sample.t <= t);
  const lastStart = Math.max(...starts.filter((start) => start.t <= t).map((start) => start.t));
  const movesOn = legsOf(samples).some((leg) => leg.to.t > t && leg.to.t <= nextStart && isMotion(leg));
  return hasAllLines && last !== undefined && last.t > lastStart && !last.vel && !movesOn;
}
