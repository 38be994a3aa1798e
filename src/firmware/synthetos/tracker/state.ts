import type { Output } from '../../../protocol/vocabulary.js';
import type { EarlierWork } from './earlier-work.js';
import type { PlannerSize, PlannerTraits } from './planner-size.js';
import { NO_WORK, type QueuedWork } from './queued-work.js';
import type { Condition } from './rest-rules.js';
import { NO_SIGNAL, type Signal } from './signal.js';
import type { StatusSample } from './status-sample.js';

// All that the driver knows about the machine. Only `step` (step.ts) changes it.

/** What the tracker must know of a firmware. */
export interface TrackerTraits extends PlannerTraits {
  /** The value of `stat` that only a reset ends. */
  fatalState?: number;
  /** In that state the board does not answer, and still finishes its moves. */
  isSilentWhenFatal: boolean;
  /** A status report follows a line or the end of motion at once, not up to `si` later. */
  reportsAtOnce: boolean;
}

/**
 * What the machine is doing, as of the last sample. Anything that may have ended a rest makes it `busy` again.
 * `blocksInput` means that a line waits, on the board or on our side, until a real-time command ends the rest.
 */
export type Motion = { is: 'busy' | 'idle' | 'stuck' } | { is: 'held' | 'parked'; blocksInput: boolean };

export const blocksInput = (motion: Motion): boolean => 'blocksInput' in motion && motion.blocksInput;

/** A run of samples that were all the same. */
export interface SameSamples {
  sample: StatusSample;
  /** When the first was answered. */
  since: number;
  /** When the last was asked for. */
  until: number;
}

/** The latest values from the board, by report or by sample. */
export interface Seen {
  stat?: number;
  vel?: number;
  /** The last two looks at the velocity and the position showed motion. */
  isMoving: boolean;
  /** Absent if something has happened since the last sample. */
  samples?: SameSamples;
  /** The last condition other than `busy` that a sample showed. */
  lastRest?: Condition;
  /** When the machine was last known to be busy. */
  busyAt: number;
}

export interface MachineState {
  traits: TrackerTraits;
  motion: Motion;
  signal: Signal;
  earlier: EarlierWork;
  work: QueuedWork;
  planner: PlannerSize;
  seen: Seen;
  /** The outputs that our lines switched on. TinyG cannot report its outputs. */
  outputsOn: readonly Output[];
  /** Goes up with each event that may have ended a rest. A sample that was begun before such an event is of no use. */
  revision: number;
}

/** The state on connecting. `before` is the last state, if we connect again to a board that we stopped or lost. */
export function initialState(traits: TrackerTraits, before?: MachineState): MachineState {
  const state: MachineState = {
    traits,
    motion: { is: 'busy' },
    signal: NO_SIGNAL,
    earlier: 'queue or dwell',
    work: NO_WORK,
    planner: { slots: traits.usualSlots, basis: 'guessed' },
    seen: { isMoving: false, busyAt: 0 },
    outputsOn: [],
    revision: 0,
  };
  if (!before) return state;
  const { planner, outputsOn } = before;
  const earlier = planner.basis === 'guessed' ? 'queue' : 'none';
  return { ...state, planner, outputsOn, earlier, work: { ...NO_WORK, programStop: 'may park' } };
}
