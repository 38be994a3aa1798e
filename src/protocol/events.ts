// Defines the steps that can be taken on a board, and the events that describe all that happens on a connection.
// Recordings store these types, so their keys and values must not be renamed.

import type { JsonObject } from '../json.js';
import type { Message, Output } from './vocabulary.js';

/**
 * Why test-master sent a line that is in no test. A `fence` is a line that the firmware needs before or after a test's
 * line, for example to finish saving a setting.
 */
export const PURPOSES = ['connect', 'query', 'preamble', 'fence', 'stop', 'restore'] as const;
/** The purpose of a test's `reset` step. It is no fence, but recordings store it under that word. */
export const RESET_STEP = 'fence';
export type Purpose = (typeof PURPOSES)[number];

/** Sends a G-code file as a job. */
export interface Stream {
  /** The file's path. */
  stream: string;
  /** The first and the last line to send. */
  range?: [number, number];
  /** The codes to leave out, such as `M6`. A bare letter stands for every word with it. */
  without?: string[];
}

/** How steadily a job kept the machine moving. */
export interface Flow {
  /** How often the machine stopped where neither the program nor the test asked for that. */
  stops: number;
  /** How many of those stops came after we were late with a line. */
  hostStops: number;
  /** The first stop that the host caused, and the first one that it did not cause. */
  stoppedAt: FlowPlace[];
  /** The fewest moves that were seen in the planner. */
  planned?: FlowPlace & { count: number };
  wasSeenMoving?: boolean;
  /** The reports had a speed. Without it, a short stop between two moves cannot be seen. */
  showedSpeed?: boolean;
  /** Why a stop may have been missed. */
  unseen?: string;
}

export interface FlowPlace {
  line: string;
  /** How long the board had waited for our next line just before. Absent if we were not late. */
  hostMs?: number;
}

/** One step of a test, in the form in which `board/` takes it. */
export type Action =
  | { send: string }
  /** A real-time command, by its name in the board's dialect. */
  | { realtime: string }
  /** Resets the board, and waits until it is back. */
  | { reset: true }
  /** What the operator is to do, once the machine is at rest. */
  | { ask: string }
  /** Waits for this many seconds. */
  | { pause: number }
  | Stream
  /** Waits until the latest job has reached this line, or has run for this long. */
  | { at: { line: number } | { seconds: number } }
  | { until: JsonObject };

/** Names one group of steps within a run, for example the `before` of one test. */
export interface StepGroup {
  phase: string;
  /** The test's id, or for a hook its file. */
  id?: string;
  label?: string;
  /** Where it is written. */
  place?: string;
  round?: number;
  attempt?: number;
}

/** A line for the board, and where it comes from. */
export interface LineOrigin {
  text: string;
  /** The number of its group of steps. It keeps a late reply from being given to a later test. */
  group: number;
  own?: Purpose;
  /** Its place in a job's file, such as `part.nc:12`. */
  from?: string;
}

/** Which line a message belongs to. */
export interface Attribution {
  to?: string;
  /** That line's place in a job's file. */
  from?: string;
  own?: Purpose;
  /** It belongs to an earlier group of steps. */
  stale?: boolean;
}

/**
 * The ways in which a machine can be at rest. `held` is a feed hold. `parked` is stopped with moves still queued, as
 * after M0 on g2core 101.03. `silent` means that the board could not be asked, and has only stopped sending.
 */
export const RESTS = ['idle', 'held', 'parked', 'silent'] as const;
export type Rest = (typeof RESTS)[number];

/**
 * Why a line got no reply:
 * - `lost`: the reply should have come, and did not.
 * - `blocked`: a feed hold kept the board from reading the line.
 * - `flushed`: a flush or a reset dropped the line.
 * - `unheard`: replies were switched off, so we would not have heard a refusal either.
 * - `aborted`: an alarm ended the line.
 */
export const SILENCES = ['lost', 'blocked', 'flushed', 'unheard', 'aborted'] as const;
export type Silence = (typeof SILENCES)[number];

export type Ending = 'failed' | 'error' | 'interrupted';

