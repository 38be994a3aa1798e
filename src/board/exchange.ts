// Describes an exchange: one group of steps that is sent to the board and followed until the machine is at rest.
// `run-exchange.ts` runs it.

import type { Needs } from '../protocol/driver.js';
import type { Action, StepGroup } from '../protocol/events.js';
import type { JobOptions } from './job.js';
import type { Asker } from './operator-wait.js';
import type { StepOptions } from './steps.js';

/** An exchange has no return value. All that happens in it is reported as events on the link. */
export interface Exchange extends StepOptions, JobOptions, Needs {
  /** Names the group. Recordings store it under this key. */
  take: StepGroup;
  actions: Action[];
  /** The machine must be at rest within this many seconds. */
  timeout: number;
  /** Seconds to keep listening after the machine is at rest. */
  listen?: number;
  /** True while the verdict depends on a message that we cannot ask for, such as an exception report. */
  isInDoubt?(): boolean;
  /** True if a probing move ran and the board has not reported its result, so we must ask for it. */
  wantsProbeResult?(): boolean;
  /** Absent where there is no operator. */
  ask?: Asker;
}

/** `acting`: the steps are being taken. `settling`: they are taken, and the machine is not yet at rest. */
export type Stage = 'acting' | 'settling' | 'over';
