// Says what is overdue while we wait for the machine to come to rest, so that no wait lasts for ever.
// channel.ts calls this before each status request, and acts on the answer.

import { isAboutToAct } from './phase.js';
import { claimsMotion, isStillAndNotHeld } from './status-sample.js';
import { readsLines, stateOf, type Tracked } from './tracker.js';
import type { Context } from './tracker-events.js';

/**
 * How long an idle board may take over a reply, beyond any dwell. Chosen: well above the slowest save, 580 ms for
 * `$RST=*`.
 */
export const REPLY_MS = 1500;
/**
 * A marker can be lost too, so one more is sent after each `REPLY_MS`. The limit keeps them from filling the buffer.
 */
const MOST_MARKERS = 7;
/**
 * Chosen: a stuck machine should be named within seconds, yet the last steps of a hold can take a second on grblHAL.
 */
const STUCK_MS = 5000;

export type Overdue =
  | { kind: 'nothing' }
  /** The phase has run out of time, and that is no fault. */
  | { kind: 'phase' }
  /** A reply is late. A marker will show whether it was lost. */
  | { kind: 'reply' }
  /** The run cannot go on. */
  | { kind: 'fault'; why: string };

export function whatIsOverdue(tracked: Tracked, { now, unanswered }: Context, hasRoomForMarker: boolean): Overdue {
  const { phase, reports } = tracked;
  const state = stateOf(tracked);
  if (isAboutToAct(phase) && now >= phase.until) {
    if (phase.name !== 'resuming' || !phase.mustAct) return { kind: 'phase' };
    const seconds = ((now - reports.staleAt) / 1000).toFixed(0);
    return { kind: 'fault', why: `the machine is stuck: its state is still ${state}, ${seconds} s after a resume` };
  }

  const [oldest] = unanswered;
  // A `$` command can keep the board from reporting for a long time: homing, a save, or a listing on FluidNC.
  if (now - reports.heardAt > STUCK_MS && !oldest?.command.compact.startsWith('$'))
    return { kind: 'fault', why: `the board is not answering: no status report for ${STUCK_MS / 1000} s` };

  const unchangedMs = reports.heardAt - reports.unchangedSince - (oldest?.command.dwellMs ?? 0);
  const couldReply = readsLines(tracked) && phase.name !== 'job' && (isStillAndNotHeld(state) || state === 'Tool');
  const markers = unanswered.filter(({ isMarker }) => isMarker).length;
  const maySendMarker = markers < MOST_MARKERS && (unanswered.length === 1 || hasRoomForMarker);
  if (oldest && couldReply && unchangedMs > REPLY_MS * (markers + 1) && maySendMarker) return { kind: 'reply' };
  // A test's line has the test's timeout. A query of our own may come between two tests, where no timeout runs.
  if (oldest?.line.own && couldReply && unchangedMs > REPLY_MS * (MOST_MARKERS + 1)) {
    const why = `the board is not answering: it sends status reports, but no reply to ${oldest.line.text}`;
    return { kind: 'fault', why };
  }

  if (claimsMotion(state) && unchangedMs > STUCK_MS && !reports.last?.hasFeed) {
    const why = `the machine is stuck: its state is ${state}, but nothing has moved for ${STUCK_MS / 1000} s`;
    return { kind: 'fault', why };
  }
  return { kind: 'nothing' };
}
