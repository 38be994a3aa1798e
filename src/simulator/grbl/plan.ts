import { angleBetween, centerOf, distance, type Helix, PLANES, project, TURN } from '../motion/circle.js';
import { at, MM_PER_INCH, type Vector } from '../motion/vector.js';
import type { Block } from './block.js';
import { ERROR, rejectIf } from './codes.js';
import type { GrblMachine } from './machine.js';
import { type Modes, workOffset } from './program.js';
import { AXES, ORIGIN } from './store.js';

const HIGHEST_LINE_NUMBER = 10_000_000;
const MODAL = [
  'motion',
  'system',
  'plane',
  'units',
  'distance',
  'feedMode',
  'toolLength',
  'retract',
  'lathe',
  'spindle',
] as const;

/** What a line is going to do. A line with any fault does nothing at all. */
export interface Plan {
  codes: Block['codes'];
  modes: Modes;
  dwellSeconds?: number;
  toolOffset?: Vector;
  /** A work system, G28, G30 or G92, and its new value. */
  stores?: [code: string, point: Vector];
  /** The rapids of G28 and G30. */
  rapids?: Vector[];
  /** Where the motion mode goes. */
  target?: Vector;
  helix?: Helix;
}

/** Hands out each word of a line once, so that what nothing has used is left over. */
class Words {
  /** In millimetres. */
  readonly axes: (number | undefined)[];

  constructor(
    readonly left: Map<string, number>,
    private readonly mmPerUnit: number,
    isDiameter: boolean,
  ) {
    const lengths = AXES.map((letter) => this.takeLength(letter));
    this.axes = lengths.map((mm, axis) => (mm && isDiameter && axis === 0 ? mm / 2 : mm));
  }

  get hasAxes(): boolean {
    return this.axes.some((word) => word !== undefined);
  }

  take(letter: string): number | undefined {
    const value = this.left.get(letter);
    this.left.delete(letter);
    return value;
  }

  takeLength(letter: string): number | undefined {
    const value = this.take(letter);
    return value === undefined ? value : Math.fround(value * Math.fround(this.mmPerUnit));
  }

  /** `base`, with each axis that the line names worked out from its word. */
  over(base: Vector, from: (word: number, axis: number) => number = (word) => word): Vector {
    return this.axes.map((word, axis) => (word === undefined ? at(base, axis) : from(word, axis)));
  }
}

/** Checks a line in the firmware's order, which decides the error that a line with two faults gets. */
export function planBlock(machine: GrblMachine, block: Block, jog: boolean): Plan {
  const { codes } = block;
  const { program, build, bench } = machine;
  const modes = { ...program.modes, ...(jog && { motion: 'G1', feedMode: 'G94' }) };
  rejectIf(codes.lathe && !machine.isLathe && bench.defect !== 'accepted-bad-gcode', ERROR.unsupported);
  for (const group of MODAL) modes[group] = codes[group] ?? modes[group];
  if (codes.coolant) {
    modes.flood = codes.coolant === 'M8' || (modes.flood && codes.coolant === 'M7');
    modes.mist = codes.coolant === 'M7' || (modes.mist && codes.coolant === 'M8');
  }
  const inch = bench.defect === 'wrong-inch-factor' ? 25 : MM_PER_INCH;
  const words = new Words(block.words, modes.units === 'G20' ? inch : 1, modes.lathe === 'G7');
  const moves = block.axisCode ? block.axisCode === codes.motion : words.hasAxes;
  const plan: Plan = { codes, modes };

  const line = words.take('N') ?? 0;
  rejectIf(line > HIGHEST_LINE_NUMBER, ERROR.badLineNumber);
  if (bench.defect !== 'stale-line-number') modes.line = Math.trunc(line);
  const feed = modes.feedMode === 'G93' ? words.take('F') : words.takeLength('F');
  const keepsFeed = modes.feedMode === 'G94' && program.modes.feedMode === 'G94';
  const needsFeed = jog || (modes.feedMode === 'G93' && moves && modes.motion !== 'G0' && modes.motion !== 'G80');
  rejectIf(needsFeed && feed === undefined, ERROR.noFeedRate);
  modes.feed = feed ?? (keepsFeed ? modes.feed : 0);
  if (!jog) {
    modes.speed = words.take('S') ?? modes.speed;
    // Grbl forgets the tool with the next line.
    modes.tool = Math.trunc(words.take('T') ?? (build.keepsTool ? modes.tool : 0));
  }
  if (codes.action === 'G4') {
    rejectIf(!words.left.has('P'), ERROR.wordMissing);
    plan.dwellSeconds = words.take('P') ?? 0;
  }
  if (codes.toolLength === 'G43.1') {
    const onlyZ = words.axes.findIndex((word) => word !== undefined) === 2;
    rejectIf(build.toolOffsetOnEveryAxis ? !words.hasAxes : !onlyZ, ERROR.toolOffsetAxis);
    plan.toolOffset = words.over(program.toolOffset);
  } else if (codes.toolLength) plan.toolOffset = ORIGIN;

  const target = targetOf(machine, plan, words);
  planAction(machine, plan, words, target);
  rejectIf(
    modes.motion === 'G80' && words.hasAxes && (moves || build.strictG80 || codes.toolLength === 'G43.1'),
    ERROR.strayAxisWords,
  );
  if (moves) planMotion(machine, plan, words, target);
  rejectIf(words.left.size > 0, ERROR.wordLeftOver);
  return plan;
}

