import type { SignalName } from '../command.js';

// What we know about the last real-time command (`!`, `~`, `%`, ^D or ^X) since the machine was last idle.

/**
 * A resume that we have not yet seen act. g2core 101.03 keeps a `~` that comes while it brakes. FabMo's fork (101.07)
 * goes on showing the feed hold for as long as its spindle takes to start.
 * Test: "is judged only after it has taken effect".
 *
 * `in doubt` is a resume with a new feed hold behind it, which may or may not have cancelled it.
 */
export type Resume = 'none' | 'pending' | 'in doubt';

export interface Signal {
  last: SignalName | 'none';
  /** Whether a move was queued when we sent it. */
  queuedWhenSent: 'a move' | 'no move';
  resume: Resume;
  /** We have seen motion since the signal. So no dwell keeps the signal from acting. */
  hasMovedSince: boolean;
  /** A report has given `stat` since the signal. */
  hasReportedSince: boolean;
}

export const NO_SIGNAL: Signal = {
  last: 'none',
  queuedWhenSent: 'no move',
  resume: 'none',
  hasMovedSince: false,
  hasReportedSince: false,
};

/** The state of the resume after a signal: the row is the signal, and the column is the state before it. */
const RESUME_AFTER: Record<SignalName, Record<Resume, Resume>> = {
  resume: { none: 'pending', pending: 'pending', 'in doubt': 'pending' },
  hold: { none: 'none', pending: 'in doubt', 'in doubt': 'in doubt' },
  // A flush also leaves the feed hold, and g2core 101.03 first switches the spindle back on.
  flush: { none: 'none', pending: 'pending', 'in doubt': 'in doubt' },
  kill: { none: 'none', pending: 'none', 'in doubt': 'none' },
  reset: { none: 'none', pending: 'none', 'in doubt': 'none' },
};

export function resumeAfter({ last, resume }: Signal, next: SignalName, mayBeHeld: boolean): Resume {
  const hasNothingToResume = !mayBeHeld && last !== 'hold' && resume === 'none';
  return hasNothingToResume ? 'none' : RESUME_AFTER[next][resume];
}
