import type { Conduct, Sides } from './behaviour.js';
import type { Chance } from './chance.js';
import type { Drift } from './drift.js';
import type { Why } from './omissions.js';
import type { Said } from './said.js';
import type { Timeline } from './timeline.js';

/** One time counts as longer than another when it exceeds it by both the ratio and the floor. */
export interface Margin {
  ratio: number;
  floorMs: number;
}

/** One test on both sides, as each finder of differences is given it. */
export interface Pair {
  sides: Sides<Conduct>;
  said: Sides<Said>;
  timelines: Sides<Timeline>;
  moved: boolean;
  chance: Chance;
  drift: Drift;
  slower: Margin;
  isIgnored(key: string): boolean;
  /**
   * Records that something is not compared, so that the result says so. Returns true, so that it can end a condition.
   */
  leavesOut(why: Why, what?: string): true;
}
