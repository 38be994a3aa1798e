// The inputs of the tracker (tracker.ts): what can happen on the connection, and the facts that go with each event.

import type { JsonObject } from '../../json.js';
import type { Line } from '../../protocol/driver.js';
import type { Command } from './command.js';
import type { SentLine } from './reply-matcher.js';
import type { StatusSample } from './status-sample.js';
import type { Traits } from './traits.js';

export type TrackerEvent =
  /** We wrote a line or a real-time command. Our own status requests are the next event instead. */
  | { type: 'wrote'; line: Line; command: Command }
  | { type: 'requested status' }
  /** `raw` is the report as the board sent it, and `values` are its keys in the common vocabulary. */
  | { type: 'report'; raw: string; sample: StatusSample; values: JsonObject }
  /** `ok` or `error:N`. `to` is absent if the reply belongs to none of our lines. */
  | { type: 'reply'; to?: SentLine; refused: boolean }
  /** One line of the answer to a command that only reads, such as `$$`. */
  | { type: 'listing' }
  /** Any other line from the board. An alarm, a lock message and a banner are each followed by their own event. */
  | { type: 'message' }
  | { type: 'alarm'; code: number }
  /** The board has shown that it runs no G-code until it is reset. */
  | { type: 'lock' }
  /** The board has restarted. */
  | { type: 'banner' }
  /** The `until` of the phase has passed. */
  | { type: 'overdue' }
  /** The driver wants to judge by new reports only. */
  | { type: 'recheck' };

export interface Context {
  now: number;
  /** The lines that have no reply yet, oldest first. For a write, these are the lines from before it. */
  unanswered: readonly SentLine[];
  /** A report has shown the spindle on, so a resume may have to wait for it to spin up. */
  usesSpindle: boolean;
  traits: Traits;
}
