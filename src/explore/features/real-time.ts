import type { Machine } from '../machine.js';
import { BASE_MODES, type Mode, type Program } from '../program.js';
import type { Random } from '../random.js';
import { arcMove } from './arcs.js';
import type { Features } from './feature.js';
import { feedMove, jog, overFeed, polyline } from './moves.js';
import { configure } from './settings.js';
import { switchSomeOn } from './switches.js';

/** A command is aimed at the middle of a move, since near either end its outcome is chance. */
const [LONG_MOVE, WAIT] = [0.6, 0.17];

/** Mostly without Z, so that what a stop does to Z is no matter of chance. */
function levelAxes({ linearAxes }: Program, random: Random): string[] {
  const level = linearAxes.filter((axis) => axis !== 'z');
  return random.chance(0.2) || level.length === 0 ? linearAxes : level;
}

/** The kinds of motion that a command can fall into. */
const MOTIONS: Record<string, (program: Program, random: Random) => void> = {
  feed: (program, random) => feedMove(program, random, LONG_MOVE, levelAxes(program, random)),
  arc: (program, random) => arcMove(program, random, 'centre', LONG_MOVE),
  'two moves': (program, random) => {
    feedMove(program, random, LONG_MOVE);
    feedMove(program, random, 0.15);
  },
  // It fits every planner, or the command would wait until most of it had run.
  chain: (program, random) => polyline(program, random, LONG_MOVE, 10),
};

/** What each override shows afterwards, from 100%. */
function overrideOf(name: string): [key: string, percent: number] | undefined {
  const [, what = '', change = ''] = /^(feed|rapid|spindle)([-+]\d+)$/.exec(name) ?? [];
  const isAbsolute = what === 'rapid' || change === '-100';
  return what ? [`ov${what[0]}`, isAbsolute ? -Number(change) : 100 + Number(change)] : undefined;
}

const named = ({ dialect }: Machine, test: (name: string) => boolean) => Object.keys(dialect.realtime).filter(test);
const stepFor = (name: string) => ({ hold: '!', resume: '~', reset: 'reset' })[name] ?? `realtime ${name}`;

/** Starts a long motion of its own stage, and waits until it is under way. */
function getGoing(program: Program, random: Random, start = MOTIONS.feed): void {
  const other = random.pick(Object.values(MOTIONS));
  if (random.chance(0.35) && !program.machine.room) switchSomeOn(program, random);
  program.locate();
  program.rest();
  (random.chance(0.4) && start === MOTIONS.feed ? other : start)?.(program, random);
  pause(program, WAIT + (random.chance(0.5) ? random.between(0, 0.1) : 0));
}

function pause(program: Program, seconds: number): void {
  program.step(`del ${seconds.toFixed(2)}`, seconds);
}

/** A lift in the hold is a path of its own, so most of the holds on a bare board have one. */
function mayLift(program: Program, random: Random): void {
  const { book, room } = program.machine;
  if (random.next() < 0.75 && book.liftSetting && !room) configure(program, { [book.liftSetting]: 1 });
}

/** A machine that lifts Z in a hold may leave its room. */
const mayHold = ({ room, book, settings }: Machine) => !room || !settings.get(book.liftSetting ?? '');

/** After a reset or a program's end the firmwares keep different things. So say it all again, or leave it to another build. */
export function restate(program: Program, random: Random): void {
  program.forgetMotion();
  program.frameChanged();
  program.forgetOutputs();
  const hasOffsets = Object.keys({ ...program.shift.by, ...program.toolOffset }).length > 0;
  const isPlain = Object.entries(BASE_MODES).every(([mode, value]) => program.modes[mode as Mode] === value);
  const isUnsure = hasOffsets || program.hasAbsoluteCentres || program.written.size > 0 || program.modes.coor !== 1;
  const leavesOpen = random.chance(0.3) && program.unit === 1 && !isUnsure;
  if (isUnsure || (!isPlain && leavesOpen)) program.doubt();
  Object.assign(program.modes, { ...BASE_MODES, coor: program.modes.coor });
  if (isUnsure || (!isPlain && !leavesOpen)) program.regain();
}

function afterReset(program: Program, random: Random): void {
  const { book, prologue } = program.machine;
  if (!book.resetKeepsPosition) {
    program.doubt();
    program.spoils = true;
  }
  program.needsClearing = true;
  for (const line of prologue) program.send(line, 'unknown');
  if (!book.resetKeepsPosition) {
    program.at = program.machine.origin;
    program.drift.clear();
  }
  restate(program, random);
}

