import type { Machine } from '../machine.js';
import { BASE_MODES, type Mode, type Program } from '../program.js';
import type { Random } from '../random.js';
import { arcMove } from './arcs.js';
import { drill } from './drilling.js';
import type { Features } from './feature.js';
import { byItself, feedMove, jog, overFeed, pointNear, polyline } from './moves.js';
import { configure } from './settings.js';
import { spindle, switchSomeOn } from './switches.js';

/** A command is aimed at the middle of a move, since near either end its outcome is chance. */
const [LONG_MOVE, WAIT] = [0.55, 0.17];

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

const IN_A_HOLD = /^(hold|.*[-+]10|spindle-stop|(flood|mist)-toggle|door)$/;
/** These toggles outlast a reset, so only the phrasebook's commands send them, in pairs. */
const NO_INTERRUPT = /[-+]1$|status|^(optional-stop|single-block|probe)-toggle$/;
/** They drop the queued moves, and reset the parser's modes. */
const ENDS_PROGRAM = ['kill', 'stop'];

const named = ({ dialect }: Machine, test: (name: string) => boolean) => Object.keys(dialect.realtime).filter(test);
const forgetsSpeeds = (name: string, { book }: Machine) => name === 'reset' && !book.resetKeepsPosition;
const stepFor = (name: string) => ({ hold: '!', resume: '~', reset: 'reset' })[name] ?? `realtime ${name}`;

/** Starts a long motion of its own stage, and waits until it is under way. */
function getGoing(program: Program, random: Random, start = MOTIONS.feed): void {
  const other = random.pick(Object.values(MOTIONS));
  if (random.chance(0.6) && !program.machine.room) switchSomeOn(program, random);
  program.locate();
  program.rest();
  (random.chance(0.4) && start === MOTIONS.feed ? other : start)?.(program, random);
  pause(program, WAIT + (random.chance(0.5) ? random.between(0, 0.07) : 0));
}

function pause(program: Program, seconds: number): void {
  program.step(`del ${seconds.toFixed(2)}`, seconds);
}

