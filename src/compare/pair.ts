import type { Conduct, Said, Sides } from './behaviour.js';
import type { Drift } from './drift.js';
import type { Timing } from './timing.js';

/** One test on both sides, as each finder of differences is given it. */
export interface Pair extends Timing {
  sides: Sides<Conduct>;
  said: Sides<Said>;
  drift: Drift;
  isIgnored(key: string): boolean;
  /** A test takes much longer when it exceeds the other side by both. */
  slower: { ratio: number; floorMs: number };
}
