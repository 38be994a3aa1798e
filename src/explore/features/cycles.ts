import { ALARM } from '../../protocol/vocabulary.js';
import { along, arcPoints, PLANES, pointOf } from '../geometry.js';
import { codeOf, type Program, plain } from '../program.js';
import type { Random } from '../random.js';
import { type Features, known } from './feature.js';
import { aimAt, decimalsFrom, pointNear, someAxes } from './moves.js';
import { configure } from './settings.js';
import { switchSomeOn } from './switches.js';

/** Lines that the standard forbids, by what is wrong with each. None may move the machine or change a mode. */
const INVALID: Record<string, string> = {
  'unknown G code': 'G198',
  'unknown M code': 'M198',
  'word with no number': 'G4 P',
  'two motion codes': 'G0 G1 X1 F100',
  'two codes of one group': 'G20 G21',
  'axis word twice': 'G0 X1 X2',
  'negative feed': 'G1 X1 F-100',
  'negative speed': 'S-100',
  'negative dwell': 'G4 P-1',
  'arc with no centre': 'G17 G2 X1 Y1 F100',
  'radius too small': 'G17 G91 G2 X1 R0.01 F100',
  'centre off the arc': 'G17 G91 G2 X2 I0.1 F100',
  'inverse time with no feed': 'G93 G1 X1',
  'axis word under G80': 'G80 X1',
  'no such system': 'G10 L2 P77 X1',
  'G92 with no axis': 'G92',
  'probe with no axis': 'G38.2 F100',
};

/** After a fault the board may be in an alarm. It must then refuse to move, until it is unlocked. */
function unlock(program: Program, random: Random, lines = program.machine.book.unlock): void {
  program.settle('unknown');
  program.doubt();
  if (random.chance(0.5)) {
    program.send('G91 G0 X0.1', 'unknown');
    program.settle('unknown');
  }
  for (const line of lines) program.anyLine(line);
  program.settle('unknown');
  program.regain();
}

/** Ends a stage in which chance decides where these axes stop, as it does in a search or at a limit. */
function stopAnywhere(program: Program, axes: string[]): void {
  for (const axis of axes) program.follow([program.at, { ...program.at, [axis]: along(program.at, axis) + 0.1 }]);
  program.settle('stopped short');
}

/** The return of G28 or G30, by way of a point. */
function goHome(program: Program, random: Random, code: string, hasAxes: boolean): void {
  program.locate();
  const home = program.stored.get(code) ?? program.machine.origin;
  const axes = hasAxes ? someAxes(program.axes, random) : [];
  const via = aimAt(program, pointNear(program, random, axes, random.size(0.3, 3)), decimalsFrom(random));
  program.block([code, ...via.words]);
  program.follow([program.at, via.to]);
  program.follow([
    via.to,
    hasAxes && !program.machine.book.homesAllAxes ? { ...via.to, ...pointOf(axes, (axis) => along(home, axis)) } : home,
  ]);
}

/** An arc that starts in the middle of the travel. By its size and direction it stays inside, or leaves on the way or at its end. */
function arcNearLimits(program: Program, random: Random): string[] {
  const plane = random.integer(0, 2);
  const [u = 'x', v = 'y'] = PLANES[plane] ?? '';
  const [radius, angle] = [random.between(0.6, 1.4), random.between(0, 2 * Math.PI)];
  const toCentre = { [u]: radius * Math.cos(angle), [v]: radius * Math.sin(angle) };
  const sweep = random.sign() * 2 * Math.PI * (random.chance(0.3) ? 1 : random.between(0.2, 0.95));
  const end = arcPoints({}, { plane, toCentre, sweep, rise: 0 }).at(-1);
  const words = [u, v].flatMap((axis) => [
    program.length(axis, along(end, axis), 4).word,
    program.length('ijk'['xyz'.indexOf(axis)] ?? '', along(toCentre, axis), 4).word,
  ]);
  const middle = program.linearAxes.map((axis) => program.length(axis, -1.5, 2).word);
  return [
    `G90 G53 G0 ${middle.join(' ')}`,
    `${codeOf('plan', plane)} G91 G94 ${sweep > 0 ? 'G3' : 'G2'} ${words.join(' ')}`,
  ];
}

/** The phrasebook gives each axis 3 mm of travel. */
function meetSoftLimit(program: Program, random: Random, choice: string): void {
  const { book } = program.machine;
  const axis = random.pick(program.linearAxes);
  const { values, lines, jogs = {} } = book.softLimits(choice === 'arc' ? program.linearAxes : [axis]);
  const word = (letter: string, mm: number) => program.length(letter, mm, 2).word;
  program.doubt();
  program.send('G90 G53 G0 X0 Y0 Z0', 'unknown');
  for (const some of [...values, ...(choice === 'jog' && random.chance(0.5) ? [jogs] : [])]) configure(program, some);
  for (const line of lines) program.send(line, 'unknown');
  const beyond = word(axis, choice === 'inside' ? -random.between(0.5, 2.9) : random.sign() * random.between(3.1, 4));
  const [toStart = '', arc] = arcNearLimits(program, random);
  const line = {
    arc: `${arc} ${word('f', 1500)}`,
    jog: `${book.jog}G53 ${beyond} ${word('f', 1500)}`,
    feed: `G90 G94 G53 G1 ${beyond} ${word('f', 1500)}`,
  }[choice];
  if (choice === 'arc') program.send(toStart, 'unknown');
  // The limit is then met while the machine moves.
  else if (choice !== 'jog' && random.chance(0.6))
    program.send(`G90 G94 G53 G1 ${word(axis, -1)} ${word('f', 250)}`, 'unknown');
  program.send(line ?? `G90 G53 G0 ${beyond}`, 'unknown');
  program.moves = true;
  program.spoils ||= lines.length > 0;
  program.wait(2);
  program.at = program.machine.origin;
  program.drift.clear();
  if (choice !== 'jog' && choice !== 'inside') stopAnywhere(program, program.linearAxes);
  unlock(program, random);
}

