import type { Tuning } from '../firmware/phrasebook/phrasebook.js';
import { type Case, nameOf, type Recipe } from './case.js';
import { departureIn, FEATURES } from './features/index.js';
import { type Machine, tunedSettings } from './machine.js';
import { Program } from './program.js';
import { randomFrom } from './random.js';
import { tidyAfter } from './tidy.js';

/** How often a feature's lines settle before the next one's. Otherwise they meet in the board's queue. */
const SETTLES = 0.25;

/** Writes the lines of a recipe, and what the laws expect of them on a board with this tuning. */
export function writeCase(recipe: Recipe, machine: Machine, tuning: Tuning[]): Case {
  const program = new Program(machine, tunedSettings(machine.settings, tuning));
  const lineCounts: number[] = [];
  for (const use of recipe) {
    const random = randomFrom(use.seed, use.plain);
    const departure = departureIn(use, machine);
    program.begin(nameOf(use), use.omits);
    const settles = random.chance(SETTLES);
    program.mayRefuse = departure?.kind === 'refuses';
    if (departure?.kind === 'differs') {
      program.rest();
      program.doubt();
    }
    FEATURES.get(use.feature)?.write(program, random, use.choice ?? '');
    if (settles || program.mayRefuse) program.settle();
    lineCounts.push(program.lineCount);
  }
  program.mayRefuse = false;
  program.begin(program.author);
  program.close();
  return {
    recipe,
    lineCounts,
    stages: program.stages,
    moves: program.moves,
    ...tidyAfter(program),
    spoils: program.spoils,
  };
}
