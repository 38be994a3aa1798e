import { ALARM, isStopped } from '../../../protocol/vocabulary.js';
import { type EarlierWork, mayHaveEarlierQueue } from './earlier-work.js';
import type { QueuedWork } from './queued-work.js';
import type { Signal } from './signal.js';
import { type StatusSample, showsEmptyPlanner, showsHold } from './status-sample.js';
import * as timing from './timing.js';

// Decides from a sample whether the machine is at rest. This is what ends a test on g2core and TinyG.
//
// No single key tells that on every build. `stat` can be wrong either way, `qr` misses a dwell, `vel` can be left over
// from the last move, and a position can be a move's target. So each rule looks at several keys.
//
// A rule sees only the keys that were asked for. `#planSample` in ../queries.ts and `readSample` in ../read-sample.ts
// choose them. `qr` and `stat` come first, and if they show an empty planner, only the plan's `always` keys come with
// them. So `mots` and the position are then absent. A quiet sample never has `sps` or `spde`. If a new rule needs a key,
// make sure there that it is asked for, and test the rule on the simulator too.
//
// A board without `dw` (TinyG 440.21, g2core 100.26) looks idle during its last dwell, and no rule here can tell.
// So after `idle`, `settle` in ../driver.ts calls `revealDwell` in ../delivery.ts, and waits again.
//
// For a fork that rests in a new way, add a row to RULES and a case to tests/firmware/synthetos-rest.test.ts.

/**
 * - `busy`: the machine moves, or may still start to move.
 * - `idle`: it has done all its work.
 * - `held`: it has stopped in a feed hold, and shows where it is.
 * - `parked`: it waits for a resume before a move, and shows that move's target instead of where it is.
 * - `stuck`: it has work that it does not do, for no reason that we know.
 */
export type Condition = 'busy' | 'idle' | 'held' | 'parked' | 'stuck';

/** All that a rule can look at. Any key of the sample but `stat` may be absent: see above. */
export interface Situation {
  sample: StatusSample;
  /** For how long the samples have been the same. It is 0 if this one differs from the one before. */
  unchangedMs: number;
  work: QueuedWork;
  signal: Signal;
  earlier: EarlierWork;
  /** `qr` of an empty planner. */
  slots: number;
  /** The value of `stat` that only a reset ends. */
  fatalState?: number;
}

interface Rule {
  when(situation: Situation): boolean;
  /** The machine has this condition once the samples have stayed the same for `afterUnchangedMs`. Until then it is busy. */
  becomes: Condition;
  afterUnchangedMs: number | ((situation: Situation) => number);
}

/** g2core 101 and its forks count `hold` up: 10 is held, and 11 and 12 are the steps that leave the feed hold. */
const LEAVING_HOLD = 11;

/** The first rule that fits decides. */
const RULES: Rule[] = [
  // g2core 101 shows a running dwell in `dw`, while `stat` and `qr` say that nothing is left to do.
  // Test: "a dwell on its own is waited for and timed".
  { when: ({ sample }) => !!sample.dw, becomes: 'busy', afterUnchangedMs: timing.AT_ONCE },

  // The board is leaving a feed hold, whoever resumed it. FabMo's fork (101.07) waits here for its spindle.
  // Test: "a g2core that is found resuming from a feed hold is waited for".
  {
    when: ({ sample }) => (sample.hold ?? 0) >= LEAVING_HOLD,
    becomes: 'stuck',
    afterUnchangedMs: timing.UNKNOWN_PAUSE_MS,
  },
  // A feed hold that came before its move began. g2core 101 and TinyG then show that move's target.
  // Test: "that was held before its move began is parked".
  {
    when: (now) => showsHold(now.sample) && !hasBegunItsMove(now),
    becomes: 'parked',
    afterUnchangedMs: holdPatienceMs,
  },
  // The usual feed hold. `stat` is 6 from the start of braking, so the samples must stop changing first.
  // Test: "a test that ends in a feed hold is judged as held".
  { when: ({ sample }) => showsHold(sample), becomes: 'held', afterUnchangedMs: holdPatienceMs },

  // A fork without `qr` cannot show queued work, so only time tells. Behind a program stop it may have parked.
  // Test: "that does not report its planner is parked after M0".
  {
    when: (now) => hidesItsQueue(now) && mayPark(now) && !wasSignalled(now),
    becomes: 'parked',
    afterUnchangedMs: hiddenQueueMs,
  },
  { when: hidesItsQueue, becomes: 'idle', afterUnchangedMs: hiddenQueueMs },

  // The planner is empty, but `stat` still says "running". g2core did so, before its fix 71e29cde, after a line that
  // does not move. Test: "reports running while it is at rest".
  {
    when: (now) => isEmpty(now) && !isStopped(now.sample.stat),
    becomes: 'idle',
    afterUnchangedMs: ({ work }) => (work.moves > 0 ? timing.PARKED_MS : timing.TRANSITION_MS),
  },
  // One sample can come before a signal or an alarm has acted, or between two stages of homing or probing. This is
  // a precaution for all builds. The time is that of g2core 101.03 and 101.06: see timing.ts.
  // Test: "between two stages of homing is busy".
  {
    when: (now) => isEmpty(now) && (wasInterrupted(now) || now.work.longTasks.includes('cycle')),
    becomes: 'idle',
    afterUnchangedMs: timing.TRANSITION_MS,
  },
  // One sample can come before an arc's first segment is queued, or before the spindle's speed begins to change.
  // The first is a precaution for all builds. The second is for g2core 101.06, which shows its spin-up only in `sps`.
  // Test: "an arc is not taken as finished after one idle reply".
  {
    when: (now) => isEmpty(now) && (now.work.longTasks.includes('arc') || now.work.pauses.spinsUp),
    becomes: 'idle',
    afterUnchangedMs: timing.SECOND_SAMPLE_MS,
  },
  // The usual end of a test: the machine has stopped, and the planner is empty.
  { when: isEmpty, becomes: 'idle', afterUnchangedMs: timing.AT_ONCE },

  // From here on, work is queued. M101 may wait for its input for any length of time.
  { when: ({ work }) => work.longTasks.includes('wait for input'), becomes: 'busy', afterUnchangedMs: timing.AT_ONCE },
  // We sent a feed hold in mid-move, and the machine stopped without showing one. TinyG 449.01 leaves `stat` unchanged
  // in straight moves, and a fork of it may lack `hold` too.
  // Test: "with work queued after a feed hold during a move is held".
  {
    when: (now) => hasStopped(now) && now.signal.last === 'hold' && hasSeenLastMove(now) && !mayPark(now),
    becomes: 'held',
    afterUnchangedMs: (now) => timing.PARKED_MS + hiddenPausesMs(now),
  },
  // The machine has stopped for a reason that we know. g2core 101.03 parks when a move is queued behind M0, M2 or M30.
  // Test: "a test ends as parked when M0 keeps the next move from starting".
  {
    when: (now) => hasStopped(now) && (mayPark(now) || wasInterrupted(now) || now.sample.stat === ALARM),
    becomes: 'parked',
    afterUnchangedMs: (now) => timing.PARKED_MS + hiddenPausesMs(now),
  },
];

