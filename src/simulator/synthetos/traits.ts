import type { Vector } from '../motion/vector.js';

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
  cycleOpensOn: 'move' | 'line' | 'arc';
  /**
   * Whether M0, M2 and M30 act when they are read. They then leave only the outputs to their turn, M0 too switches
   * those off, and a cycle whose last block is no move ends in `stat` 4.
   */
  endsWhenRead: boolean;
  /** Whether `stat` never shows running or held. */
  lyingStat: boolean;
  /** Whether an alarm outlasts the end of a cycle. */
  keepsAlarm: boolean;
  /** The values of `hold`. `asked` is shown until the speed begins to fall, and `idle` in a hold that began at rest. */
  holdCodes: { off: number; asked?: number; braking: number; held: number; idle: number; stuck?: number };
  /** What `qr` shows in a hold, on a build where that is not the planner's own count. */
  heldQueue?: number;
  /** How long a resume that restarts the spindle goes on showing a hold. No key shows that wait, and `!` cancels it. */
  resumeSpinUpMs?: number;
  /** When `!` at rest holds. Under `afterMove`, when the last move ended outside a cycle. */
  idleHold: 'never' | 'afterMove' | 'always';
  /** In rpm per ms, on a build whose spindle ramps up while moves wait. */
  spindleRamp?: number;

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
  statuses: { badCoordinateSystem: number; badArcCenter: number };
  /** The faults of an arc that also raise an alarm, by status, with its message. */
  arcAlarms: Record<number, string>;
  softLimit(axis: number, side: 'min' | 'max'): { status: number; message: string; cancelsMotion: boolean };

  /** The lowest `jv` at which replies to queries have a body. */
  bodiesFrom: number;
  defaultReport: string[];
  /** Whether an urgent status report overtakes one that is already scheduled. */
  reportsOvertake: boolean;
  /** Whether a filtered report repeats `stat` while it is 3 or 4. */
  repeatsStop: boolean;
  formatNumber(value: number, digits: number): string;
}