/** Grbl keeps each command as one bit, so the same one twice needs a gap. */
function repeat(program: Program, name: string, times: number): void {
  for (let count = 0; count < times; count++) {
    program.step(stepFor(name));
    pause(program, 0.02);
  }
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
  [program.scale, program.isDiameter] = [{}, false];
  const hasOffsets = Object.keys({ ...program.shift.by, ...program.toolOffset }).length > 0;
  const isPlain = Object.entries(BASE_MODES).every(([mode, value]) => program.modes[mode as Mode] === value);
  const isUnsure = hasOffsets || program.hasAbsoluteCentres || program.written.size > 0 || program.modes.coor !== 1;
  const leavesOpen = random.chance(0.3) && program.unit === 1 && !isUnsure;
  if (isUnsure || (!isPlain && leavesOpen)) program.doubt();
  Object.assign(program.modes, { ...BASE_MODES, coor: program.modes.coor });
  if (isUnsure || (!isPlain && !leavesOpen)) program.regain();
  if (program.isLost) program.losePlace();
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

/** A straight move on one level axis, with these words ahead of the axis word. It is taken to last a second. */
function straight(program: Program, random: Random, words: string[], distance: (axis: string) => number): void {
  const axis = random.pick(levelAxes(program, random).slice(0, 2));
  const { words: target, to } = program.aim(pointNear(program, random, [axis], distance(axis)), 1);
  program.block([...words, ...target], 'unknown');
  program.follow([program.at, to], 60 * distance(axis));
  program.forgetMotion();
}

function longRapid(program: Program, random: Random): void {
  program.doubt();
  straight(program, random, ['G0'], (axis) => Math.min(60, (program.paceOf(axis)?.rapidRate ?? 0) / 130));
}

/** What a command can fall into, beside the motions of a hold. Each lasts at least 0.4 s. */
function activitiesOf(program: Program, random: Random): (() => void)[] {
  const { book, codes } = program.machine;
  const has = (code: string, activity: () => void) => (codes.includes(code) ? [activity] : []);
  return [
    () => program.block(['G4', 'P0.5']),
    () => longRapid(program, random),
    () => random.pick(Object.values(MOTIONS))(program, random),
    ...has('G38.3', () => straight(program, random, ['G38.3', program.feedWord([], 240).word], () => 2.4)),
    ...has('G83', () => drill(program, random, 'G83', 150)),
    ...(book.jog ? [() => jog(program, random, LONG_MOVE)] : []),
    ...(book.settings.slowSpindle ? [() => spinUp(program, random)] : []),
  ];
}

/** A move that waits for the spindle to get up to speed. */
function spinUp(program: Program, random: Random): void {
  configure(program, program.machine.book.settings.slowSpindle ?? {});
  spindle(program, random, 'M3');
  if (!program.machine.book.jog) feedMove(program, random, 0.12);
}

function interrupt(program: Program, random: Random, name: string): void {
  const { book } = program.machine;
  const activity = random.pick(activitiesOf(program, random));
  const isAtRest = !random.chance(0.8);
  if (name === 'door') configure(program, book.settings.quickDoor ?? {});
  if (!isAtRest) configure(program, book.probe[0]);
  program.rest();
  program.doubt();
  if (!isAtRest) getGoing(program, random, activity);
  program.step(stepFor(name));
  if (name !== 'reset') pause(program, 0.05);
  program.settle('stopped short');
  if (name === 'reset') {
    for (const line of book.unlock.slice(-1)) program.send(line, 'unknown');
    afterReset(program, random);
  } else program.step('~', name === 'door' ? 5 : 0.5);
  program.settle();
  if (ENDS_PROGRAM.includes(name)) restate(program, random);
  program.forgetMotion();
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
            ...(machine.room ? [] : ['a move']),
            ...named(machine, (name) => !machine.room && IN_A_HOLD.test(name)),
          ]
        : [],
    kindOf: (choice) => choice.replace(/[-+]\d+$/, ''),
    write(program, random, between) {
      if (between === 'door') configure(program, program.machine.book.settings.quickDoor ?? {});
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
      } else if (between === 'a move') {
        program.doubt();
        feedMove(program, random, 0.12);
        program.uncountReplies();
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
    weight: 3,
    endsCase: forgetsSpeeds,
    simpler: ['feed', 'hold'],
    choices(machine) {
      const stops = named(
        machine,
        (name) => /^(flush|jog-cancel)$/.test(name) || (ENDS_PROGRAM.includes(name) && !machine.room),
      );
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
      if (name === 'stop' || (name === 'reset' && !(isHeld && program.machine.book.resetKeepsPosition)))
        program.doubt();
      program.step(isJog && random.chance(0.3) ? '!' : stepFor(name));
      program.settle('stopped short');
      program.forgetOutputs();
      program.forgetMotion();
      program.frameChanged();
      if (name === 'reset' && !isHeld)
        for (const line of program.machine.book.unlock.slice(-1)) program.send(line, 'unknown');
      if (name === 'reset') afterReset(program, random);
      if (ENDS_PROGRAM.includes(name)) restate(program, random);
    },
  },

  'end-at-rest': {
    about: 'what outlasts a reset, a stop or a kill at rest',
    group: 'real time',
    role: 'still',
    place: 'among moves',
    context: 0.12,
    choices: (machine) =>
      named(machine, (name) => ENDS_PROGRAM.includes(name) || (name === 'reset' && machine.book.resetKeepsPosition)),
    write(program, random, name) {
      program.rest();
      program.doubt();
      program.step(stepFor(name));
      program.settle('unknown');
      if (name === 'reset') afterReset(program, random);
      else restate(program, random);
    },
  },

  'override-limits': {
    about: 'overrides at their limits',
    group: 'real time',
    role: 'still',
    place: 'among moves',
    weight: 0.6,
    choices: (machine) => named(machine, (name) => /^(feed|spindle)[-+]10$/.test(name)),
    write(program, _, name) {
      const [key = ''] = overrideOf(name) ?? [];
      program.rest();
      program.doubt();
      // One more than it takes to get from 100% to either limit, and a fine step on top.
      repeat(program, name, 11);
      repeat(program, name.slice(0, -1), 1);
      program.watch([key]);
      program.settle();
      repeat(program, name.replace(/[-+]10$/, '-100'), 1);
      program.watch([key]);
      program.settle();
    },
  },

  override: {
    about: 'overrides',
    group: 'real time',
    role: 'moves',
    weight: 0.5,
    context: 0.12,
    choices: (machine) =>
      named(machine, (name) => /^(feed[-+]10|rapid-[25].|spindle[-+]10?|feed[-+]1)$/.test(name)).flatMap((name) =>
        name.startsWith('feed') && name.endsWith('10') ? [name, name, name] : name,
      ),
    write(program, random, name) {
      const [key = '', percent = 100] = overrideOf(name) ?? [];
      const isFirst = !program.needsClearing;
      const times = name.startsWith('rapid') ? 1 : random.integer(2, 4);
      program.rest();
      repeat(program, name, times);
      program.isTimed = false;
      program.needsClearing = true;
      if (isFirst) program.expectState(key, 100 + times * (percent - 100), 'modes');
      program.settle();
      // A program's end, a reset or an M code may have changed it since.
      program.closeWith(key, () => {
        program.settle();
        pause(program, 0.02);
        program.watch([key]);
      });
      // At once, since a later reset would end the override. It acts on the programmed feed or on the axis's limit,
      // whichever is lower.
      if (name.startsWith('feed')) overFeed(program, random);
      if (name.startsWith('rapid')) byItself(program, () => longRapid(program, random));
    },
  },

  interrupt: {
    about: 'every real-time command, at rest and in every kind of motion',
    group: 'real time',
    role: 'moves',
    weight: 2,
    endsCase: forgetsSpeeds,
    choices: (machine) =>
      named(machine, (name) => !NO_INTERRUPT.test(name)).flatMap((name) =>
        name === 'hold' ? [name, name, name] : name,
      ),
    // Holds, kills and resets differ most.
    kindOf: (name) => (/^(feed|rapid|spindle)[-+]\d/.test(name) ? name.replace(/[-+]\d+$/, '') : name),
    write: interrupt,
  },
};