/**
 * The result of the stop sequence. It is confirmed only if the board showed itself at rest with its outputs off, or
 * restarted.
 */
export interface Stop {
  confirmed: boolean;
  detail: string;
}

/** A step that could not be taken. */
export interface Problem {
  path: string;
  expected: string;
  actual: string;
  note: string;
}

/** The board's state once the machine was at rest. */
export interface Polled {
  /** False if the board could not be asked. `listed` then holds only the reported values that must still be true. */
  asked: boolean;
  /** The board's whole status report. */
  listed: JsonObject;
  /** The wanted keys that are not in that report. Null means that the board has no such key. */
  others: JsonObject;
  /** We did not wait for the board's own last report, so these values replace the reported ones. */
  overrides: boolean;
  /** The keys that this board may report wrongly, each with the reason. */
  unproven?: Record<string, string>;
}

/** Reasons why the messages of a group of steps may not show all that happened. */
export interface Doubts {
  /** For part of its motion no report came, and none was asked for. */
  unwatched?: boolean;
  /** The group before it ended with no proof that the machine was at rest. */
  inheritsWork?: boolean;
  /** The machine was held or parked before this group, and still is. So the group's G-code has not run. */
  stayedHeld?: boolean;
  /** The machine looks idle. But it may have had moves queued when we connected, which have not run since. */
  mayBeParked?: boolean;
}

/** An event that test-master adds itself, between the lines on the wire. */
export type Mark =
  | { mark: 'begin'; take: StepGroup; actions: Action[] }
  /**
   * The first step is about to be taken. If the steps may move the machine, `from` is the board's status before them.
   */
  | { mark: 'start'; from?: JsonObject }
  /** The connection is taking long, and this says why. */
  | { mark: 'waiting'; text: string }
  | { mark: 'progress'; file: string; lines: number; fraction: number; secondsLeft?: number }
  /** A job is over. `alarm` says which of its lines an alarm came at. */
  | { mark: 'job'; flow?: Flow; alarm?: string }
  /** The board's status during motion. We ask for it where the board sends too few reports. */
  | { mark: 'sample'; values: JsonObject }
  /** The board's state at rest, before the operator is asked to change it. */
  | ({ mark: 'paused'; rest: Rest } & Pick<Polled, 'listed' | 'others'>)
  /** The operator was asked to do something. `done` is unset where nobody was there. */
  | { mark: 'asked'; text: string; done?: boolean }
  /** The result of a probing move, from a board that gives it only when asked. */
  | { mark: 'probed'; values: JsonObject }
  | { mark: 'unanswered'; line: string; cause: Silence; ofFile?: boolean }
  | ({ mark: 'problem' } & Problem)
  /** The machine is at rest. It was first seen at rest after `seconds`, and last seen busy after `atLeast`. */
  | ({
      mark: 'settled';
      rest: Rest;
      stat?: number;
      seconds: number;
      atLeast?: number;
      lostFinalReport: boolean;
      moved: boolean;
    } & Doubts)
  | ({ mark: 'polled' } & Polled)
  /** The host did not run us for this long. The times of all later events leave it out. */
  | { mark: 'stalled'; ms: number }
  /** A busy host held up the wire for this long, until now. The times of events include it. */
  | { mark: 'delayed'; ms: number }
  | { mark: 'end' }
  | { mark: 'read'; values: JsonObject }
  | { mark: 'answer'; yes?: boolean; number?: number }
  /** What the operator chose for a test. */
  | { mark: 'choice'; id: string; round?: number; choice: 'skip' | 'go on' | 'quit' }
  | { mark: 'halt'; outcome: Ending; reason: string }
  | { mark: 'left'; on: Output[] }
  | ({ mark: 'stopped' } & Stop);

export type Received = { data: string; message: Message } & Attribution;

export type Traffic = { dir: 'tx'; data: string; own?: Purpose } | ({ dir: 'rx' } & Received);

/**
 * Anything that happens on a connection. The checks see nothing else, so a recording can be judged again without a
 * board.
 */
export type WireEvent = { t: number } & (Traffic | Mark);
