import type { Needs, Settled } from '../../protocol/driver.js';
import type { Rest } from '../../protocol/events.js';
import { isRunning, isStopped, showsMotion } from '../../protocol/vocabulary.js';
import { relaxedGapMs } from '../shared-timing.js';
import type { Channel } from './channel.js';
import type { Queries } from './queries.js';
import { type Schedule, SPARSE_MS } from './report-settings.js';
import { REPORT_SLACK_MS } from './reports.js';
import { isInputBlocked, isShutDown, readsQueriesInTurn } from './tracker/questions.js';
import { takesTime } from './tracker/queued-work.js';

// Waits for the end of a group of steps: it takes samples until the tracker says that the machine is at rest.
// tracker/rest-rules.ts decides what counts as rest.

/** Measured on TinyG 440.21: the motors step for up to 7 ms after the board has reported the stop. */
const LAST_STEPS_MS = 10;

/**
 * Undefined as soon as `yields` says that there is more to send. `onSample` is called for each status that we fetch
 * in place of a report.
 */
export async function settle(
  channel: Channel,
  queries: Queries,
  { keys, timed, watches }: Needs,
  yields: () => boolean,
  onSample = () => {},
): Promise<Settled | undefined> {
  const { link, tracker, reports, model } = channel;
  const startedAt = link.clock.now();
  let lostFinalReport = false;
  // A silence that began during the steps counts too. Otherwise the report that g2core 101.03 sends when its motors
  // power down could hide that the report of the stop was lost.
  // Test: "a lost final status report is noticed when a del step follows the move".
  let askedAt = reports.saysRunning ? 0 : startedAt;
  // A machine that was at rest is still at rest if we have only read values since. A check of its state needs a sample.
  let isConfirmed = tracker.state.motion.is !== 'busy' && !keys;

  while (!yields()) {
    const before = tracker.state;
    const { motion, work } = before;
    if (isShutDown(before)) return settled(channel, 'silent', lostFinalReport);
    if (!channel.answers && !isInputBlocked(before))
      return (await awaitSilence(channel, yields)) ? settled(channel, 'silent', lostFinalReport) : undefined;
    if (motion.is !== 'busy' && motion.is !== 'stuck' && (isConfirmed || isInputBlocked(before)))
      return settled(channel, motion.is, lostFinalReport);

    // If the tool path is checked and the reports are too far apart, we fetch the status ourselves.
    const reporting = keys && (await queries.schedule());
    const isSparse = watches && (reporting?.intervalMs ?? Infinity) > SPARSE_MS;
    const status = isSparse ? await queries.readStatus() : undefined;
    if (status) onSample();
    if (status && showsMotion(status)) link.emit({ mark: 'sample', values: status });

    // If `sr` is checked, the board must report its own stop. A JSON query would trigger that report, and so hide a
    // firmware that loses it. So we either ask with `$` queries, which trigger none, or wait without asking.
    // Test: "sr checks fail when the final status report is lost".
    const schedule = !isSparse && reporting?.includesState ? reporting : undefined;
    const quietly = !!timed && !!schedule && channel.answersQuietly && readsQueriesInTurn(tracker.state);
    const hasWork = work.moves > 0 || before.signal.last !== 'none';
    const stat = before.seen.samples?.sample.stat ?? tracker.state.seen.stat;
    if (schedule && !quietly && hasWork && isRunning(stat)) {
      lostFinalReport ||= await awaitFinalReport(channel, queries, schedule, askedAt, yields);
      if (yields()) break;
    }

    isConfirmed = await queries.sample(quietly ? 'quiet' : undefined);
    askedAt = link.clock.now();
    if (isConfirmed && tracker.state.motion.is !== 'busy') {
      if (quietly && !isRunning(tracker.state.seen.stat))
        lostFinalReport = !(await link.until(() => !reports.saysRunning, reports.silenceMs));
      const restedAt = tracker.state.seen.samples?.since ?? askedAt;
      if (takesTime(work)) await link.sleep(restedAt + LAST_STEPS_MS - link.clock.now());
    } else {
      const relaxedMs = timed ? 0 : relaxedGapMs(askedAt - startedAt);
      await link.until(yields, Math.max(model.pollMs, relaxedMs));
    }
  }
  return undefined;
}

function settled({ tracker, link, abilities }: Channel, rest: Rest, lostFinalReport: boolean): Settled {
  const { seen, work } = tracker.state;
  const showsDwell = abilities.keys.includes('dw') || abilities.keys.includes('qr');
  return {
    rest,
    stat: seen.stat,
    at: (seen.samples?.since ?? link.activeAt) + (showsDwell ? 0 : work.pauses.dwellMs),
    busyAt: seen.busyAt,
    waitedMs: 0,
    moved: work.moves > 0,
    lostFinalReport,
    doubts: {},
  };
}

/**
 * For a board that cannot be asked. If its last report said "running", the silence counts only from its report of a
 * stop. False if there is more to send, or if the board answers again.
 */
async function awaitSilence(channel: Channel, yields: () => boolean): Promise<boolean> {
  const { link, reports } = channel;
  const isOver = () => yields() || channel.answers;
  do await link.until(() => !reports.saysRunning || isOver());
  while (!isOver() && (await link.untilQuiet(() => reports.saysRunning || isOver(), channel.silenceMs)));
  return !isOver();
}

/** Asks nothing until the board reports that it has stopped. True if it stopped, and that report never came. */
async function awaitFinalReport(
  channel: Channel,
  queries: Queries,
  { intervalMs }: Schedule,
  askedAt: number,
  yields: () => boolean,
): Promise<boolean> {
  const { link, tracker, reports } = channel;
  const { count } = reports;
  const hasReportedStop = () => reports.count > count && !reports.saysRunning;
  const isOver = () => !isRunning(tracker.state.seen.stat) || hasReportedStop() || yields();
  if (await link.untilQuiet(isOver, channel.silenceMs, () => Math.max(reports.changedAt, askedAt))) return false;

  let isMissing = false;
  const quietQuery = channel.answersQuietly ? '$stat' : undefined;
  await queries.ask(['stat'], quietQuery, ({ body: { stat } }) => {
    isMissing = reports.saysRunning && typeof stat === 'number' && isStopped(stat);
  });
  // A move that changes no reported key causes no reports. It may have ended just now, with its final report still due.
  const dueMs = intervalMs + REPORT_SLACK_MS;
  return isMissing && !(quietQuery && (await link.until(() => !reports.saysRunning, dueMs)));
}
