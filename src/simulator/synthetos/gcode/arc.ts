import {
  angleBetween,
  centerOf,
  chordEnds,
  chordWithin,
  distance,
  PLANES,
  type Point,
  project,
  TURN,
} from '../../motion/circle.js';
import { at } from '../../motion/vector.js';
import type { SynthetosMachine } from '../machine.js';
import { Refusal, STATUS } from '../status.js';
import type { Block } from './block.js';
import { feedMinutes, queueMove } from './moves.js';
import { axisWords, targetOf, toMillimetres } from './targets.js';

const SMALLEST_RADIUS = 0.1;
const SHORTEST_SEGMENT_MINUTES = 10 / 60_000;
const EPSILON = 1e-5;
const MOVE_TOO_SHORT = 201;
const NEGATIVE_P = 163;

/** G2 and G3. The arc is cut into straight segments as the planner has room for them. */
export function arc(machine: SynthetosMachine, block: Block, motion: number): void {
  const { program, traits, defect } = machine;
  const { modes } = program;
  const wordless = axisWords(machine, block).length === 0 && ![...'IJKR'].some((letter) => block.words.has(letter));
  if (wordless && traits.cycleOpensOn !== 'line') return;
  if (modes.feed <= 0) throw new Refusal(STATUS.noFeedRate);
  if (wordless) throw new Refusal(MOVE_TOO_SHORT);

  const plane = PLANES[defect === 'ignored-plane' ? 0 : modes.plane] ?? [0, 1];
  const offset = machine.workOffset();
  const [from, to] = [program.target, targetOf(machine, block, offset)];
  const [start, end] = [project(from, plane), project(to, plane)];
  const hasEndpoint = plane.some((axis) => block.words.has('XYZ'.charAt(axis)));
  // In the XZ plane both firmwares turn the opposite way to the standard.
  const reversed = (modes.plane === 1) !== (defect === 'wrong-arc-direction');
  const sense = (motion === 3) !== reversed ? 1 : -1;
  const extraTurns = Math.floor(block.words.get('P') ?? 0);
  if (extraTurns < 0) throw new Refusal(NEGATIVE_P);

  const radiusWord = block.words.get('R');
  if (radiusWord !== undefined && !hasEndpoint) throw new Refusal(STATUS.arcWithoutEndpoint);
  const center =
    radiusWord === undefined
      ? centerFromOffsets(machine, block, plane, start, motion)
      : centerFromRadius(start, end, toMillimetres(machine, radiusWord), sense);
  modes.motion = motion;
  const radius = distance(center, start);
  const error = Math.abs(distance(center, end) - radius);
  if (!(error <= 1 && (error <= 0.005 || error <= radius * 0.001))) refuse(machine, traits.statuses.badArcCenter);

  const closed = distance(start, end) < EPSILON;
  const turns = hasEndpoint ? extraTurns + Number(closed && traits.closesArcs) : Math.max(1, extraTurns);
  const sweep = (closed ? 0 : angleBetween(center, start, end, sense)) + turns * TURN;
  const length = Math.hypot(sweep * radius, at(to, 3 - plane[0] - plane[1]) - at(from, 3 - plane[0] - plane[1]));
  if (length < EPSILON) throw new Refusal(MOVE_TOO_SHORT);

  const minutes = feedMinutes(machine, length);
  const chord = chordWithin(machine.setting('ct'), radius);
  const count = Math.max(1, Math.floor(Math.min(length / chord, minutes / SHORTEST_SEGMENT_MINUTES)));

  function* segments() {
    let last = from;
    for (const next of chordEnds({ from, to, plane, center, sweep: sense * sweep }, count)) {
      yield queueMove(machine, last, next, offset, minutes / count);
      last = next;
    }
    if (program.planner.pending === 0) machine.drained(program.planner);
  }

  machine.openCycle();
  program.target = to;
  program.arc = segments();
}

function centerFromOffsets(machine: SynthetosMachine, block: Block, plane: Point, start: Point, motion: number): Point {
  const { program, traits } = machine;
  const words = plane.map((axis) => block.words.get('IJK'.charAt(axis)));
  const absolute = program.modes.arcDistance === 0;
  if (absolute && words.includes(undefined)) throw new Refusal(STATUS.arcWithoutOffsets);
  const along = (side: 0 | 1) => toMillimetres(machine, words[side] ?? 0) + (absolute ? 0 : start[side]);
  const center: Point = [along(0), along(1)];
  if (distance(center, start) >= EPSILON) return center;
  program.modes.motion = motion;
  return refuse(
    machine,
    STATUS.arcWithoutOffsets in traits.arcAlarms ? STATUS.arcWithoutOffsets : traits.statuses.badArcCenter,
  );
}

function refuse(machine: SynthetosMachine, status: number): never {
  const alarm = machine.traits.arcAlarms[status];
  if (alarm) machine.fault(status, alarm);
  throw new Refusal(status);
}

function centerFromRadius(start: Point, end: Point, radius: number, sense: number): Point {
  if (Math.abs(radius) < SMALLEST_RADIUS) throw new Refusal(STATUS.arcRadiusTooSmall);
  if (distance(start, end) < EPSILON) throw new Refusal(STATUS.arcEndsAtStart);
  return centerOf(start, end, radius, sense);
}
