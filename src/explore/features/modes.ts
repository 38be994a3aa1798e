import { along, pointOf } from '../geometry.js';
import { EXPRESSIONS } from '../machine.js';
import { MODES, type Program, plain, type Style } from '../program.js';
import type { Random } from '../random.js';
import { arcMove } from './arcs.js';
import { type Features, known } from './feature.js';
import { byItself, decimalsFrom, someAxes } from './moves.js';
import { configure } from './settings.js';

const withNumber = (word: string, rewrite: (number: string) => string) =>
  /^[GMNLT]/.test(word) ? word : word[0] + rewrite(word.slice(1));

/** Other ways to write a line, which must all mean the same. */
const STYLES: Record<string, (program: Program) => Style> = {
  'lower case': () => (words) => words.join(' ').toLowerCase(),
  'no spaces': () => (words) => words.join(''),
  'more spaces': () => (words) => words.map((word) => `${word[0]} ${word.slice(1)}`).join('  '),
  'leading zeros': () => (words) =>
    words.map((word) => word.replace(/^([A-Z]-?)(?=\d)/, (start) => `${start}0`)).join(' '),
  'plus signs': () => (words) => words.map((word) => withNumber(word, (n) => n.replace(/^(?=\d)/, '+'))).join(' '),
  'bare points': () => (words) =>
    words.map((word) => withNumber(word, (n) => (n.includes('.') ? n.replace(/^(-?)0\./, '$1.') : `${n}.`))).join(' '),
  'many decimals': () => (words) =>
    words.map((word) => withNumber(word, (n) => (n.includes('.') ? `${n}0000` : `${n}.0000`))).join(''),
  'other order': () => (words) =>
    [...words.filter((word) => word[0] === 'N'), ...words.filter((word) => word[0] !== 'N').reverse()].join(' '),
  'comment at the end': () => (words) => `${words.join(' ')} (X9 G91)`,
  'comment within': () => (words) => [words[0], '(Y9)', ...words.slice(1)].join(' '),
  semicolon: () => (words) => `${words.join(' ')} ; X9`,
  expressions: () => (words) => words.map((word) => withNumber(word, (n) => `[${n}*2/2]`)).join(' '),
  wrapped: (program) => (words) => program.machine.book.wrap?.(words.join(' ')) ?? '',
};

/** Mostly all of them, since an offset costs nothing and shows only on the axis that a fault is on. */
const offsetAxes = (program: Program, random: Random) => {
  const some = someAxes(program.axes, random);
  return random.chance(0.6) ? program.axes : some;
};

/** A small offset on some axes, as words and in mm. */
function someLengths(program: Program, random: Random, axes = offsetAxes(program, random)) {
  const decimals = decimalsFrom(random);
  const lengths = axes.map((axis) => program.length(axis, random.sign() * random.size(0.3, 12), decimals));
  return {
    axes,
    words: lengths.map(({ word }) => word),
    mm: pointOf(axes, (axis) => lengths[axes.indexOf(axis)]?.mm ?? 0),
  };
}

/** Senders show the work position by the offset that the board reports, so it must be right too. */
function offsetChanged(program: Program, random: Random): void {
  program.frameChanged();
  if (!random.chance(0.4)) return;
  for (const axis of program.machine.axes.filter((one) => !program.drift.has(one))) {
    const expected = { $near: Number(along(program.offset, axis).toFixed(3)), $tol: 0.03 };
    program.expectState(`wco${axis}`, expected, 'offset');
  }
  program.settle();
}

/** An arc uses a scale in its end point, its centre and its direction. */
function showScale(program: Program, random: Random): void {
  program.frameChanged();
  byItself(program, () => arcMove(program, random, random.pick(['centre', 'radius']), 0.25));
}

const toggle = (mode: 'dist' | 'frmo') => (program: Program, random: Random) =>
  program.setMode(mode, 1 - program.modes[mode], random.chance(0.4));

