import type { Vector } from './motion/vector.js';

/** How one build's machine differs from another's. Each firmware's `builds.ts` fills it in. */
export interface Traits {
  build: number;
  axes: string[];

  plannerSlots: number;
  /** How long an idle planner waits for more lines before it starts. */
  startDelayMs: number;
  /** A change of speed takes this many times the root of the change over the jerk. */
  rampFactor: number;
  /** Whether a change of speed needs only the length that it would from rest. */
  rampsAsFromRest: boolean;
  /** Whether a hold lets an acceleration finish before it brakes. */
  finishesRamp: boolean;
  /** The highest speed from one direction into the next. */
  cornerSpeed(setting: (key: string) => number, axes: string[], before: Vector, after: Vector): number;

  /** Whether the position reads as the last move's target until motion begins. */
  showsTarget: boolean;
  /** Whether a move behind M0 or M30 waits for `~`. */
  parks: boolean;
  /** What opens a cycle. Under `line`, a line with no axis words is taken for a move of no length. */
  cycleOpensOn: 'move' | 'line' | 'nothing';
  /** Whether an alarm outlasts the end of a cycle. */
  keepsAlarm: boolean;
  /** The values of `hold`. */
  holdCodes: { off: number; braking: number; held: number };

  /** G and M codes and words of the interpreter that this build lacks. */
  lacks: string[];
  /** Those that it accepts and then ignores. */
  ignores: string[];
  /** Whether a line with no N word keeps the last line number. */
  keepsLineNumber: boolean;
  /** Whether M2 and M30 zero the G92 offset, or only suspend it. */
  endClearsG92: boolean;
  m9StopsMist: boolean;
  /** Whether the words behind a comment count. */
  readsPastComments: boolean;
  zeroDwellHangs: boolean;
  /** Whether G28 and G30 read the stored position as axis words, which G20 and G91 then change. */
  rereadsStored: boolean;
  /** Whether an arc with its ends at one point, given by axis words, is a full turn. */
  closesArcs: boolean;
  statuses: { badCoordinateSystem: number; badArcCenter: number; noProbe: number };
  /** The exception for an arc with no offsets, on a build that raises one. */
  noOffsetsAlarm?: string;
  softLimit(axis: number, side: 'min' | 'max'): { status: number; message: string; cancelsMotion: boolean };

  defaultReport: string[];
  /** Whether an urgent status report overtakes one that is already scheduled. */
  reportsOvertake: boolean;
  /** Whether a filtered report repeats `stat` while it is 3 or 4. */
  repeatsStop: boolean;
  formatNumber(value: number, digits: number): string;
}
