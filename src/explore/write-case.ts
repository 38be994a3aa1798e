import type { Phrasebook, Tuning } from '../firmware/phrasebook/phrasebook.js';
import { type Case, nameOf, type Recipe } from './case.js';
import { departureIn, FEATURES } from './features/index.js';
import { along, rounded } from './geometry.js';
import { type Machine, tunedSettings } from './machine.js';
import { BASE_MODES, codeOf, type Mode, Program, plain } from './program.js';
import { randomFrom } from './random.js';

const BASE_LINE = Object.entries(BASE_MODES)
  .map(([mode, value]) => codeOf(mode as Mode, value))
  .join(' ');

/** The line that selects the modes in which every case begins. */
export const baseLine = ({ startWords }: Phrasebook) => `${startWords} ${BASE_LINE}`;

/** How often a feature's lines settle before the next one's. Otherwise they meet in the board's queue. */
const SETTLES = 0.25;

/** Writes the lines of a recipe, and what the laws expect of them on a board with this tuning. */
export function writeCase(recipe: Recipe, machine: Machine, tuning: Tuning[]): Case {
  const program = new Program(machine, tunedSettings(machine.settings, tuning));
  for (const use of recipe) {
    const random = randomFrom(use.seed, use.plain);
    const departure = departureIn(use, machine);
    program.author = nameOf(use);
    const settles = random.chance(SETTLES);
    program.mayRefuse = departure?.kind === 'refuses';
    if (departure?.kind === 'differs') {
      program.rest();
      program.doubt();
    }
    FEATURES.get(use.feature)?.write(program, random, use.choice ?? '');
    if (settles || program.mayRefuse) program.settle();
  }
  program.mayRefuse = false;
  program.close();
  return { recipe, stages: program.stages, moves: program.moves, ...tidyAfter(program), spoils: program.spoils };
}

function tidyAfter(program: Program): Pick<Case, 'clear' | 'tidy'> {
  const { machine, undoLines, acts, needsClearing, written, moves, atOrigin } = program;
  const { book, room } = machine;
  if (!acts) return { clear: [], tidy: undoLines };
  const clears = needsClearing && !room;
  const rest = [...undoLines, ...(moves ? [lineHome(machine)] : []), ...atOrigin];
  return {
    clear: clears ? book.clear : written.size > 0 ? book.settings.beforeWrite : [],
    tidy: [baseLine(book), ...rest, ...(moves ? [baseLine(book)] : [])],
  };
}

/** On a machine it goes at a feed that takes a second to cross the room. */
export function lineHome({ axes, origin, room }: Machine): string {
  const moving = axes.filter((axis) => !room || along(room, axis) > 0);
  const words = moving.map((axis) => axis.toUpperCase() + plain(rounded(along(origin, axis), 4)));
  if (!room) return `G53 G0 ${words.join(' ')}`;
  return `G53 G1 ${words.join(' ')} F${Math.ceil(60 * Math.min(...moving.map((axis) => along(room, axis))))}`;
}
