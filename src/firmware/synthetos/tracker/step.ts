import type { JsonObject } from '../../../json.js';
import { HELD, isRunning, isStopped, OUTPUTS } from '../../../protocol/vocabulary.js';
import type { Command, SignalName } from '../command.js';
import { EARLIER_WORK_AFTER } from './earlier-work.js';
import { sizeAfter } from './planner-size.js';
import { conditionInSilentHold, holdCertainty, mayBeDwelling, mayBeParked, mayShowTarget } from './questions.js';
import { NO_WORK, workWithLine } from './queued-work.js';
import { conditionOf } from './rest-rules.js';
import { NO_SIGNAL, resumeAfter, type Signal } from './signal.js';
import { blocksInput, type MachineState, type Motion, type Seen } from './state.js';
import { type StatusSample, showsEmptyPlanner, showsHold, TRACE_VELOCITY } from './status-sample.js';

// The one function that changes what the driver knows about the machine. It does no I/O and reads no clock.

/** Each event, with what it carries. `at` is the time at which the message arrived. */
interface Events {
  /** A line that does more than read was written, answered or given up. So the machine may have started. */
  'line passed': object;
  'line accepted': { command: Command };
  'line refused': { command: Command };
  /** We keep a line on our side until the machine is resumed. */
  'line kept back': object;
  'signal sent': { signal: SignalName };
  exception: { body: JsonObject };
  report: { body: JsonObject; at: number };
  /** `hasUnreadLine`: our queries went past a line that the board has not read yet. */
  sample: { sample: StatusSample; askedAt: number; at: number; hasUnreadLine: boolean };
  /** All points to a feed hold, and the board answers nothing, because a line ahead of our query is unread. */
  'silent in a hold': object;
  /** A board that cannot be asked has been silent for so long that it has read every line and ended every dwell. */
  'silent for long': object;
  /** The machine has done everything that we sent. */
  'work done': object;
  /** The machine has run a fence, and so every dwell ahead of the fence. */
  'fence done': object;
  'outputs off': object;
  restart: object;
}

export type MachineEvent<Type extends keyof Events = keyof Events> = { [T in Type]: { type: T } & Events[T] }[Type];

type Change<Event = object> = (state: MachineState, event: Event) => MachineState;

/** For each event, the changes that it makes, in order. tests/firmware/synthetos-tracker.test.ts has an example of each. */
const TRANSITIONS: { [Type in keyof Events]: Change<Events[Type]>[] } = {
  'line passed': [becomeBusy],
  'line accepted': [forgetSamples, switchOutputsOn, switchOutputsOff, queueLine],
  // The M codes of a refused line may have acted before the board found the fault in its move.
  'line refused': [forgetSamples, switchOutputsOn],
  'line kept back': [blockInput],
  'signal sent': [noteSignal, forgetSamples, becomeBusy],
  exception: [noteException, forgetSamples, becomeBusyUnlessBlocked],
  report: [noteReportedVelocity, noteReportedStat],
  sample: [noteSampledVelocity, noteSample, learnPlannerSize, decideCondition],
  'silent in a hold': [assumeHold, forgetSamples],
  'silent for long': [keepOnlyMoves],
  'work done': [forgetWork],
  'fence done': [ruleOutDwell],
  'outputs off': [forgetOutputs],
  restart: [becomeBusy, forgetWork, ruleOutDwell, forgetOutputs, forgetSamples, forgetStat],
};

export function step<Type extends keyof Events>(state: MachineState, event: MachineEvent<Type>): MachineState {
  const changes: Change<Events[Type]>[] = TRANSITIONS[event.type];
  return changes.reduce((before, change) => change(before, event), state);
}

// Changes of the motion

function becomeBusy(state: MachineState): MachineState {
  return { ...state, motion: { is: 'busy' }, revision: state.revision + 1 };
}

/** A line that a feed hold keeps out stays out, whatever the board complains about. */
function becomeBusyUnlessBlocked(state: MachineState): MachineState {
  return blocksInput(state.motion) ? state : becomeBusy(state);
}

function blockInput(state: MachineState): MachineState {
  const { motion } = state;
  return 'blocksInput' in motion ? { ...state, motion: { ...motion, blocksInput: true } } : state;
}

