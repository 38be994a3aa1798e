import { HELD, isRunning, isStopped } from '../../../protocol/vocabulary.js';
import { isInDoubt } from './planner-size.js';
import type { QueuedWork } from './queued-work.js';
import type { Condition } from './rest-rules.js';
import { blocksInput, type MachineState, type Seen } from './state.js';
import { showsEmptyPlanner, showsHold } from './status-sample.js';

// What the rest of the driver asks about the machine. Each answer is taken from the tracker's state alone.
// `showsHold` in status-sample.ts looks at a single sample instead, and board/job-watch.ts only at what a job has seen.

/**
 * Is the machine in a feed hold?
 *
 * - `yes`: it has stopped in one.
 * - `probably`: the board says so, or we sent `!` with a move queued. The machine may still be braking, or resuming.
 * - `no`: nothing points to a feed hold.
 */
export function holdCertainty({ motion, seen, signal, work }: MachineState): 'yes' | 'probably' | 'no' {
  if (motion.is === 'held') return 'yes';
  if (hasShownHold(seen)) return 'probably';
  const hasEndedAnyway = signal.hasReportedSince && isStopped(seen.stat ?? 0);
  return signal.last === 'hold' && work.moves > 0 && !hasEndedAnyway ? 'probably' : 'no';
}

/**
 * Whether a board that answers nothing is silent because of a feed hold. It could also be cutting a long arc, and with
 * reports off nothing would show that. TinyG 440.21 forgets a `!` that comes at rest, so such a `!` is then no proof.
 * Test: "an arc is waited for after a feed hold that came at rest".
 */
export function isSilentForHold(state: MachineState, areReportsOff: boolean): boolean {
  const { signal, seen, motion } = state;
  const onlyEvidenceIsHoldSentAtRest =
    signal.queuedWhenSent === 'no move' && !hasShownHold(seen) && motion.is !== 'held';
  return holdCertainty(state) !== 'no' && !(areReportsOff && onlyEvidenceIsHoldSentAtRest);
}

const hasShownHold = ({ stat, samples }: Seen): boolean => stat === HELD || (!!samples && showsHold(samples.sample));

/** The machine is at rest, and goes on only after a resume. */
export const isHeldOrParked = ({ motion }: MachineState): boolean => motion.is === 'held' || motion.is === 'parked';

/**
 * A TinyG has shut down, and hears only a reset. A report of the shutdown can still arrive after we sent the reset.
 * Test: "is not down after a reset".
 */
export function isShutDown({ traits, signal, seen }: MachineState): boolean {
  return traits.isSilentWhenFatal && signal.last !== 'reset' && seen.stat === traits.fatalState;
}

/** Lines are not being read, and only a real-time command will change that. */
export function isInputBlocked(state: MachineState): boolean {
  return blocksInput(state.motion) || isShutDown(state);
}

/** What we take for an empty planner may hold an earlier program's work, behind a program stop. */
export const mayBeParked = ({ planner, traits }: MachineState): boolean => isInDoubt(planner) && traits.canPark;

/** What we take for an empty planner may hold an earlier program's work, behind a dwell. */
export const mayBeDwelling = ({ planner, traits }: MachineState): boolean => isInDoubt(planner) && !traits.canPark;

/** The condition of a board that is in a feed hold and cannot be asked. It is parked if its move may not have begun. */
export function conditionInSilentHold({ motionSeen, moves }: QueuedWork, lastRest?: Condition): 'held' | 'parked' {
  if (motionSeen === 'since last move' || moves === 0 || lastRest === 'held') return 'held';
  return motionSeen === 'before last move' && lastRest !== 'parked' ? 'held' : 'parked';
}

/** Whether a board that cannot be asked may have stopped short of the position that it reports. */
export function mayShowTarget({ work, signal }: MachineState): boolean {
  return work.programStop === 'may park' || (signal.last === 'hold' && conditionInSilentHold(work) === 'parked');
}

/**
 * With a move queued and none running, g2core 101 and TinyG show that move's target instead of its position.
 * Test: "a test does not end when the board shows the target as its position".
 */
export function showsTruePosition(state: MachineState): boolean {
  const { seen, planner } = state;
  if (!seen.samples) return false;
  const { sample } = seen.samples;
  const isEmpty = !mayBeParked(state) && showsEmptyPlanner(sample, planner.slots);
  return !!(sample.vel ?? seen.isMoving) || isEmpty || holdCertainty(state) === 'yes';
}

/** Whether a `$` query would be read now. Such a query waits its turn behind G-code, so a feed hold keeps it out. */
export function readsQueriesInTurn(state: MachineState): boolean {
  const { signal, work, seen } = state;
  const saysRunning = isRunning(seen.samples?.sample.stat ?? seen.stat);
  const isPlainMotion = (signal.last === 'none' && !work.pauses.spinsUp) || saysRunning;
  return isPlainMotion && (seen.samples ? !showsHold(seen.samples.sample) : holdCertainty(state) === 'no');
}