function targetOf({ program, store, bench }: GrblMachine, { codes, modes }: Plan, words: Words): Vector {
  const incremental = modes.distance === 'G91' && bench.defect !== 'ignored-incremental';
  const origin = incremental ? program.position : workOffset({ ...program, modes }, store, bench.defect);
  return words.over(program.position, (word, axis) => word + (codes.action === 'G53' ? 0 : at(origin, axis)));
}

function planAction({ program, store, build, bench }: GrblMachine, plan: Plan, words: Words, target: Vector): void {
  const { codes, modes } = plan;
  const { action = '' } = codes;
  /** The offset that, with `other`, makes the position read as the word. */
  const readingAs = (other: Vector) => (word: number, axis: number) =>
    at(program.position, axis) - at(other, axis) - at(program.toolOffset, axis) - word;
  rejectIf((action === 'G10' || action === 'G92') && !words.hasAxes, ERROR.noAxisWords);
  rejectIf(action === 'G53' && modes.motion !== 'G0' && modes.motion !== 'G1', ERROR.g53NeedsStraight);

  if (action === 'G10') {
    const [kind, number] = [words.take('L'), words.take('P')];
    rejectIf(build.g10NeedsWords && kind === undefined && number === undefined, ERROR.wordMissing);
    const system = [modes.system, ...build.systems][Math.trunc(number ?? 0)] ?? '';
    rejectIf(!system, ERROR.noSuchSystem);
    rejectIf(kind !== 20 && (kind !== 2 || words.left.has('R')), ERROR.unsupported);
    plan.stores = [system, words.over(store.point(system), kind === 20 ? readingAs(program.g92) : undefined)];
  } else if (action === 'G92') plan.stores = [action, words.over(program.g92, readingAs(store.point(modes.system)))];
  else if (action === 'G92.1') plan.stores = ['G92', ORIGIN];
  else if (action === 'G28' || action === 'G30') {
    const stored = store.point(action);
    plan.rapids = words.hasAxes ? [target, words.over(target, (_, axis) => at(stored, axis))] : [stored];
  } else if (action.endsWith('.1') && bench.defect !== 'forgotten-g28') {
    plan.stores = [action.slice(0, -2), program.position];
  }
}

function planMotion(machine: GrblMachine, plan: Plan, words: Words, target: Vector): void {
  const { motion, feed } = plan.modes;
  rejectIf(motion !== 'G0' && feed === 0, ERROR.noFeedRate);
  const straight = motion === 'G0' || motion === 'G1';
  // grblHAL takes an arc without axes for a whole circle.
  const isCircle = !machine.build.arcNeedsAxisWords && !straight && !motion.startsWith('G38');
  rejectIf(!straight && !isCircle && !words.hasAxes, ERROR.noAxisWords);
  if (words.hasAxes || isCircle) plan.target = target;
  const stays = target.every((end, axis) => Math.fround(end) === Math.fround(at(machine.program.position, axis)));
  if (motion.startsWith('G38')) rejectIf(stays, ERROR.badTarget);
  else if (!straight) plan.helix = helixOf(machine, plan.modes, words, target, stays);
}

function helixOf(
  { program, bench, build }: GrblMachine,
  modes: Modes,
  words: Words,
  to: Vector,
  stays: boolean,
): Helix {
  const from = program.position;
  const plane = PLANES[bench.defect === 'ignored-plane' ? 0 : Number(modes.plane.slice(1)) - 17] ?? [0, 1];
  const sense = (modes.motion === 'G3') !== (bench.defect === 'wrong-arc-direction') ? 1 : -1;
  const [start, end] = [project(from, plane), project(to, plane)];
  rejectIf(build.arcNeedsAxisWords && plane.every((axis) => words.axes[axis] === undefined), ERROR.noAxisInPlane);

  const radius = words.takeLength('R');
  let center = start;
  if (radius === undefined) {
    const offsets = [...'IJK'].map((letter) => words.takeLength(letter));
    rejectIf(
      plane.every((axis) => offsets[axis] === undefined),
      ERROR.noOffsetInPlane,
    );
    center = [start[0] + (offsets[plane[0]] ?? 0), start[1] + (offsets[plane[1]] ?? 0)];
    const error = Math.abs(distance(center, end) - distance(center, start));
    rejectIf(error > 0.005 && error > Math.min(0.5, 0.001 * distance(center, start)), ERROR.badTarget);
  } else {
    rejectIf(stays, ERROR.badTarget);
    rejectIf(Math.fround(distance(start, end)) > Math.fround(2 * Math.abs(radius)), ERROR.radiusTooSmall);
    center = centerOf(start, end, radius, sense);
  }
  const angle = angleBetween(center, start, end, sense);
  const extraTurns = build.arcTakesTurns ? Math.max(0, (words.take('P') ?? 1) - 1) : 0;
  return { from, to, plane, center, sweep: sense * ((angle > 5e-7 ? angle : TURN) + extraTurns * TURN) };
}
