import { OUTPUT_KEYS } from '../../board/vocabulary.js';
import type { Program } from '../program.js';
import type { Random } from '../random.js';
import { type Features, known } from './feature.js';
import { feedMove } from './moves.js';
import { restate } from './real-time.js';

const SPINDLE = ['M5', 'M3', 'M4'];

function expectOutputs(program: Program, outputs: Partial<Program['outputs']>): void {
  Object.assign(program.outputs, outputs);
  // A spindle takes its time to get up to speed.
  program.leaveOpen('time');
  program.wait(0.3);
}

function spindle(program: Program, random: Random, code: string): void {
  const speed = random.chance(0.5) ? random.integer(10, 900) : 500;
  program.block(code === 'M5' ? [code] : [code, `S${speed}`]);
  program.undo('M5');
  expectOutputs(program, { [OUTPUT_KEYS.spindle]: SPINDLE.indexOf(code) });
}

function coolant(program: Program, code: string): void {
  const { flood, mist } = OUTPUT_KEYS;
  program.block([code]);
  program.undo('M9');
  expectOutputs(program, code === 'M9' ? { [flood]: 0, [mist]: 0 } : { [code === 'M8' ? flood : mist]: 1 });
}

/** What a stop or an end does to the outputs shows only if some are on. */
function switchSomeOn(program: Program, random: Random): void {
  if (random.chance(0.6)) spindle(program, random, 'M3');
  if (random.chance(0.4) && program.machine.codes.includes('M8')) coolant(program, 'M8');
  if (random.chance(0.6)) feedMove(program, random, 0.12);
}

export const OUTPUTS: Features = {
  spindle: {
    about: 'the spindle',
    group: 'outputs',
    role: 'still',
    weight: 1.5,
    choices: known('M3', 'M3', 'M4', 'M5'),
    write(program, random, code) {
      if (code === 'M5' || random.chance(0.3)) spindle(program, random, 'M3');
      spindle(program, random, code);
      if (random.chance(0.3)) program.block([`S${random.integer(100, 900)}`]);
    },
  },

  coolant: {
    about: 'coolant',
    group: 'outputs',
    role: 'still',
    choices: known('M7', 'M8', 'M9'),
    write(program, _, code) {
      if (code === 'M9') coolant(program, 'M8');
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
      program.block([code], 'unknown');
      program.uncountReplies();
      program.leaveOpen('time');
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
      // Some firmwares end at the modes that their settings name.
      if (program.written.size > 0) program.doubt();
      program.block([code]);
      program.leaveOpen('time');
      for (const key of Object.keys(program.outputs)) program.expectState(key, 0, 'outputs');
      for (const [key, value] of Object.entries({ dist: 0, plan: 0, frmo: 1, coor: 1 }))
        program.expectState(key, value, 'modes');
      program.expectState('stat', program.machine.book.endState, 'atRest');
      program.settle('unknown');
      for (const key of Object.keys(program.outputs)) program.outputs[key] = 0;
      restate(program, random);
    },
  },

  tool: {
    about: 'tool numbers and changes',
    group: 'outputs',
    role: 'still',
    weight: 0.7,
    choices: (machine) => ['T', ...known('M6', 'M61')(machine)],
    write(program, random, code) {
      const tool = random.chance(0.4) ? random.pick([0, 31, 32, 33, 255, 256]) : random.integer(1, 9);
      program.doubt();
      program.block({ M6: [`T${tool}`, 'M6'], M61: ['M61', `Q${tool}`] }[code] ?? [`T${tool}`], 'unknown');
      program.uncountReplies();
      program.settle('unknown');
      program.spoils ||= code !== 'T';
    },
  },
};
