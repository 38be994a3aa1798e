import type { JsonObject } from '../json.js';
import type { Message, Output } from './vocabulary.js';

/** Why the runner sent a line of its own. */
export const PURPOSES = ['connect', 'query', 'preamble', 'fence', 'stop', 'restore'] as const;
export type Purpose = (typeof PURPOSES)[number];

/** Sends a G-code file as a job. */
export interface Stream {
  /** Its path. */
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
  /** How many of those stops followed a delay of ours. */
  hostStops: number;
  /** The first stop that was our fault, and the first that was not. */
  stoppedAt: FlowPlace[];
  /** The fewest moves that were seen in the planner. */
  planned?: FlowPlace & { count: number };
  wasSeenMoving?: boolean;
  /** Without the speed, a stop between two moves does not show. */
  showedSpeed?: boolean;
  /** Why a stop may have been missed. */
  unseen?: string;
}

export interface FlowPlace {
  line: string;
  /** How long we had just kept the board waiting for a line. Absent if we had kept up. */
  hostMs?: number;
}

export type Action =
  | { send: string }
  /** A real-time command, by its name in the board's dialect. */
  | { realtime: string }
  /** Resets the board, and waits until it is back. */
  | { reset: true }
  /** What the operator is to do, once the machine is at rest. */
  | { ask: string }
  /** Seconds. */
  | { pause: number }
  | Stream
  /** Waits until the job before it is at this line, or has run for so long. */
  | { at: { line: number } | { seconds: number } }
  | { until: JsonObject };

/** Names one group of steps within a run. */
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
  /** Numbers the group of steps that it belongs to, so that a late reply is not taken for a later test's. */
  group: number;
  own?: Purpose;
  /** Where it stands in a streamed file. */
  from?: string;
}

/** Which line a message belongs to. */
export interface Attribution {
  to?: string;
  /** Where that line stands in a streamed file. */
  from?: string;
  own?: Purpose;
  /** It belongs to an earlier group of steps. */
  stale?: boolean;
}

/** `parked` is stopped with work still queued. `silent` is all that can be said of a board that cannot be asked. */
export const RESTS = ['idle', 'held', 'parked', 'silent'] as const;
export type Rest = (typeof RESTS)[number];

/** Why a line got no reply. `unheard` is a line whose refusal, too, would have gone unsaid. */
export const SILENCES = ['lost', 'blocked', 'flushed', 'unheard', 'aborted'] as const;
export type Silence = (typeof SILENCES)[number];

export type Ending = 'failed' | 'error' | 'interrupted';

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

/** The board's state once it had settled. */
export interface Polled {
  /** False where it could not be asked. `listed` then holds only what its reports still vouch for. */
  asked: boolean;
  /** Its whole report. */
  listed: JsonObject;
  /** The wanted keys that its report lacks. Null means unknown to the board. */
  others: JsonObject;
  /** No report of its own was awaited, so these values replace the reported ones. */
  overrides: boolean;
  /** The keys that this board is not known to report truly, each with the reason. */
  unproven?: Record<string, string>;
}

/** What keeps the messages of a group of steps from telling its whole story. */
export interface Doubts {
  /** For part of its motion no report came, and none was asked for. */
  unwatched?: boolean;
  /** The group before it ended with no proof that the machine was at rest. */
  inheritsWork?: boolean;
  /** The machine was held or parked before it, and still is, so its G-code has not run. */
  stayedHeld?: boolean;
  /** It looks idle, but may have been found with work queued that has not run since. */
  mayBeParked?: boolean;
}

export type Mark =
  | { mark: 'begin'; take: StepGroup; actions: Action[] }
  /** The first step is about to be taken. `from` is the board's report then, if the steps may move it. */
  | { mark: 'start'; from?: JsonObject }
  /** The connection is taking long, and this says why. */
  | { mark: 'waiting'; text: string }
  | { mark: 'progress'; file: string; lines: number; fraction: number; secondsLeft?: number }
  /** A job is over. `alarm` says which of its lines an alarm came at. */
  | { mark: 'job'; flow?: Flow; alarm?: string }
  /** The board's status in motion, asked for where its own reports are too few. */
  | { mark: 'sample'; values: JsonObject }
  /** The board's state at rest, before the operator is asked to change it. */
  | ({ mark: 'paused'; rest: Rest } & Pick<Polled, 'listed' | 'others'>)
  /** The operator was asked to do something. `done` is unset where nobody was there. */
  | { mark: 'asked'; text: string; done?: boolean }
  /** The result of a probing move, from a board that tells it only when asked. */
  | { mark: 'probed'; values: JsonObject }
  | { mark: 'unanswered'; line: string; cause: Silence; ofFile?: boolean }
  | ({ mark: 'problem' } & Problem)
  /** It was seen at rest after `seconds`, and still at work after `atLeast`. */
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

/** All that happens on a connection. The analysers see nothing else, so that a recording can be judged again. */
export type WireEvent = { t: number } & (Traffic | Mark);