export const CYCLES: Features = {
  'go-home': {
    about: 'G28 and G30',
    group: 'offsets',
    role: 'moves',
    weight: 1,
    choices: ({ homes }) => (homes.length > 0 ? ['all axes', 'some axes'] : []),
    write: (program, random, choice) =>
      goHome(program, random, random.pick(program.machine.homes), choice === 'some axes'),
  },

  'store-home': {
    about: 'G28.1 and G30.1',
    group: 'offsets',
    role: 'moves',
    choices: ({ homes, codes }) => homes.filter((code) => codes.includes(`${code}.1`)),
    simpler: ['feed', 'go-home'],
    write(program, random, code) {
      program.locate();
      const step = () => {
        const { words, to } = aimAt(program, pointNear(program, random, someAxes(program.axes, random), 1.5), 1);
        program.move({ code: 'G0', words, points: [program.at, to] });
      };
      step();
      program.block([`${code}.1`]);
      program.stored.set(code, program.at);
      program.atOrigin.add(`${code}.1`);
      // Twice, since a return may change the stored position.
      for (let count = random.chance(0.7) ? 2 : 1; count > 0; count--) {
        step();
        goHome(program, random, code, false);
      }
    },
  },

  probe: {
    about: 'probing',
    group: 'faults',
    role: 'moves',
    weight: 1.5,
    choices: known('G38.2', 'G38.3', 'G38.4', 'G38.5'),
    write(program, random, code) {
      program.locate();
      program.doubt();
      configure(program, program.machine.book.probe[random.chance(0.25) ? 1 : 0]);
      if (random.chance(0.2)) switchSomeOn(program, random);
      const axes = random.chance(0.4) ? someAxes(program.linearAxes, random) : ['z'];
      const { words, to } = aimAt(program, pointNear(program, random, axes, random.size(0.4, 2)), decimalsFrom(random));
      program.move({
        code,
        words,
        points: [program.at, to],
        feed: Math.min(600, program.topFeed(axes, 0.3)),
        answer: 'unknown',
      });
      program.forgetMotion();
      program.closeWith('probe', () => {
        program.rest();
        for (const line of program.machine.book.readouts.probe) program.send(line, 'unknown');
      });
      if (code === 'G38.3') program.settle();
      // With no reset, so that what the cycle leaves behind shows in the next move.
      else unlock(program, random, program.machine.book.unlock.slice(-1));
    },
  },

  homing: {
    about: 'homing',
    group: 'faults',
    role: 'moves',
    weight: 0.6,
    endsCase: () => true,
    choices: ({ book, axes }) => book.homing(axes).lines,
    write(program, random, line) {
      program.doubt();
      configure(program, program.machine.book.homing(program.linearAxes).values);
      program.send(line, 'unknown');
      program.wait(2);
      if (random.chance(0.3) && program.machine.book.resetKeepsPosition) {
        program.step('del 0.05', 0.05);
        program.step(random.pick(['reset', '!']));
      }
      stopAnywhere(program, program.axes);
      program.spoils = true;
      unlock(program, random);
    },
  },

  'soft-limit': {
    about: 'soft limits',
    group: 'faults',
    role: 'moves',
    weight: 1.2,
    endsCase: () => true,
    choices: ({ book }) => ['rapid', 'feed', 'arc', 'arc', 'inside', ...(book.jog ? ['jog'] : [])],
    write: meetSoftLimit,
  },

  alarm: {
    about: 'the lock of an alarm',
    group: 'faults',
    role: 'moves',
    weight: 0.5,
    choices: ({ book }) => (book.resetKeepsPosition ? [''] : []),
    write(program, random) {
      program.locate();
      program.rest();
      const axes = [random.pick(program.linearAxes)];
      const feed = Math.min(200, program.topFeed(axes, 0.5));
      const { words, to } = aimAt(program, pointNear(program, random, axes, feed / 80), 2);
      program.move({ code: 'G1', words, points: [program.at, to], feed });
      program.step('del 0.2', 0.2);
      program.step('reset');
      program.claim({ part: 'sr', key: 'stat', expected: ALARM, law: 'locked' });
      program.settle('unknown');
      program.send(`G0 ${axes[0]?.toUpperCase()}${plain(0)}`, 'locked');
      unlock(program, random);
    },
  },

  'invalid-line': {
    about: 'invalid lines',
    group: 'faults',
    role: 'still',
    weight: 1.5,
    place: 'among moves',
    choices: () => Object.keys(INVALID),
    write(program, _, choice) {
      program.rest();
      program.send(INVALID[choice] ?? '', 'refused');
      program.moves ||= /X/.test(INVALID[choice] ?? '');
      // The standard lets a controller stop at an error, and keep the modes that came before it on the line.
      program.settle('unknown');
      program.forgetMotion();
      if (program.machine.book.ignoresRefusedLines) return;
      program.doubt();
      program.recover();
      program.regain();
    },
  },
};
