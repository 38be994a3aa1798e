// The part of the tracker (tracker.ts) that remembers status reports, and knows which of them are fresh.
//
// A report is fresh if nothing that could start the machine has passed on the wire since we asked for that report.
// For example, a `?` that was written before the `ok` of a move may still be answered with `Idle`.

import type { JsonObject } from '../../json.js';
import { RARE_KEYS } from './report-keys.js';
import { isBusy, isSame, type StatusSample } from './status-sample.js';
import type { TrackerEvent } from './tracker-events.js';

export interface ReportHistory {
  /** Our open status request. It goes stale if other traffic passes before its report comes. */
  request: 'none' | 'fresh' | 'stale';
  /** The latest fresh reports that agree with each other: at most two. */
  fresh: StatusSample[];
  /** The newest value of each key in any fresh report. */
  freshValues: JsonObject;
  /** The last report, fresh or not. */
  last?: StatusSample;
  /** The same report, as the board sent it. */
  lastRaw: string;
  /** Its values, and the last known values of the keys that only some reports have. */
  lastValues: JsonObject;
  /** When the reports before it last went stale. */
  staleAt: number;
  /** When the board was last heard, or was last given something to do. */
  heardAt: number;
  /** Since when nothing has changed. */
  unchangedSince: number;
  /** When the first of the fresh reports that agree came. */
  freshSince: number;
  /** When a report last showed the machine busy. */
  busyAt: number;
}

export function emptyHistory(now: number): ReportHistory {
  const times = { staleAt: now, heardAt: now, unchangedSince: now, freshSince: 0, busyAt: 0 };
  return { request: 'none', fresh: [], freshValues: {}, lastRaw: '', lastValues: {}, ...times };
}

export function nextHistory(history: ReportHistory, event: TrackerEvent, now: number): ReportHistory {
  if (event.type === 'requested status') return { ...history, request: 'fresh' };
  if (event.type === 'report') return withReport(history, event, now);
  // A long listing shows that the board is alive, and that its reply is not late.
  if (event.type === 'listing') return { ...history, heardAt: now, unchangedSince: now };
  if (isOnlyReading(event)) return history;
  const request = history.request === 'none' ? 'none' : 'stale';
  return { ...history, request, fresh: [], freshValues: {}, staleAt: now, heardAt: now, unchangedSince: now };
}

/**
 * A line that only reads, and its reply, leave the reports fresh. A test's own `?` does not, since its report looks
 * like ours.
 */
export function isOnlyReading(event: TrackerEvent): boolean {
  if (event.type === 'wrote') return event.command.onlyReads && event.line.text !== '?';
  return event.type === 'reply' && !!event.to?.command.onlyReads;
}

function withReport(
  history: ReportHistory,
  { raw, sample, values }: Extract<TrackerEvent, { type: 'report' }>,
  now: number,
): ReportHistory {
  const isUnchanged = isSame(history.last, sample);
  const rareValues = Object.entries(history.lastValues).filter(([key]) => RARE_KEYS.includes(key));
  const next: ReportHistory = {
    ...history,
    request: 'none',
    last: sample,
    lastRaw: raw,
    lastValues: { ...Object.fromEntries(rareValues), ...values },
    heardAt: now,
    unchangedSince: isUnchanged ? history.unchangedSince : now,
    busyAt: isBusy(sample) ? now : history.busyAt,
  };
  // A report that is not fresh cannot prove rest, but it can disprove it.
  if (history.request !== 'fresh') return isUnchanged ? next : { ...next, fresh: [] };

  const freshValues = { ...history.freshValues, ...values };
  const previous = history.fresh.at(-1);
  if (previous && isSame(previous, sample)) return { ...next, freshValues, fresh: [previous, sample] };
  return { ...next, freshValues, fresh: [sample], freshSince: now };
}
