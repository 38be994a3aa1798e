import { isDeepStrictEqual } from 'node:util';
import { SIGNAL } from '../../src/firmware/synthetos/command.js';
import { Machine } from '../../src/firmware/synthetos/machine.js';
import { mayShowTarget as oldMayShowTarget } from '../../src/firmware/synthetos/rest.js';
import { mayHaveEarlierDwell, mayHaveEarlierQueue } from '../../src/firmware/synthetos/tracker/earlier-work.js';
import * as ask from '../../src/firmware/synthetos/tracker/questions.js';
import { mayBlockInput } from '../../src/firmware/synthetos/tracker/queued-work.js';
import { initialState } from '../../src/firmware/synthetos/tracker/state.js';
import { step } from '../../src/firmware/synthetos/tracker/step.js';
import { mayBlock } from '../../src/firmware/synthetos/work.js';

// Runs the tracker beside every `Machine`, and notes each event after which the two give different answers.

export const tally = { events: 0, disagreements: [], conditions: new Set() };

const nameOf = (signal) => Object.keys(SIGNAL).find((name) => SIGNAL[name] === signal) ?? 'none';
const EVENTS = {
  disturb: () => ({ type: 'line passed' }),
  accepted: (_, command, wasRefused) => ({ type: wasRefused ? 'line refused' : 'line accepted', command }),
  signalled: (_, signal) => ({ type: 'signal sent', signal: nameOf(signal) }),
  raised: (_, body) => ({ type: 'exception', body }),
  reported: (at, body) => ({ type: 'report', body, at }),
  sampled: (at, sample, askedAt, hasUnreadLine) => ({ type: 'sample', sample, askedAt, at, hasUnreadLine }),
  assumeHeld: () => ({ type: 'silent in a hold' }),
  stall: () => ({ type: 'line kept back' }),
  finished: () => ({ type: 'work done' }),
  dwellsAreOver: () => ({ type: 'fence done' }),
  caughtUp: () => ({ type: 'silent for long' }),
  restarted: () => ({ type: 'restart' }),
  switchedOff: () => ({ type: 'outputs off' }),
};

const answersOfOld = ({ work, steady }, old) => [
  [old.condition, old.stat, steady && [steady.signs, steady.since, steady.until], old.slots, old.busyAt],
  [old.mayBeParked, old.mayBeDwelling, old.mayInheritDwell, old.showsTruePosition, old.disturbances],
  [old.isDown, old.stalled, old.seemsHeld, old.switchedOn, oldMayShowTarget(work), mayBlock(work)],
  [work.lines, work.moves, work.dwellMs, work.spinsUp, work.behindAMove, work.hasArc, work.hasCycle, work.awaitsInput],
  [work.isInherited, work.mayPark, work.hasMoved, work.hasBegun, work.raised],
  [nameOf(work.signal), work.resume.replace('owed', 'pending').replace('overruled', 'in doubt')],
  [work.movedSinceSignal, work.reportedSinceSignal],
];

const answersOfNew = ({ motion, seen, planner, work, earlier, signal, revision, outputsOn }, state) => [
  [motion.is, seen.stat, seen.samples && Object.values(seen.samples), planner.slots, seen.busyAt],
  [
    ask.mayBeParked(state),
    ask.mayBeDwelling(state),
    mayHaveEarlierDwell(earlier),
    ask.showsTruePosition(state),
    revision,
  ],
  [
    ask.isShutDown(state),
    ask.isInputBlocked(state),
    ask.isHeld(state) !== 'no',
    outputsOn,
    ask.mayShowTarget(state),
    mayBlockInput(work),
  ],
  [
    work.lines,
    work.moves,
    work.pauses.dwellMs,
    work.pauses.spinsUp,
    work.pausesAfterFirstMove,
    ...['arc', 'cycle', 'wait for input'].map((task) => work.longTasks.includes(task)),
  ],
  [
    mayHaveEarlierQueue(earlier),
    work.programStop === 'may park',
    work.motionSeen !== 'never',
    work.motionSeen === 'since last move',
    work.hadException,
  ],
  [signal.last, signal.resume],
  [signal.hasMovedSince, signal.hasReportedSince],
];

const states = new WeakMap();
const lastOn = new WeakMap();

/** A machine on the same clock as an earlier one is that board, connected again. */
function stateOf(old) {
  const { model, clock } = old;
  const traits = { ...model, fatalState: model.dialect.fatalState, isSilentWhenFatal: model.muteWhenFatal };
  const before = old.mayInheritDwell ? undefined : lastOn.get(clock);
  return states.get(old) ?? initialState(traits, before);
}

let depth = 0;
for (const [method, eventOf] of Object.entries(EVENTS)) {
  const original = Machine.prototype[method];
  Machine.prototype[method] = function (...args) {
    const before = depth === 0 && stateOf(this);
    depth++;
    original.apply(this, args);
    if (--depth > 0) return;
    const event = eventOf(this.clock.now(), ...args);
    const state = step(before, event);
    states.set(this, state);
    lastOn.set(this.clock, state);
    const [was, is] = [answersOfOld(this, this), answersOfNew(state, state)];
    tally.events++;
    tally.conditions.add(state.motion.is);
    if (!isDeepStrictEqual(was, is) && tally.disagreements.length < 3) tally.disagreements.push({ event, was, is });
  };
}
