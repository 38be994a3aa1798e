import { SIGNAL } from './command.js';

/**
 * A resume that has not been seen to act. g2core keeps one that comes while it brakes, and FabMo's fork goes on
 * showing a hold for as long as its spindle takes to start. `overruled` is one with a new hold behind it, which may
 * or may not cancel it.
 */
export type Resume = 'none' | 'owed' | 'overruled';

export function resumeAfter(resume: Resume, signal: string, mayBeHeld: boolean): Resume {
  if (signal === SIGNAL.resume) return mayBeHeld || resume !== 'none' ? 'owed' : 'none';
  if (signal === SIGNAL.hold) return resume === 'none' ? 'none' : 'overruled';
  // A flush leaves the hold too, and may first switch the spindle back on.
  return signal === SIGNAL.flush ? resume : 'none';
}
