import { type Arc, along, arcPoints, isRotary, lengthOf, PLANES, type Point, pointOf } from '../geometry.js';
import type { Machine } from '../machine.js';
import type { Program } from '../program.js';
import type { Random } from '../random.js';
import type { Features } from './feature.js';
import { byItself, decimalsFrom, feedMove, goFar, goTo, MOVE_SECONDS, pointNear } from './moves.js';

const TURN = 2 * Math.PI;
const TRIES = 12;
const NEAR_ZERO = 20;
const CENTRE_LETTERS: Record<string, string> = { x: 'i', y: 'j', z: 'k' };

const planeAxes = (program: Program) => [...(PLANES[program.modes.plan] ?? 'xyz')] as [string, string, string];
const hasPlane = ({ axes }: Machine, choices: string[]) => (axes.includes('x') && axes.includes('y') ? choices : []);

/** An arc from where the machine is that stays within reach, with its centre on round numbers. */
function drawArc(program: Program, random: Random, sweep: number, seconds: number, decimals: number) {
  const [u, v] = planeAxes(program);
  const longest = (program.topFeed([u, v], seconds) * seconds) / 60;
  const isHelix = random.chance(0.3) && program.linearAxes.length > 2;
  const quadrant = random.chance(0.6) ? undefined : random.integer(0, 3);
  let radius = Math.min(random.size(0.3, 4), longest / Math.abs(sweep));
  for (let tries = 0; tries < TRIES; tries++, radius *= 0.85) {
    const angle = quadrant === undefined ? random.between(0, TURN) : ((quadrant + tries) * TURN) / 4;
    const parts = { [u]: radius * Math.cos(angle), [v]: radius * Math.sin(angle) };
    const places = radius < 0.3 ? 4 : decimals;
    const toCentre = pointOf([u, v], (axis) => program.length('i', along(parts, axis), places).mm);
    const rise = isHelix ? random.sign() * random.between(0.2, 1) * radius : 0;
    const arc: Arc = { plane: program.modes.plan, toCentre, sweep, rise };
    const points = arcPoints(program.at, arc);
    if (program.fits(points) && Math.hypot(...Object.values(toCentre)) > 0.02) return { arc, points };
  }
  return undefined;
}

function centreWords(program: Program, random: Random, { toCentre }: Pick<Arc, 'toCentre'>): string[] {
  const { at, offset, hasAbsoluteCentres, scale, isDiameter } = program;
  const leavesOutZero = random.chance(0.5) && !hasAbsoluteCentres;
  return Object.entries(toCentre)
    .filter(([, mm]) => mm !== 0 || !leavesOutZero)
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([axis, mm]) => {
      const from = hasAbsoluteCentres ? along(at, axis) - along(offset, axis) : 0;
      return program.length(CENTRE_LETTERS[axis] ?? '', from + mm, 4, isDiameter ? 1 : scale[axis]).word;
    });
}

function writeArc(
  program: Program,
  arc: Arc,
  points: Point[],
  words: string[],
  seconds: number,
  isTerse = false,
): void {
  const [u, v] = planeAxes(program);
  const isMirrored = (program.scale[u] ?? 1) * (program.scale[v] ?? 1) < 0;
  const code = arc.sweep > 0 !== isMirrored ? 'G3' : 'G2';
  const feed = Math.min((60 * lengthOf(points)) / seconds, program.topFeed(program.linearAxes, 2 * seconds));
  program.move({ code, words, points, feed, isTerse });
}

export function arcMove(program: Program, random: Random, form: string, seconds: number): void {
  program.locate();
  const [u, v, third] = planeAxes(program);
  // Near a half or a whole turn, the last digit of R decides where the centre is.
  const byRadius = random.chance(0.4) ? random.between(0.56, 0.85) : random.between(0.1, 0.44);
  const byCentre = random.chance(0.5) ? random.between(0.03, 0.97) : random.pick([0.25, 0.5, 0.75]);
  const edge = random.pick([random.size(0.002, 0.03), 1 - random.size(0.004, 0.03)]);
  const turns = { radius: byRadius, 'nearly none or all': edge }[form] ?? byCentre;
  const drawn = drawArc(program, random, random.sign() * turns * TURN, seconds, decimalsFrom(random));
  if (!drawn) {
    feedMove(program, random, seconds);
    return;
  }
  const { arc, points } = drawn;
  const axes = program.machine.axes.filter((axis) => axis === u || axis === v || (axis === third && arc.rise !== 0));
  const staysPut = (axis: string) => Math.abs(along(points.at(-1), axis) - along(program.at, axis)) < 1e-6;
  const named = random.chance(0.6) ? axes.filter((axis) => !staysPut(axis)) : axes;
  const end = pointOf(named, (axis) => along(points.at(-1), axis));
  const { words, to } = program.aim(end, 4);
  const radius = Math.hypot(...Object.values(arc.toCentre)) * (turns > 0.5 ? -1 : 1);
  const shape = form === 'radius' ? [program.length('r', radius, 4).word] : centreWords(program, random, arc);
  writeArc(program, arc, [...points.slice(0, -1), to], [...words, ...shape], seconds, random.chance(0.3));
}

