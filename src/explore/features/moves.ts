import { along, axesMoved, isRotary, lengthOf, type Point, pointOf } from '../geometry.js';
import { reachOf } from '../machine.js';
import { type Program, plain } from '../program.js';
import type { Random } from '../random.js';
import { type Features, known } from './feature.js';

/** Long enough to be seen in several reports, and short enough for many cases. */
export const MOVE_SECONDS = [0.12, 0.35] as const;

export const decimalsFrom = (random: Random) => (random.chance(0.6) ? random.integer(2, 4) : 1);

/** One axis, or by chance more. */
export function someAxes(axes: string[], random: Random): string[] {
  const first = random.pick(axes);
  const more = axes.filter(() => random.chance(0.35));
  return axes.filter((axis) => axis === first || more.includes(axis));
}

/** A point about so far away on these axes, within reach. */
export function pointNear(program: Program, random: Random, axes: string[], distance: number): Point {
  const shares = axes.map(() => random.sign() * random.between(0.3, 1));
  return pointOf(axes, (axis) => {
    const [low, high] = reachOf(program.machine, axis);
    const here = along(program.at, axis);
    const step = (distance * (shares[axes.indexOf(axis)] ?? 0)) / Math.hypot(...shares);
    const inside = [here + step, here - step].find((to) => to >= low && to <= high);
    return inside ?? (high - here > here - low ? (here + high) / 2 : (here + low) / 2);
  });
}

/** The words for a point, with more decimals if rounding would lose the move or leave the reach. */
export function aimAt(program: Program, target: Point, decimals: number, frame?: 'machine') {
  const rough = program.aim(target, decimals, frame);
  const isLost = lengthOf([program.at, rough.to]) < lengthOf([program.at, { ...program.at, ...target }]) / 2;
  return isLost || !program.fits([rough.to]) ? program.aim(target, 4, frame) : rough;
}

/** A straight move at a feed that makes it last about so many seconds. */
export function feedMove(
  program: Program,
  random: Random,
  seconds: number,
  axes = program.linearAxes,
  onAll = false,
): void {
  const chosen = onAll ? axes : someAxes(axes, random);
  const top = program.topFeed(chosen, seconds);
  const distance = Math.min(random.size(0.3, 8) * (chosen.every(isRotary) ? 8 : 1), (top * seconds) / 60);
  const { words, to } = aimAt(program, pointNear(program, random, chosen, distance), decimalsFrom(random));
  const feed = Math.min(top, (60 * Math.max(lengthOf([program.at, to]), 0.05)) / seconds);
  program.move({ code: 'G1', words, points: [program.at, to], feed, isTerse: random.chance(0.4) });
}

/** As fast as may be: a rapid on a bare board, and a feed on a machine. */
export function goTo(program: Program, target: Point, decimals: number): void {
  const { words, to } = program.aim(target, decimals);
  const points = [program.at, to];
  if (program.machine.room)
    program.move({ code: 'G1', words, points, feed: program.topFeed(Object.keys(target), 0.5) });
  else program.move({ code: 'G0', words, points });
}

/** Far enough from machine zero for a float to lose its last digits, in under a second. */
export function goFar(program: Program, random: Random): void {
  const axes = program.linearAxes.filter((axis) => axis !== 'z');
  const rate = Math.min(...axes.map((axis) => program.paceOf(axis)?.rapidRate ?? 0));
  const farthest = (axis: string) => Math.min(reachOf(program.machine, axis)[1] - 10, rate / 80);
  const target = pointOf(axes, (axis) => random.between(0.3, 1) * farthest(axis));
  goTo(program, target, decimalsFrom(random));
}

/** Many short moves at one feed, straight on or in zigzags. Some chains are longer than a planner. */
export function polyline(program: Program, random: Random, seconds: number, most = 60): void {
  const count = random.chance(0.4) ? Math.round(random.size(6, most)) : random.integer(2, 4);
  const axes = someAxes(program.linearAxes, random);
  const top = program.topFeed(axes, Math.max(seconds / count, 0.1));
  const distance = Math.min(random.size(0.05, 0.8), (top * seconds) / count / 60);
  const [isZigzag, direction] = [random.chance(0.5), pointNear(program, random, axes, distance * count)];
  const from = program.at;
  for (let index = 1; index <= count; index++) {
    const ahead = pointOf(
      axes,
      (axis) => along(from, axis) + ((along(direction, axis) - along(from, axis)) * index) / count,
    );
    const { words, to } = program.aim(isZigzag ? pointNear(program, random, axes, distance) : ahead, 3);
    const feed = (60 * distance * count) / seconds;
    if (axesMoved([program.at, to]).length > 0)
      program.move({ code: 'G1', words, points: [program.at, to], feed, isTerse: true });
  }
}