export const MODAL: Features = {
  units: {
    about: 'inches',
    group: 'modes',
    role: 'quick',
    weight: 2,
    context: 0.4,
    onMachine: true,
    needs: ['G20', 'G21'],
    write(program, random) {
      // On a line of its own, since the standard reads the F of that line in the old units.
      program.setMode('unit', 1 - program.modes.unit);
      if (random.chance(0.4)) program.settle();
    },
  },

  relative: {
    about: 'relative distances',
    group: 'modes',
    role: 'quick',
    weight: 1,
    context: 0.25,
    onMachine: true,
    needs: ['G91'],
    write: (program, random) => (program.isLost ? undefined : toggle('dist')(program, random)),
  },

  'inverse-time': {
    about: 'inverse time',
    group: 'modes',
    role: 'quick',
    context: 0.1,
    onMachine: true,
    needs: ['G93', 'G94'],
    write: toggle('frmo'),
  },

  plane: {
    about: 'planes',
    group: 'modes',
    role: 'quick',
    weight: 1,
    context: 0.15,
    onMachine: true,
    choices: known('G18', 'G19'),
    write: (program, random, code) => program.setMode('plan', MODES.plan.indexOf(code), random.chance(0.4)),
  },

  'absolute-centres': {
    about: 'absolute arc centres',
    group: 'modes',
    role: 'quick',
    weight: 0.7,
    context: 0.06,
    needs: ['G90.1', 'G91.1'],
    write(program) {
      // Grbl knows the code only to refuse it.
      program.block(['G90.1'], 'may refuse');
      program.hasAbsoluteCentres = true;
      program.undo('G91.1');
    },
  },

  'path-mode': {
    about: 'exact stop and blending',
    group: 'modes',
    role: 'quick',
    weight: 0.5,
    choices: known('G61', 'G61.1', 'G64'),
    write(program, _, code) {
      program.block([code], 'may refuse');
      if (program.machine.codes.includes('G64')) program.undo('G64');
    },
  },

  'motion-mode': {
    about: 'motion modes with no axis word, and G80',
    group: 'modes',
    role: 'quick',
    place: 'among moves',
    context: 0.08,
    onMachine: true,
    weight: 1.5,
    choices: known('G80', 'G80', 'G0', 'G1'),
    write(program, _, code) {
      program.block(code === 'G1' ? [code, 'F100'] : [code]);
      program.forgetMotion();
    },
  },

  'line-number': {
    about: 'line numbers',
    group: 'modes',
    role: 'quick',
    context: 0.15,
    onMachine: true,
    write(program, random) {
      const { style, machine } = program;
      const highest = machine.book.highestLineNumber;
      // Just above a power of two, a number no longer fits its type.
      const edge = 2 ** random.pick([8, 15, 16, 23, 24, 25]) + 1;
      let number = Math.min(highest - 100, random.next() < 0.6 ? edge : Math.ceil(random.size(1, highest))) - 2;
      program.style = (words) => {
        number += 2;
        // The reports give the number of the line that moves.
        const moves = words.some((word) => /^G[01]$/.test(word)) && words.some((word) => /^[XYZ]/.test(word));
        program.expectState('line', moves && machine.book.keepsLineNumber ? number : undefined, 'modes');
        return style([`N${number}`, ...words.filter((word) => !word.startsWith('N'))]);
      };
    },
  },

  spelling: {
    about: 'other ways to write a line',
    group: 'modes',
    role: 'quick',
    onMachine: true,
    weight: 1.5,
    context: 0.1,
    choices: ({ book, codes }) =>
      Object.keys(STYLES).filter(
        (name) => ({ wrapped: !!book.wrap, expressions: codes.includes(EXPRESSIONS) })[name] ?? true,
      ),
    write(program, _, name) {
      program.style = STYLES[name]?.(program) ?? program.style;
    },
  },

  scaling: {
    about: 'scaling and mirroring',
    group: 'other codes',
    role: 'moves',
    context: 0.06,
    needs: ['G50', 'G51'],
    write(program, random) {
      const axes = someAxes(program.linearAxes, random);
      const scale = pointOf(axes, () => (random.chance(0.3) ? random.pick([2, 0.5, -2]) : -1));
      program.doubt();
      // grblHAL 20260817 takes the factors for lengths, so in inches every later move would be 25 times as long.
      const { unit } = program.modes;
      if (unit === 0) program.setMode('unit', 1);
      program.block(['G51', ...axes.map((axis) => axis.toUpperCase() + plain(along(scale, axis)))]);
      if (unit === 0) program.setMode('unit', 0);
      program.scale = scale;
      showScale(program, random);
    },
  },

  diameter: {
    about: 'the diameter mode of a lathe',
    group: 'other codes',
    role: 'moves',
    weight: 0.6,
    choices: ({ book }) => (book.settings.lathe ? [''] : []),
    write(program, random) {
      configure(program, program.machine.book.settings.lathe ?? {});
      program.doubt();
      program.block(['G7']);
      [program.scale, program.isDiameter] = [{ x: 0.5 }, true];
      showScale(program, random);
    },
  },

  'work-offset': {
    about: 'work coordinate systems',
    group: 'offsets',
    role: 'still',
    weight: 1,
    context: 0.2,
    needs: ['G10'],
    choices: () => ['L2', 'L20'],
    write(program, random, form) {
      const systems = MODES.coor.flatMap((code, index) =>
        index > 0 && program.machine.codes.includes(code) ? index : [],
      );
      const coor = random.chance(0.6) ? random.pick(systems) : program.modes.coor;
      const { axes, words, mm } = someLengths(program, random);
      if (form === 'L20') program.locate();
      const others = (axis: string) => along(program.offset, axis) - along(program.systems[program.modes.coor], axis);
      const toHere = pointOf(axes, (axis) => along(program.at, axis) - others(axis) - along(mm, axis));
      const isNamedZero = coor === program.modes.coor && random.chance(0.2);
      program.block(['G10', form, `P${isNamedZero ? 0 : coor}`, ...words], isNamedZero ? 'may refuse' : 'accepted');
      program.systems[coor] = { ...program.systems[coor], ...(form === 'L2' ? mm : toHere) };
      program.undo(`G10 L2 P${coor} ${program.machine.axes.map((axis) => `${axis.toUpperCase()}0`).join(' ')}`);
      if (coor !== program.modes.coor && random.next() < 0.8) program.setMode('coor', coor, random.chance(0.4));
      offsetChanged(program, random);
    },
  },

  system: {
    about: 'changes of the coordinate system',
    group: 'offsets',
    role: 'still',
    weight: 0.7,
    choices: known(...MODES.coor.slice(1)),
    write: (program, random, code) => program.setMode('coor', MODES.coor.indexOf(code), random.chance(0.4)),
  },

  shift: {
    about: 'G92 offsets',
    group: 'offsets',
    role: 'still',
    weight: 1,
    context: 0.25,
    needs: ['G92', 'G92.1'],
    choices: (machine) => ['G92', 'G92', ...known('G92.1', 'G92.2', 'G92.3')(machine)],
    write(program, random, code) {
      program.locate();
      if (!program.shift.isOn) program.doubt();
      const { axes, words, mm } = someLengths(program, random);
      const { at, offset, shift } = program;
      const by = pointOf(
        axes,
        (axis) => along(shift.by, axis) + along(at, axis) - along(offset, axis) - along(mm, axis),
      );
      program.block(['G92', ...words]);
      program.shift = { by: { ...shift.by, ...by }, isOn: true };
      program.undo('G92.1');
      for (const next of { 'G92.1': ['G92.1'], 'G92.2': ['G92.2'], 'G92.3': ['G92.2', 'G92.3'] }[code] ?? []) {
        program.block([next]);
        program.shift = { by: next === 'G92.1' ? {} : program.shift.by, isOn: next !== 'G92.2' };
      }
      offsetChanged(program, random);
    },
  },

  'tool-length': {
    about: 'tool length offsets',
    group: 'offsets',
    role: 'still',
    context: 0.16,
    needs: ['G49'],
    choices: known('G43.1', 'G43'),
    write(program, random, code) {
      const { words, mm } = someLengths(program, random, ['z']);
      const tool = random.integer(1, 3);
      if (code === 'G43') {
        program.block(['G10', 'L1', `P${tool}`, ...words], 'may refuse');
        program.undo(`G10 L1 P${tool} Z0`);
      }
      program.block(code === 'G43' ? [code, `H${tool}`] : [code, ...words]);
      program.toolOffset = mm;
      program.undo('G49');
      if (random.chance(0.2)) {
        program.block(['G49']);
        program.toolOffset = {};
      }
      offsetChanged(program, random);
    },
  },

  'set-position': {
    about: 'setting the machine position',
    group: 'offsets',
    role: 'moves',
    weight: 0.4,
    needs: ['G28.3'],
    write(program, random) {
      program.locate();
      const axes = someAxes(program.axes, random);
      const lengths = axes.map((axis) => program.length(axis, random.between(-3, 3), decimalsFrom(random)));
      program.block(['G28.3', ...lengths.map(({ word }) => word)]);
      program.at = { ...program.at, ...pointOf(axes, (axis) => lengths[axes.indexOf(axis)]?.mm ?? 0) };
      program.leaveOpen('path');
      program.frameChanged();
      program.spoils = true;
    },
  },
};