export const REAL_TIME: Features = {
  hold: {
    about: 'holds and resumes, with other commands between',
    group: 'real time',
    role: 'moves',
    weight: 2.5,
    onMachine: true,
    simpler: ['feed'],
    choices: (machine) =>
      mayHold(machine)
        ? [
            '',
            '',
            'twice',
            ...named(machine, (name) => !machine.room && /^(hold|.*[-+]10|.*-stop|.*-toggle|door)$/.test(name)),
          ]
        : [],
    write(program, random, between) {
      mayLift(program, random);
      getGoing(program, random);
      program.step('!');
      program.settle('held');
      if (between === 'twice') {
        // What is left of the move may be over by then.
        program.doubt();
        program.step('~');
        pause(program, 0.08);
        program.step('!');
        program.settle('held');
      } else if (between) {
        program.doubt();
        program.step(stepFor(between));
        pause(program, 0.05);
        program.settle('held');
      }
      // After a door, Grbl gives the spindle 4 s and the coolant 1 s.
      program.step('~', between === 'door' ? 5 : 0.5);
      program.settle();
    },
  },

  abandon: {
    about: 'flushes, kills, cancels and resets in motion',
    group: 'real time',
    role: 'moves',
    onMachine: true,
    weight: 3.5,
    simpler: ['feed', 'hold'],
    choices(machine) {
      const stops = named(machine, (name) => /^(flush|jog-cancel)$/.test(name) || (name === 'kill' && !machine.room));
      // A reset that forgets everything leaves little to look at.
      const gentle = machine.book.resetKeepsPosition ? stops : [...stops, ...stops, ...stops];
      return mayHold(machine) ? [...gentle, ...(machine.room ? [] : ['reset'])] : [];
    },
    write(program, random, name) {
      const isJog = name === 'jog-cancel';
      const isHeld = !isJog && (name === 'flush' || !random.chance(0.2));
      mayLift(program, random);
      getGoing(program, random, isJog ? () => jog(program, random, LONG_MOVE) : undefined);
      if (isHeld) {
        program.step('!');
        const expectSamePlace = program.rememberPlace();
        program.settle('held');
        // A flush may lower a lifted Z again.
        if (name === 'kill') expectSamePlace();
      }
      // Without a hold, a reset loses the position.
      if (name === 'reset' && !(isHeld && program.machine.book.resetKeepsPosition)) program.doubt();
      program.step(isJog && random.chance(0.3) ? '!' : stepFor(name));
      program.settle('stopped short');
      program.forgetOutputs();
      program.forgetMotion();
      program.frameChanged();
      if (name === 'reset' && !isHeld)
        for (const line of program.machine.book.unlock.slice(-1)) program.send(line, 'unknown');
      if (name === 'reset') afterReset(program, random);
      if (name === 'kill') restate(program, random);
    },
  },

  override: {
    about: 'overrides',
    group: 'real time',
    role: 'still',
    context: 0.15,
    choices: (machine) =>
      named(machine, (name) => /^(feed[-+]10|rapid-[25].|spindle[-+]10?|feed[-+]1)$/.test(name)).flatMap((name) =>
        name.startsWith('feed') && name.endsWith('10') ? [name, name, name] : name,
      ),
    write(program, random, name) {
      const [key = '', percent = 100] = overrideOf(name) ?? [];
      const isFirst = !program.needsClearing;
      const times = name.startsWith('rapid') ? 1 : random.integer(2, 4);
      program.rest();
      // Grbl keeps each command as one bit, so the same one twice needs a gap.
      for (let count = 0; count < times; count++) {
        program.step(stepFor(name));
        pause(program, 0.02);
      }
      program.isTimed = false;
      program.needsClearing = true;
      if (isFirst) program.expectState(key, 100 + times * (percent - 100), 'modes');
      program.settle();
      // An override acts on the programmed feed or on the axis's limit, whichever is lower.
      if (name.startsWith('feed')) program.closeWith('moves', () => overFeed(program, random), 'over-feed');
    },
  },

  interrupt: {
    about: 'every real-time command, at rest and in dwells, rapids, jogs and probing',
    group: 'real time',
    role: 'moves',
    weight: 1.3,
    choices: (machine) => named(machine, (name) => !/[-+]1$|status/.test(name)),
    // Holds, kills and resets differ most.
    kindOf: (name) => name.replace(/[-+]\d+$/, ''),
    write(program, random, name) {
      const { book, codes } = program.machine;
      const axis = random.pick(program.linearAxes.filter((one) => one !== 'z'));
      const line = (words: string[], distance: number) => () => {
        const { words: target, to } = program.aim({ [axis]: (program.at[axis] ?? 0) + distance }, 1);
        program.block([...words, ...target], 'unknown');
        program.follow([program.at, to], 60 * Math.abs(distance));
      };
      const activities = [
        () => program.block(['G4', 'P0.6']),
        line(['G0'], Math.min(60, (program.limitsOf(axis)?.rapidRate ?? 0) / 150)),
        () => feedMove(program, random, LONG_MOVE),
        ...(codes.includes('G38.3') && random.chance(0.4) ? [line(['G38.3', program.feedWord([], 240).word], 3)] : []),
        ...(book.jog ? [() => jog(program, random, LONG_MOVE)] : []),
      ];
      const activity = random.pick(activities);
      program.rest();
      program.doubt();
      if (random.chance(0.75)) getGoing(program, random, activity);
      program.step(stepFor(name));
      if (name !== 'reset') pause(program, 0.05);
      program.settle('stopped short');
      if (name === 'reset') {
        for (const line of book.unlock.slice(-1)) program.send(line, 'unknown');
        afterReset(program, random);
      } else program.step('~', name === 'door' ? 5 : 0.5);
      program.settle();
      if (name === 'kill') restate(program, random);
      program.forgetMotion();
    },
  },
};