/** Two builds are compared best in the speed of a move that has its stage to itself. */
export function byItself(program: Program, write: () => void): void {
  program.rest();
  write();
  program.settle();
}

export function jog(program: Program, random: Random, seconds: number): void {
  program.locate();
  program.rest();
  const axes = someAxes(program.linearAxes, random);
  const top = program.topFeed(axes, seconds);
  const target = pointNear(program, random, axes, Math.min(random.size(0.5, 6), (top * seconds) / 60));
  // A jog has modes of its own, which must not outlast it.
  const modes = { ...program.modes };
  const flips = [random.chance(0.4) && 'dist', random.chance(0.3) && 'unit'] as const;
  const own = flips.flatMap((mode) => {
    if (!mode) return [];
    program.modes[mode] = 1 - modes[mode];
    return mode === 'dist' ? `G9${program.modes.dist}` : `G2${program.modes.unit}`;
  });
  program.modes.frmo = 1;
  const { words, to } = aimAt(program, target, decimalsFrom(random));
  const points = [program.at, to];
  const rate = program.feedWord(points, Math.min(top, (60 * lengthOf(points)) / seconds));
  Object.assign(program.modes, modes);
  program.send(`${program.machine.book.jog}${[...own, ...words, rate.word].join(' ')}`);
  program.follow(points, rate.feed);
}

/** A move whose feed is above the limit of its axes, and that is long enough to reach that limit. */
export function overFeed(program: Program, random: Random): void {
  const axes = someAxes(
    program.linearAxes.filter((axis) => axis !== 'z'),
    random,
  );
  const top = program.topFeed(axes, 0.6);
  const { words, to } = aimAt(program, pointNear(program, random, axes, top / 170), 1);
  const feed = top * random.size(2, 50);
  byItself(program, () => program.move({ code: 'G1', words, points: [program.at, to], feed }));
}

const seconds = (random: Random) => random.between(...MOVE_SECONDS);

