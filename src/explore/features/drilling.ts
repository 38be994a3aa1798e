import { along, pointOf } from '../geometry.js';
import type { Program } from '../program.js';
import type { Random } from '../random.js';
import { type Features, known } from './feature.js';
import { aimAt, pointNear, someAxes } from './moves.js';

/** One or two holes. The standard tells where a cycle ends and how deep it goes. */
export function drill(program: Program, random: Random, code: string, mostFeed = 900): void {
  program.locate();
  if (program.modes.frmo === 0) program.setMode('frmo', 1);
  const third = 'zyx'[program.modes.plan] ?? 'z';
  const across = ['x', 'y', 'z'].filter((axis) => axis !== third);
  const start = along(program.at, third);
  const zero = along(program.offset, third);
  const [clearance, depth] = [random.between(0.3, 0.8) * (random.chance(0.25) ? 1 : -1), random.between(0.4, 1.2)];
  const plane = program.length('r', program.isRelative ? clearance : start + clearance - zero, 2);
  const top = plane.mm + (program.isRelative ? start : zero);
  const floor = program.length(third, program.isRelative ? -depth : top - depth - zero, 2);
  const bottom = floor.mm + (program.isRelative ? top : zero);
  const retract = program.machine.codes.includes('G99') && random.chance(0.5) ? 'G99' : 'G98';
  const end = retract === 'G99' ? top : Math.max(start, top);
  const extras = [
    ...(['G82', 'G86', 'G89'].includes(code) ? ['P0.05'] : []),
    ...(['G83', 'G73'].includes(code) ? [program.length('q', depth * random.between(0.3, 1.2), 2).word] : []),
  ];
  const hole = (lead: string[], more: string[], repeats: number) => {
    const from = program.at;
    const { words, to } = aimAt(
      program,
      pointNear(program, random, someAxes(across, random), random.size(0.3, 1.5)),
      2,
    );
    const times = program.isRelative ? repeats : 1;
    const over = pointOf(
      program.machine.axes,
      (axis) => along(from, axis) + times * (along(to, axis) - along(from, axis)),
    );
    program.block([...lead, ...words, ...more, ...(repeats > 1 ? [`L${repeats}`] : [])]);
    for (const height of [Math.max(start, top), bottom, end])
      program.follow([program.at, { ...over, [third]: height }]);
  };
  const feed = program.feedWord([], Math.min(mostFeed, program.topFeed([third], 0.2) / 4)).word;
  program.leaveOpen('time');
  program.wait(1);
  // G86 stops and starts the spindle.
  if (code === 'G86') program.doubt();
  hole([retract, code], [floor.word, plane.word, ...extras, feed], random.chance(0.35) ? 2 : 1);
  if (random.chance(0.4)) {
    // The standard measures a relative R from where the cycle began, and firmwares differ in what that is by now.
    if (program.isRelative) program.doubt();
    hole([], [], 1);
  }
  program.undo('G80 G98');
  program.forgetMotion();
  if (random.chance(0.5)) program.block(['G80']);
}

export const DRILLING: Features = {
  drill: {
    about: 'canned cycles',
    group: 'motion',
    role: 'moves',
    weight: 1.2,
    choices: known('G81', 'G82', 'G83', 'G73', 'G85', 'G86', 'G89'),
    write: (program, random, code) => drill(program, random, code),
  },
};