function assumeHold(state: MachineState): MachineState {
  return { ...state, motion: { is: conditionInSilentHold(state.work, state.seen.lastRest), blocksInput: true } };
}

function decideCondition(state: MachineState, { sample, hasUnreadLine }: Events['sample']): MachineState {
  const { signal, earlier, planner, traits } = state;
  const work = mayBeParked(state) ? { ...state.work, programStop: 'may park' as const } : state.work;
  const { slots } = planner;
  const { fatalState } = traits;
  const is = conditionOf({ sample, unchangedMs: unchangedMs(state), work, signal, earlier, slots, fatalState });
  const motion: Motion =
    is === 'held' || is === 'parked' ? { is, blocksInput: hasUnreadLine || blocksInput(state.motion) } : { is };
  return see({ ...state, motion }, is === 'busy' ? {} : { lastRest: is });
}

// Changes of the signal and the work

function noteSignal(state: MachineState, { signal: next }: Events['signal sent']): MachineState {
  const held = holdCertainty(state);
  const signal: Signal = {
    last: next,
    queuedWhenSent: state.work.moves > 0 ? 'a move' : 'no move',
    resume: resumeAfter(state.signal, next, held !== 'no'),
    // A second feed hold, for a machine that is held already, has no dwell to wait for.
    hasMovedSince: next === 'hold' && held === 'yes',
    hasReportedSince: false,
  };
  const outdatesStat = next === 'reset' || (next !== 'hold' && state.seen.stat === HELD);
  return see({ ...state, signal }, outdatesStat ? { stat: undefined } : {});
}

function queueLine(state: MachineState, { command }: Events['line accepted']): MachineState {
  return { ...state, work: workWithLine(state.work, command) };
}

function noteException(state: MachineState, { body }: Events['exception']): MachineState {
  const { traits, work } = state;
  // A TinyG 440.21 that shuts down at rest sends no status report of it.
  // Test: "a TinyG that a limit switch shuts down at rest is recognised".
  const hasShutDown = traits.isSilentWhenFatal && /shutdown/i.test(`${body.msg}`);
  return see({ ...state, work: { ...work, hadException: true } }, hasShutDown ? { stat: traits.fatalState } : {});
}

/** Moves may still be waiting for a resume, since silence does not show that they have run. */
function keepOnlyMoves(state: MachineState): MachineState {
  const programStop = mayShowTarget(state) ? 'may park' : state.work.programStop;
  const earlier = EARLIER_WORK_AFTER['queue is done'][state.earlier];
  return { ...state, earlier, signal: NO_SIGNAL, work: { ...NO_WORK, moves: state.work.moves, programStop } };
}

function forgetWork(state: MachineState): MachineState {
  const earlier = EARLIER_WORK_AFTER['queue is done'][state.earlier];
  return see({ ...state, earlier, signal: NO_SIGNAL, work: NO_WORK }, { vel: 0 });
}

/** On a TinyG only a dwell can keep work waiting. With none left, the planner was truly empty. */
function ruleOutDwell(state: MachineState): MachineState {
  const planner = mayBeDwelling(state) ? { ...state.planner, basis: 'sure' as const } : state.planner;
  return { ...state, planner, earlier: EARLIER_WORK_AFTER['no dwell runs'][state.earlier] };
}

function learnPlannerSize(state: MachineState, { sample }: Events['sample']): MachineState {
  const { planner, work, traits } = state;
  return { ...state, planner: sizeAfter(planner, { sample, work, unchangedMs: unchangedMs(state) }, traits) };
}

// Changes of the outputs

function switchOutputsOn(state: MachineState, { command }: { command: Command }): MachineState {
  const outputsOn = OUTPUTS.filter((output) => state.outputsOn.includes(output) || command.block?.switches[output]);
  return { ...state, outputsOn };
}

function switchOutputsOff(state: MachineState, { command }: { command: Command }): MachineState {
  return { ...state, outputsOn: state.outputsOn.filter((output) => command.block?.switches[output] !== false) };
}

function forgetOutputs(state: MachineState): MachineState {
  return { ...state, outputsOn: [] };
}

// Changes of what we have seen

