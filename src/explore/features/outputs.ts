import { type Features, known } from './feature.js';
import { feedMove } from './moves.js';
import { restate } from './real-time.js';
import { coolant, spindle, switchSomeOn } from './switches.js';

export const OUTPUTS: Features = {
  spindle: {
    about: 'the spindle',
    group: 'outputs',
    role: 'still',
    weight: 1.5,
    context: 0.15,
    place: 'among moves',
    choices: known('M3', 'M3', 'M4', 'M5'),
    write(program, random, code) {
      if (code === 'M5' || random.chance(0.3)) spindle(program, random, 'M3');
      spindle(program, random, code);
      if (!random.chance(0.4)) return;
      // A new speed may or may not wait for the spindle, which shows in the time of the move behind it.
      program.settle();
      program.block([`S${random.chance(0.3) ? random.pick([0, 1, 1500]) : random.integer(100, 900)}`]);
      program.doubt();
    },
  },

  coolant: {
    about: 'coolant',
    group: 'outputs',
    role: 'still',
    context: 0.08,
    choices: known('M7', 'M8', 'M9'),
    write(program, random, code) {
      if (code === 'M9' || (code === 'M7' && random.chance(0.6))) coolant(program, 'M8');
      coolant(program, code);
    },
  },

  'program-stop': {
    about: 'program stops',
    group: 'outputs',
    role: 'moves',
    weight: 1.5,
    choices: known('M0', 'M0', 'M1', 'M60'),
    simpler: ['feed'],
    write(program, random, code) {
      switchSomeOn(program, random);
      if (random.chance(0.6)) feedMove(program, random, 0.12);
      program.block([code], 'unknown');
      program.uncountReplies();
      program.leaveOpen('time');
      if (random.chance(0.35)) {
        program.doubt();
        feedMove(program, random, 0.12);
      }
      // Some firmwares hold here, and some only stop. Either way a resume goes on, with the outputs as they were.
      program.settle('unknown');
      program.step('~');
      program.settle();
    },
  },

  'program-end': {
    about: 'program ends',
    group: 'outputs',
    role: 'moves',
    weight: 1.5,
    choices: known('M2', 'M30'),
    simpler: ['feed'],
    write(program, random, code) {
      switchSomeOn(program, random);
      if (random.chance(0.6)) feedMove(program, random, 0.12);
      // Some firmwares end at the modes that their settings name.
      if (program.written.size > 0) program.doubt();
      program.block([code]);
      program.leaveOpen('time');
      for (const key of Object.keys(program.outputs)) program.expectState(key, 0, 'outputs');
      for (const [key, value] of Object.entries({ dist: 0, plan: 0, frmo: 1, coor: 1 }))
        program.expectState(key, value, 'modes');
      program.expectState('stat', program.machine.book.endState, 'atRest');
      program.settle('unknown');
      restate(program, random);
    },
  },

  tool: {
    about: 'tool numbers and changes',
    group: 'outputs',
    role: 'still',
    place: 'among moves',
    context: 0.06,
    choices: (machine) => ['T', ...known('M6', 'M61')(machine)],
    write(program, random, code) {
      const tool = random.chance(0.4) ? random.pick([0, 31, 32, 33, 255, 256]) : random.integer(1, 9);
      program.doubt();
      program.block({ M6: [`T${tool}`, 'M6'], M61: ['M61', `Q${tool}`] }[code] ?? [`T${tool}`], 'unknown');
      program.uncountReplies();
      program.settle('unknown');
      program.spoils ||= code !== 'T';
      if (code !== 'M6' || !('tool-done' in program.machine.dialect.realtime)) return;
      // The board waits for the operator, who ends the change or gives it up.
      const isGivenUp = random.chance(0.4);
      const steps = isGivenUp ? [random.pick(['realtime stop', 'reset'])] : ['realtime tool-done', 'del 0.05', '~'];
      for (const step of steps) program.step(step);
      program.settle('unknown');
      if (isGivenUp) restate(program, random);
    },
  },
};
