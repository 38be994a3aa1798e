import { isDeepStrictEqual } from 'node:util';
import { field, isObject, type JsonObject } from '../../json.js';
import type { Needs } from '../../protocol/driver.js';
import type { Polled } from '../../protocol/events.js';
import { HELD } from '../../protocol/vocabulary.js';
import type { Channel } from './channel.js';
import { outputKeys } from './outputs.js';
import type { Queries } from './queries.js';
import type { Schedule } from './reporting.js';
import { REPORT_SLACK_MS } from './reports.js';

/** Asks a machine that has settled for its state, and lets its own reports catch up where a check rests on them. */
export async function poll(channel: Channel, queries: Queries, { keys, watches, outputs }: Needs): Promise<Polled> {
  const { link, reports } = channel;
  const schedule = keys && (await queries.schedule());
  const listed = await queries.read('sr');
  if (!isObject(listed)) return { asked: false, listed: vouchedFor(channel), others: {}, overrides: false };

  const { count } = reports;
  const isChecked = (key: string) => watches || (!!keys?.includes(key) && reports.cameInThisGroup(key));
  const lags = () =>
    Object.entries(listed).some(([key, value]) => isChecked(key) && !isDeepStrictEqual(reports.values[key], value));
  const waits = schedule !== undefined && lags();
  if (waits) await link.until(() => reports.count > count, schedule.intervalMs + REPORT_SLACK_MS);
  if (schedule) reports.agreeWith(listed, !waits);
  const others: JsonObject = {};
  const wanted = new Set([...(keys ?? []), ...(outputs ? outputKeys(channel.abilities) : [])]);
  for (const key of [...wanted].filter((one) => !Object.hasOwn(listed, one))) {
    const value = await queries.read(key);
    if (value !== undefined) Object.defineProperty(others, key, { value, enumerable: true });
  }
  // g2core leaves an `n` of 0 out of every reply, though not out of a report.
  const unsaid = keys?.filter((key) => !(key in listed || key in others || reports.cameInThisGroup(key))) ?? [];
  if (schedule && unsaid.length > 0)
    await link.until(() => unsaid.every((key) => reports.cameInThisGroup(key)), schedule.intervalMs + REPORT_SLACK_MS);
  return { asked: true, listed, others, overrides: !schedule };
}

/**
 * A filtered report leaves out what is the same as in the last report. So before the way is watched, the reports must
 * have caught up with this state: else a move that follows an unreported stop would never be reported as running.
 */
export async function awaitReportOf({ link, reports }: Channel, state: JsonObject, { intervalMs }: Schedule) {
  const { count, values } = reports;
  const lags = Object.entries(state).some(([key, value]) => key in values && !isDeepStrictEqual(values[key], value));
  if (lags) await link.until(() => reports.count > count, intervalMs + REPORT_SLACK_MS);
}

function vouchedFor({ machine, reports, reportsVouch }: Channel): JsonObject {
  if (machine.isDown) return { stat: machine.stat ?? null };
  // The lines that a hold keeps unread have changed nothing.
  const isHeld = machine.stalled && field(reports.values, 'stat') === HELD;
  return reportsVouch || isHeld ? { ...reports.values } : {};
}
