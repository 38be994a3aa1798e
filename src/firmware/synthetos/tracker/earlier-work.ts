// What an earlier program may have left running when we connected. We know nothing about its lines.

/**
 * The two doubts end separately, because a last dwell does not show in the planner: on g2core 101.03 and TinyG 440.21 a
 * lone `G4 P3` reads as stopped, with every slot free. Test: "a dwell left by an earlier program".
 */
export type EarlierWork = 'queue or dwell' | 'queue' | 'dwell' | 'none';

/** The row is what we have learned, and the column is the state before it. */
export const EARLIER_WORK_AFTER: Record<'queue is done' | 'no dwell runs', Record<EarlierWork, EarlierWork>> = {
  'queue is done': { 'queue or dwell': 'dwell', queue: 'none', dwell: 'dwell', none: 'none' },
  'no dwell runs': { 'queue or dwell': 'queue', queue: 'queue', dwell: 'none', none: 'none' },
};

export const mayHaveEarlierQueue = (earlier: EarlierWork): boolean =>
  earlier === 'queue or dwell' || earlier === 'queue';

export const mayHaveEarlierDwell = (earlier: EarlierWork): boolean =>
  earlier === 'queue or dwell' || earlier === 'dwell';
