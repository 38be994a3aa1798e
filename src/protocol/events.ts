import type { JsonObject } from '../json.js';
import type { Stop } from './dialect.js';
import type { Message } from './messages.js';

/** Why the runner sent a line of its own. */
export const PURPOSES = ['connect', 'query', 'preamble', 'fence', 'stop', 'restore'] as const;
export type Purpose = (typeof PURPOSES)[number];

export type Action =
  | { send: string }
  /** Seconds. */
  | { pause: number }
  /** The path of a G-code file. */
  | { stream: string }
  | { until: JsonObject };

/** Names one group of steps within a run. */
export interface Take {
  phase: string;
  /** The test's id, or for a hook its file. */
  id?: string;
  label?: string;
  /** Where it is written. */
  place?: string;
  round?: number;
  attempt?: number;
}

/** Which line a reply or a prompt answers. */
export interface Attribution {
  to?: string;
  /** Where that line stands in a streamed file. */
  from?: string;
  own?: Purpose;
  /** The line belongs to an earlier group of steps. */
  stale?: boolean;
}

/** `silent` is all that can be said of a board that cannot be asked. */
export type Rest = 'idle' | 'held' | 'parked' | 'silent';

export type Ending = 'failed' | 'error' | 'interrupted';

export type Mark =
  | { mark: 'begin'; take: Take; actions: Action[] }
  /** The first step is about to be taken. `from` is the board's report then, if the steps may move it. */
  | { mark: 'start'; from?: JsonObject }
  | { mark: 'progress'; file: string; lines: number; fraction: number }
  | { mark: 'unanswered'; line: string; cause: 'lost' | 'blocked' | 'flushed' }
  | { mark: 'problem'; path: string; expected: string; actual: string; note: string }
  | { mark: 'settled'; rest: Rest; stat?: number; seconds: number; lostFinalReport: boolean; moved: boolean }
  /**
   * What the board gave when asked: `listed` is its whole report, and in `others` null means unknown to the board.
   * `overrides` where no report of its own was awaited. Where it could not be asked, `listed` holds earlier reports.
   */
  | { mark: 'polled'; asked: boolean; listed: JsonObject; others: JsonObject; overrides: boolean }
  | { mark: 'end' }
  | { mark: 'read'; values: JsonObject }
  | { mark: 'answer'; yes?: boolean }
  /** What the operator chose for a test. */
  | { mark: 'choice'; id: string; round?: number; choice: 'skip' | 'go on' | 'quit' }
  | { mark: 'halt'; outcome: Ending; reason: string }
  | ({ mark: 'stopped' } & Stop);

export type Traffic =
  { dir: 'tx'; data: string; own?: Purpose } | ({ dir: 'rx'; data: string; message: Message } & Attribution);

/** All that happens on a connection. The analysers see nothing else, so that a recording can be judged again. */
export type WireEvent = { t: number } & (Traffic | Mark);