export const MOVES: Features = {
  feed: {
    about: 'straight feeds',
    group: 'motion',
    role: 'moves',
    weight: 0.1,
    onMachine: true,
    write: (program, random) => feedMove(program, random, seconds(random)),
  },

  rapid: {
    about: 'rapids',
    group: 'motion',
    role: 'moves',
    weight: 0.1,
    simpler: ['feed'],
    write(program, random) {
      const axes = someAxes(random.chance(0.3) ? program.axes : program.linearAxes, random);
      const distance = Math.min(random.size(0.3, 25), program.topFeed(axes, 0.6) / 200);
      const { words, to } = aimAt(program, pointNear(program, random, axes, distance), decimalsFrom(random));
      program.move({ code: 'G0', words, points: [program.at, to], isTerse: random.chance(0.4) });
    },
  },

  far: {
    about: 'positions far from zero',
    group: 'motion',
    role: 'moves',
    weight: 0.2,
    simpler: ['feed', 'rapid'],
    write: goFar,
  },

  tiny: {
    about: 'moves of a few steps, of less than one, and of none',
    group: 'motion',
    role: 'moves',
    onMachine: true,
    simpler: ['feed'],
    choices: () => ['none', 'under a step', 'a few steps', 'slowly'],
    write(program, random, choice) {
      const axis = random.pick(program.linearAxes);
      const steps = { none: 0, 'under a step': random.between(0.1, 0.9) }[choice] ?? random.between(1, 6);
      const distance = steps * (program.paceOf(axis)?.step ?? 0);
      const usual = random.size(0.05, 1) * program.topFeed([axis], 0.3);
      const feed = choice === 'slowly' ? (60 * distance) / MOVE_SECONDS[0] : usual;
      program.leaveOpen('time');
      for (let count = random.chance(0.4) ? random.integer(2, 5) : 1; count > 0; count--) {
        const { words, to } = program.aim(pointNear(program, random, [axis], distance), 4);
        program.move({ code: 'G1', words, points: [program.at, to], feed });
      }
    },
  },

  polyline: {
    about: 'chains of short moves',
    group: 'motion',
    role: 'moves',
    onMachine: true,
    simpler: ['feed'],
    write: (program, random) => polyline(program, random, 1.5 * seconds(random)),
  },

  'over-feed': {
    about: "feeds above an axis's limit",
    group: 'motion',
    role: 'moves',
    weight: 0.5,
    simpler: ['feed'],
    write: overFeed,
  },

  rotary: {
    about: 'rotary axes, alone and with linear ones',
    group: 'motion',
    role: 'moves',
    weight: 1.2,
    simpler: ['feed'],
    choices: ({ axes }) => (axes.some(isRotary) ? ['alone', 'with others'] : []),
    write(program, random, choice) {
      const rotary = program.axes.filter(isRotary);
      if (choice === 'alone') return byItself(program, () => feedMove(program, random, seconds(random), rotary));
      const axes = [random.pick(program.linearAxes), random.pick(rotary)];
      const { words, to } = aimAt(program, pointNear(program, random, axes, random.size(1, 6)), decimalsFrom(random));
      const points = [program.at, to];
      const feed = random.chance(0.3) ? undefined : (60 * lengthOf(points)) / seconds(random);
      byItself(program, () => program.move({ code: feed === undefined ? 'G0' : 'G1', words, points, feed }));
    },
  },

  'machine-move': {
    about: 'moves in machine coordinates',
    group: 'offsets',
    role: 'moves',
    onMachine: true,
    needs: ['G53'],
    simpler: ['feed'],
    write(program, random) {
      // The standard gives G53 no meaning under G91.
      if (program.isRelative) program.setMode('dist', 0, true);
      const axes = someAxes(program.linearAxes, random);
      const top = program.topFeed(axes, 0.3);
      const target = pointNear(program, random, axes, Math.min(random.size(0.3, 6), top / 200));
      const { words, to } = aimAt(program, target, decimalsFrom(random), 'machine');
      const points = [program.at, to];
      // In a case that the laws no longer follow, the machine may be far from where it is taken to be.
      const isRapid = (random.chance(0.4) || !program.isKnown) && !program.machine.room;
      const feed = isRapid ? undefined : Math.min(top, (60 * Math.max(lengthOf(points), 0.05)) / seconds(random));
      program.move({ code: isRapid ? 'G0' : 'G1', words: ['G53', ...words], points, feed });
    },
  },

  dwell: {
    about: 'dwells',
    group: 'modes',
    role: 'moves',
    weight: 0.6,
    onMachine: true,
    needs: ['G4'],
    write(program, random) {
      const time = Number((random.chance(0.3) ? random.size(0.001, 0.1) : random.between(0.2, 0.4)).toFixed(3));
      program.block(['G4', `P${plain(time)}`]);
      program.wait(time);
    },
  },

  jog: {
    about: 'jogs',
    group: 'real time',
    role: 'moves',
    weight: 1,
    onMachine: true,
    simpler: ['feed'],
    choices: ({ book }) => (book.jog ? [''] : []),
    write(program, random) {
      jog(program, random, seconds(random));
      program.settle();
    },
  },

  spline: {
    about: 'splines',
    group: 'motion',
    role: 'moves',
    choices: known('G5', 'G5.1'),
    write(program, random, code) {
      program.locate();
      if (program.modes.plan !== 0) program.setMode('plan', 0);
      const size = random.size(0.5, 4);
      const { words, to } = aimAt(program, pointNear(program, random, ['x', 'y'], size), 3);
      const letters = code === 'G5' ? [...'ijpq'] : [...'ij'];
      const handles = letters.map(
        (letter) => program.length(letter, random.sign() * random.between(0.2, 1) * size, 2).word,
      );
      program.leaveOpen('path', 'time');
      const feed = Math.min(program.topFeed(['x', 'y'], 0.3), 300 * size);
      program.move({ code, words: [...words, ...handles], points: [program.at, to], feed });
      if (code !== 'G5' || !random.chance(0.4)) return;
      // A G5 that follows another may leave out I and J, and then goes on in the same direction.
      const next = aimAt(program, pointNear(program, random, ['x', 'y'], size), 3);
      program.move({ code, words: [...next.words, ...handles.slice(2)], points: [program.at, next.to], feed });
    },
  },
};
