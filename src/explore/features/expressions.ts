import { EXPRESSIONS, type Machine } from '../machine.js';
import { type Program, plain } from '../program.js';
import type { Random } from '../random.js';
import type { Features } from './feature.js';

// LinuxCNC's expressions and parameters. Another build is their judge.

const OPERATORS = '+ - * / ** MOD EQ NE GT GE LT LE AND OR XOR'.split(' ');
const FUNCTIONS = 'ABS ACOS ASIN COS EXP FIX FUP LN ROUND SIN SQRT TAN'.split(' ');
const NUMBERS = [0, 1, 2, 3, 7, -2, -7, 0.5, -0.5, 2.5, -2.5, 30, 90];
const named = (names: string) => names.split(' ').map((name) => `<_${name}>`);
const triples = (...firsts: number[]) => firsts.flatMap((first) => [first, first + 1, first + 2]);
/** In groups that fit one line. */
const PARAMETERS: Record<string, (string | number)[]> = {
  positions: [...named('x y z abs_x abs_y abs_z'), ...triples(5420)],
  'probe and homes': [...triples(5061, 5161, 5181, 5191), 5070],
  offsets: [...triples(5211, 5221, 5241, 5321, 5401), 5210, 5220, 5400, 5410],
  modes: named('metric imperial absolute incremental inverse_time units_per_minute coord_system plane motion_mode'),
  'more modes': named('retract_r_plane retract_old_z lathe_diameter_mode speed_override feed_override feed_hold line'),
  words: named('feed rpm spindle_on spindle_cw flood mist tool_offset current_tool selected_tool'),
};

/** An expression that holds this operator or function. Chains of operators show their precedence. */
function expression(random: Random, name: string, depth: number): string {
  const operand = () =>
    depth > 0 && random.chance(0.25)
      ? expression(random, random.pick([...OPERATORS, ...FUNCTIONS]), depth - 1)
      : plain(random.pick(NUMBERS));
  if (name === 'ATAN') return `[ATAN[${operand()}]/[${operand()}]]`;
  if (FUNCTIONS.includes(name)) return `[${random.chance(0.15) ? '-' : ''}${name}[${operand()}]]`;
  const more = [0.7, 0.3].filter((chance) => random.chance(chance)).map(() => random.pick(OPERATORS));
  const chain = random.shuffled([name, ...more]).map((operator) => ` ${operator} ${operand()}`);
  return `[${operand()}${chain.join('')}]`;
}

const ifKnown = (choices: string[]) => (machine: Machine) => (machine.codes.includes(EXPRESSIONS) ? choices : []);

function printParameters(program: Program, group: string): void {
  const names = PARAMETERS[group] ?? [];
  program.rest();
  if (program.drift.size > 0 || (program.hasStopped && group === 'positions')) return;
  program.send(`(PRINT,${names.map((name) => `#${name}`).join(' ')})`, 'unknown');
}

export const EXPRESSION_FEATURES: Features = {
  expression: {
    about: 'expressions',
    group: 'other codes',
    role: 'alone',
    burst: 8,
    weight: 2,
    choices: ifKnown([...OPERATORS, ...FUNCTIONS, 'ATAN']),
    write(program, random, name) {
      const { afterRefusal } = program.machine.book;
      for (const line of [`#1=${expression(random, name, 1)}`, ...afterRefusal, '(PRINT,#1)'])
        program.send(line, 'unknown');
    },
  },

  parameters: {
    about: "the board's own parameters",
    group: 'queries',
    role: 'alone',
    weight: 0.5,
    choices: ifKnown(Object.keys(PARAMETERS)),
    write: (program, _, group) => program.closeWith(group, () => printParameters(program, group)),
  },
};