/** No rule fits: the machine has work. While it moves, the samples keep changing, and so it stays busy. */
const OTHERWISE: Omit<Rule, 'when'> = {
  becomes: 'stuck',
  afterUnchangedMs: (now) => timing.STUCK_MS + hiddenPausesMs(now),
};

export function conditionOf(now: Situation): Condition {
  // After a panic or a shutdown, what the other keys say no longer matters. We say `idle` so that the wait ends.
  if (now.sample.stat === now.fatalState) return 'idle';
  const { becomes, afterUnchangedMs } = RULES.find(({ when }) => when(now)) ?? OTHERWISE;
  const neededMs = Math.max(
    typeof afterUnchangedMs === 'number' ? afterUnchangedMs : afterUnchangedMs(now),
    staleVelocityMs(now),
  );
  return now.unchangedMs >= neededMs ? becomes : 'busy';
}

/** The shortest distance that surely changes a position, which the boards print with three decimals. */
const VISIBLE_MM = 0.002;

/**
 * A reported velocity can be stale. We ignore it once the position should have changed, and has not.
 * Test: "that reports a velocity while its position does not change is at rest".
 */
function staleVelocityMs(now: Situation): number {
  if (!now.sample.vel) return timing.AT_ONCE;
  const visibleAfterMs = (VISIBLE_MM * 60_000) / Math.abs(now.sample.vel) + timing.HELD_MS;
  const looksStopped = showsHold(now.sample) || isEmpty(now);
  return looksStopped ? Math.min(visibleAfterMs, timing.LEFTOVER_VELOCITY_MS) : visibleAfterMs;
}

/** How long a feed hold must stay the same. After a resume or a flush, the board reads as held until it starts. */
function holdPatienceMs(now: Situation): number {
  const { last, resume, hasMovedSince } = now.signal;
  const spindleMs = resume === 'none' ? 0 : spinUpMs(now);
  // On g2core 101.03, a feed hold that comes during a dwell acts only after the dwell.
  // Test: "a feed hold sent during a dwell is waited for until the dwell is over".
  const pausesMs = spindleMs + (hasMovedSince ? 0 : hiddenDwellMs(now));
  if (resume === 'pending') return timing.RESUME_MS + pausesMs;
  const mayBeLeaving = (last !== 'none' && last !== 'hold') || spindleMs > 0;
  return (mayBeLeaving ? timing.SILENCE_MS : timing.HELD_MS) + pausesMs;
}

function hasBegunItsMove(now: Situation): boolean {
  const { hold, mots, qr = 0 } = now.sample;
  const hasNoMove = now.work.moves === 0 && qr >= now.slots;
  return !hold || !!mots || hasSeenLastMove(now) || hasNoMove;
}

/** The longest that queued work may wait with nothing to show for it. */
function hiddenPausesMs(now: Situation): number {
  const hidesEarlierDwell = mayHaveEarlierQueue(now.earlier) && now.sample.dw === undefined;
  return hiddenDwellMs(now) + (hidesEarlierDwell ? timing.UNKNOWN_PAUSE_MS : 0) + spinUpMs(now);
}

function hiddenQueueMs(now: Situation): number {
  return timing.SILENCE_MS + hiddenDwellMs(now);
}

function hidesItsQueue(now: Situation): boolean {
  return isEmpty(now) && now.sample.qr === undefined && now.work.lines > 0;
}

function isEmpty({ sample, slots }: Situation): boolean {
  return showsEmptyPlanner(sample, slots);
}

const hiddenDwellMs = ({ sample, work }: Situation) => (sample.dw === undefined ? work.pauses.dwellMs : 0);
const spinUpMs = ({ sample }: Situation) => 1000 * (sample.spde ?? 0);
const hasStopped = ({ sample }: Situation) => isStopped(sample.stat);
const hasSeenLastMove = ({ work }: Situation) => work.motionSeen === 'since last move';
const mayPark = ({ work }: Situation) => work.programStop === 'may park';
const wasSignalled = ({ signal }: Situation) => signal.last !== 'none';
const wasInterrupted = (now: Situation) => wasSignalled(now) || now.work.hadException;
