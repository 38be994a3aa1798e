import { isDeepStrictEqual } from 'node:util';
import { field, type JsonObject } from '../../json.js';
import { type Needs, valueIn } from '../../protocol/driver.js';
import type { Polled } from '../../protocol/events.js';
import { HELD } from '../../protocol/vocabulary.js';
import type { Channel } from './channel.js';
import { outputKeys } from './outputs.js';
import type { Queries } from './queries.js';
import type { Schedule } from './report-settings.js';
import { REPORT_SLACK_MS } from './reports.js';
import { isInputBlocked, isShutDown } from './tracker/questions.js';

// Reads the status of a machine that is at rest, for the `sr` checks.

/** If a check depends on the board's own reports, this also waits until they have caught up with that status. */
export async function pollStatus(channel: Channel, queries: Queries, needs: Needs): Promise<Polled> {
  const { link, reports } = channel;
  const { keys, watches, outputs } = needs;
  const schedule = keys && (await queries.schedule());
  const listed = await queries.readStatus();
  if (!listed) return { asked: false, listed: statusFromReports(channel), others: {}, overrides: false };

  const isChecked = (key: string) => watches || (!!keys?.includes(key) && reports.cameInThisGroup(key));
  const isBehind = schedule !== undefined && differs(reports.values, listed, isChecked);
  if (isBehind) await awaitNextReport(channel, schedule);
  if (schedule) reports.agreeWith(listed, !isBehind);

  const others: JsonObject = {};
  const wanted = new Set([...(keys ?? []), ...(outputs ? outputKeys(channel.abilities) : [])]);
  for (const key of [...wanted].filter((one) => !Object.hasOwn(listed, one))) {
    const reading = await queries.read(key);
    // The key comes from a test file, and could be `__proto__`.
    if (reading.kind !== 'no answer')
      Object.defineProperty(others, key, { value: valueIn(reading) ?? null, enumerable: true });
  }
  // g2core 101.03 leaves an `n` of 0 out of every reply, but not out of a report.
  // Test: "a line number of 0 is checked although no reply gives it".
  const missing = keys?.filter((key) => !(key in listed || key in others || reports.cameInThisGroup(key))) ?? [];
  if (schedule && missing.length > 0)
    await link.until(() => missing.every((key) => reports.cameInThisGroup(key)), schedule.intervalMs + REPORT_SLACK_MS);
  return { asked: true, listed, others, overrides: !schedule };
}

/**
 * A filtered report leaves out each value that is the same as in the last report. So before we watch a move, the
 * reports must have caught up with `status`. Otherwise a move after a stop that was never reported would not be
 * reported as running. Test: "a sequence check on g2core sees a move start".
 */
export async function awaitReportOf(channel: Channel, status: JsonObject, schedule: Schedule): Promise<void> {
  const { values } = channel.reports;
  if (differs(values, status, (key) => key in values)) await awaitNextReport(channel, schedule);
}

function differs(reported: JsonObject, status: JsonObject, counts: (key: string) => boolean): boolean {
  return Object.entries(status).some(([key, value]) => counts(key) && !isDeepStrictEqual(reported[key], value));
}

function awaitNextReport({ link, reports }: Channel, { intervalMs }: Schedule): Promise<boolean> {
  const { count } = reports;
  return link.until(() => reports.count > count, intervalMs + REPORT_SLACK_MS);
}

/** For a board that cannot be asked: the reported values, if they are known to be up to date. */
function statusFromReports({ tracker: { state }, reports, reportsShowState }: Channel): JsonObject {
  if (isShutDown(state)) return { stat: state.seen.stat ?? null };
  // The lines that a feed hold keeps unread have changed nothing.
  const isKeptOut = isInputBlocked(state) && field(reports.values, 'stat') === HELD;
  return reportsShowState || isKeptOut ? { ...reports.values } : {};
}
