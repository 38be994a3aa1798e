import type { RunRecord } from '../record/schema.js';
import type { Port } from '../runner/ports.js';
import type { Finding } from './findings.js';
import type { Point } from './geometry.js';
import type { Baseline } from './kept-cases.js';
import type { Machine } from './machine.js';
import type { Saving } from './subject.js';

export interface ExploreOptions {
  /** Each new build's port, with the old build's if there is one. */
  lanes: { now: Port; old?: Port | undefined }[];
  baseline?: Baseline | undefined;
  /** On a machine: its free travel each way. Unset for a bare board. */
  room?: Point | undefined;
  seconds: number;
  /** The run also ends after so many cases. */
  cases?: number | undefined;
  seed: number;
  /** The run ends at the first new finding. */
  first?: boolean | undefined;
  /** Where findings go. */
  folder: string;
  /** The most values that may go to each real board's EEPROM or flash. */
  writes: number;
  /** The record is to serve a later `--against`. */
  keepsCases?: boolean;
  saving: Saving;
  /** Stops every board. Its reason must be a `Halt`. */
  signal: AbortSignal;
  /** Resets every board. */
  force?: AbortSignal;
  onEvent?(event: ExploreEvent): void;
}

export type ExploreEvent =
  | { type: 'notice'; text: string }
  | { type: 'surveyed'; board: RunRecord['boards'][number]; machine: Machine }
  | { type: 'progress'; cases: number; findings: number; activity: string }
  | { type: 'finding'; finding: Finding };