function circle(program: Program, random: Random, form: string): void {
  const [u, v, third] = planeAxes(program);
  const axes = program.machine.axes.filter((axis) => axis === u || axis === v);
  const seconds = random.between(0.16, 0.24);
  const decimals = decimalsFrom(random);
  // The end point is the start only if the same words name both.
  if (axes.some((axis) => !program.wordForHere(axis)))
    goTo(program, pointNear(program, random, axes, Math.min(1, program.topFeed(axes, 0.2) / 600)), decimals);
  const turns = form === 'turns' ? random.integer(2, 3) : 1;
  const drawn = drawArc(program, random, random.sign() * turns * TURN, seconds, decimals);
  if (!drawn) return;
  const { arc, points } = drawn;
  const rise = program.aim(arc.rise === 0 ? {} : { [third]: along(points.at(-1), third) }, 3);
  const words = [
    ...(form === 'no end point' || (form === 'turns' && random.chance(0.5))
      ? []
      : axes.flatMap((axis) => program.wordForHere(axis) ?? [])),
    ...rise.words,
    ...centreWords(program, random, arc),
    ...(turns > 1 ? [`P${turns}`] : []),
  ];
  // A circle ends where it starts, so among other moves a missing one hardly shows.
  byItself(program, () => writeArc(program, arc, [...points.slice(0, -1), rise.to], words, seconds));
}

/**
 * Arcs at the limits of what a firmware takes, where each has tolerances of its own. For each: the length of the chord,
 * and the radius or the distance to the centre along the chord, in mm.
 */
const EDGE_ARCS: Record<string, (random: Random) => { chord: number; radius?: number; centre?: number }> = {
  tiny: (random) => {
    const chord = random.size(0.0004, 0.08);
    return random.chance(0.5) ? { chord, radius: chord * random.size(0.6, 20) } : { chord, centre: chord / 2 };
  },
  'huge radius': (random) => ({ chord: random.size(0.01, 3), radius: random.size(50, 50_000) }),
  'half turn by radius': (random) => {
    const chord = random.integer(2, 20) / 10;
    return { chord, radius: chord / 2 + (random.chance(0.5) ? random.sign() * random.size(0.0001, 0.02) : 0) };
  },
  'end off the arc': (random) => {
    const chord = random.between(1, 3);
    return { chord, centre: chord / 2 + random.sign() * random.size(0.0005, 0.4) };
  },
};

function edgeArc(program: Program, random: Random, kind: string): void {
  program.locate();
  const { chord = 1, radius, centre = 0 } = EDGE_ARCS[kind]?.(random) ?? {};
  const [u, v, third] = planeAxes(program);
  const [axis, sign] = [random.pick([u, v]), random.sign()];
  const others = random.chance(0.3) ? [random.pick([third, ...program.axes.filter(isRotary)])] : [];
  const target = { ...pointNear(program, random, others, 0.5), [axis]: along(program.at, axis) + sign * chord };
  const { words, to } = program.aim(target, 4);
  const toCentre = pointOf([u, v], (one) => (one === axis ? sign * centre : 0));
  const shape = radius ? [program.length('r', radius, 4).word] : centreWords(program, random, { toCentre });
  const feed = Math.min(program.topFeed([u, v], 0.3), 100 + 500 * chord);
  const code = random.pick(['G2', 'G3']);
  program.rest();
  program.doubt();
  program.move({ code, words: [...words, ...shape], points: [program.at, to], feed, answer: 'unknown' });
  program.forgetMotion();
  program.recover();
}

export const ARCS: Features = {
  'edge-arc': {
    about: 'arcs at the limits of size and tolerance',
    group: 'motion',
    role: 'moves',
    burst: 4,
    needs: ['G2', 'G3'],
    simpler: ['feed', 'arc'],
    choices: (machine) => (machine.axes.includes('z') ? hasPlane(machine, Object.keys(EDGE_ARCS)) : []),
    write: edgeArc,
  },

  arc: {
    about: 'arcs and helices, by centre and by radius',
    group: 'motion',
    role: 'moves',
    weight: 0.5,
    onMachine: true,
    needs: ['G2', 'G3'],
    simpler: ['feed'],
    choices: (machine) => hasPlane(machine, ['centre', 'radius', 'nearly none or all']),
    write: (program, random, form) => arcMove(program, random, form, random.between(...MOVE_SECONDS)),
  },

  circle: {
    about: 'full circles',
    group: 'motion',
    role: 'moves',
    weight: 1,
    onMachine: true,
    burst: 6,
    needs: ['G2', 'G3'],
    simpler: ['feed', 'arc'],
    choices: (machine) =>
      hasPlane(machine, ['end point', 'end point', 'end point', 'end point', 'no end point', 'turns']),
    write(program, random, form) {
      program.locate();
      if (!planeAxes(program).every((axis, index) => index === 2 || program.axes.includes(axis))) return;
      // Whether the end is taken for the start is a matter of rounding, which is coarser far from zero.
      const isNear = Math.abs(along(program.at, 'x')) < NEAR_ZERO;
      if (random.next() < 0.5 && isNear && !program.machine.room) goFar(program, random);
      circle(program, random, form);
    },
  },
};
