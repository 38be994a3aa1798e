// Decides when a test is over on Grbl, grblHAL and FluidNC. Start reading here.
//
// These boards do not announce the end of a move, and `ok` only means that a line was accepted. So:
//   1. status-poller.ts asks for a status report (`?`) again and again.
//   2. channel.ts turns all traffic into events, and `step` in tracker.ts folds them into what we know.
//   3. `restOf`, below, says from that whether the machine is at rest. `settle` in driver.ts waits until it is.
//   4. deadlines.ts ends the wait if the machine is stuck, or if a reply or the board is lost.

import type { Rest } from '../../protocol/events.js';
import { isAboutToAct } from './phase.js';
import type { SentLine } from './reply-matcher.js';
import { hasStoppedInHold, isBusy } from './status-sample.js';
import { ignoresLines, isSilent, mayHaveUnreadLine, readsLines, type Tracked } from './tracker.js';
import type { Context } from './tracker-events.js';

/** The first rule that applies decides. */
export function restOf(tracked: Tracked, unanswered: readonly SentLine[]): Rest | 'not at rest' {
  // After a limit alarm, Grbl has stopped the machine and cannot be asked.
  if (isSilent(tracked)) return 'silent';
  // A restart, an alarm or a resume has yet to take effect.
  if (isAboutToAct(tracked.phase)) return 'not at rest';
  // The board is working on a line. During a dwell this is the only sign, since the reports say `Idle`.
  const awaitsReply = unanswered.length > 0 && !ignoresLines(tracked);
  if (awaitsReply && readsLines(tracked)) return 'not at rest';
  // It takes two fresh reports that agree. A single one could be the late answer to an earlier request.
  const [, confirmed] = tracked.reports.fresh;
  if (!confirmed || isBusy(confirmed)) return 'not at rest';
  // A held board reads no lines, so we cannot wait for their replies.
  if (hasStoppedInHold(confirmed.state)) return 'held';
  return awaitsReply ? 'not at rest' : 'idle';
}

/** The machine looks at rest, but could still start. A run that ends like this must stop the machine first. */
export function mayStillStart(tracked: Tracked, { unanswered, traits }: Context): boolean {
  const { name } = tracked.phase;
  if (name === 'locked') return traits.runsLinesAfterReset && mayHaveUnreadLine(tracked, unanswered);
  return name === 'resuming' || name === 'may resume';
}