function forgetSamples(state: MachineState): MachineState {
  return see(state, { samples: undefined });
}

function forgetStat(state: MachineState): MachineState {
  return see(state, { stat: undefined });
}

function noteReportedVelocity(state: MachineState, { body: { vel }, at }: Events['report']): MachineState {
  if (typeof vel !== 'number') return state;
  // A new position in a report proves no motion, because it may be the end of an earlier move.
  const next = withVelocity(state, vel, false);
  if (vel === 0) return next;
  const outdatesSamples = vel !== state.seen.samples?.sample.vel && state.motion.is === 'busy';
  return see(outdatesSamples ? forgetSamples(next) : next, { busyAt: at });
}

function noteReportedStat(state: MachineState, { body: { stat }, at }: Events['report']): MachineState {
  if (typeof stat !== 'number') return state;
  const { seen, motion, signal, traits } = state;
  // Where the stop is reported at once, the machine was busy until this report.
  const wasBusy = isRunning(stat) || (isRunning(seen.stat) && traits.reportsAtOnce);
  const endsRest = stat !== seen.stat && motion.is !== 'busy' && !(blocksInput(motion) && stat === HELD);
  // A report of "running" may be older than the feed hold. So it shows a resume only if the last one said "held".
  const hasResumed = stat !== HELD && (seen.stat === HELD || isStopped(stat));
  const resume = hasResumed ? 'none' : signal.resume;
  const next: MachineState = { ...state, signal: { ...signal, resume, hasReportedSince: true } };
  return see(endsRest ? becomeBusy(next) : next, { stat, busyAt: wasBusy ? at : seen.busyAt });
}

function noteSampledVelocity(state: MachineState, { sample }: Events['sample']): MachineState {
  const before = state.seen.samples?.sample.position;
  return withVelocity(state, sample.vel, !!before && !!sample.position && before !== sample.position);
}

function noteSample(state: MachineState, { sample, askedAt, at }: Events['sample']): MachineState {
  const { samples: before, busyAt } = state.seen;
  const isSame = before !== undefined && JSON.stringify(before.sample) === JSON.stringify(sample);
  const isRunningNow = !!sample.vel && !showsHold(sample) && !showsEmptyPlanner(sample, state.planner.slots);
  const signal = showsHold(sample) ? state.signal : { ...state.signal, resume: 'none' as const };
  const earlier = sample.dw === 0 ? EARLIER_WORK_AFTER['no dwell runs'][state.earlier] : state.earlier;
  return see(
    { ...state, signal, earlier },
    {
      stat: sample.stat,
      samples: { sample, since: isSame ? before.since : at, until: askedAt },
      // If the sample has changed, the machine was busy at some time after the last one.
      busyAt: Math.max(busyAt, before && !isSame ? before.until : 0, isRunningNow ? askedAt : 0),
    },
  );
}

/**
 * One velocity is no proof of motion. On g2core 100.26 and TinyG 440.21, a move that waits behind a dwell shows the
 * velocity of its first segment. Test: "the stop does not take a velocity reported during a dwell for motion".
 */
function withVelocity(state: MachineState, vel: number | undefined, hasNewPosition: boolean): MachineState {
  let { work, signal, earlier } = state;
  const isNewVelocity = !!vel && vel !== state.seen.vel;
  const isMoving = vel === undefined ? hasNewPosition : !!vel && !!state.seen.vel && (hasNewPosition || isNewVelocity);
  if (isMoving || (vel ?? 0) >= TRACE_VELOCITY) earlier = EARLIER_WORK_AFTER['no dwell runs'][earlier];
  if (isMoving || isNewVelocity) work = { ...work, motionSeen: 'since last move' };
  if (isMoving) {
    work = { ...work, pauses: work.pausesAfterFirstMove };
    signal = { ...signal, hasMovedSince: true };
  }
  return see({ ...state, work, signal, earlier }, { vel, isMoving });
}

const see = (state: MachineState, news: Partial<Seen>): MachineState => ({
  ...state,
  seen: { ...state.seen, ...news },
});

const unchangedMs = ({ seen: { samples } }: MachineState): number =>
  samples ? Math.max(0, samples.until - samples.since) : 0;
