// All that the driver knows about what a Grbl, grblHAL or FluidNC is doing, and the one function that changes it.
// There is no I/O and no waiting here. channel.ts turns the traffic into events, and rest.ts reads the result.

import { discardsLines } from './command.js';
import { nextPhase, type Phase } from './phase.js';
import type { SentLine } from './reply-matcher.js';
import { emptyHistory, nextHistory, type ReportHistory } from './report-history.js';
import { isHoldState } from './status-sample.js';
import type { Context, TrackerEvent } from './tracker-events.js';

/**
 * A reply does not name its line, so replies are matched by counting. After a reset or a lock, and on a board that was
 * found held, replies to lines that we do not count may still come. The reply to a marker (see `Traits`) ends that.
 */
export type ReplySync = 'in step' | 'needs marker';

export interface Tracked {
  /** What the board is in the middle of. */
  phase: Phase;
  /** What its status reports have shown. */
  reports: ReportHistory;
  sync: ReplySync;
  /** Whether a line that we have given up, and that does more than read, may still be in the board's buffer. */
  abandonedLine: 'none' | 'possible';
}

export function startTracking(phase: Phase, sync: ReplySync, now: number): Tracked {
  return { phase, reports: emptyHistory(now), sync, abandonedLine: 'none' };
}

export function step(before: Tracked, event: TrackerEvent, context: Context): Tracked {
  const phase = nextPhase(before.phase, event, before.reports, context);
  const after = { ...before, phase, reports: nextHistory(before.reports, event, context.now) };
  const discards = event.type === 'wrote' && event.command.isRealtime && discardsLines(event.line.text);

  if (event.type === 'banner') return { ...after, sync: 'needs marker', abandonedLine: 'none' };
  if (event.type === 'reply' && event.to?.isMarker) return { ...after, sync: 'in step' };
  if (discards || hasJustLocked(before, after)) {
    const abandonedLine = mayHaveUnreadLine(before, context.unanswered) ? 'possible' : 'none';
    return { ...after, sync: 'needs marker', abandonedLine };
  }
  return after;
}

export const hasJustLocked = (before: Tracked, after: Tracked): boolean =>
  after.phase.name === 'locked' && before.phase.name !== 'locked';

/** The state in the last report, such as `Hold:0`. Empty before the first report. */
export const stateOf = ({ reports }: Tracked): string => reports.last?.state ?? '';

/** Until it is reset, the board answers nothing, not even `?`. */
export const isSilent = ({ phase }: Tracked): boolean => phase.name === 'locked' && phase.hears === 'nothing';

/** Until it is reset, the board reads no lines, or may get stuck in one. */
export const ignoresLines = ({ phase }: Tracked): boolean => phase.name === 'locked' && phase.hears !== 'lines';

/** As far as we know, a line that is sent now would be read. */
export function readsLines(tracked: Tracked): boolean {
  if (tracked.phase.name === 'tool change') return tracked.phase.readsLines;
  return !ignoresLines(tracked) && !isHoldState(stateOf(tracked));
}

/** The board's buffer may contain a line that does more than read. */
export const mayHaveUnreadLine = ({ abandonedLine }: Tracked, unanswered: readonly SentLine[]): boolean =>
  abandonedLine === 'possible' || unanswered.some(({ command }) => !command.onlyReads);
