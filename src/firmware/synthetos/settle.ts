import { isDeepStrictEqual } from 'node:util';
import type { Polled, Rest } from '../../board/events.js';
import { Halt } from '../../board/halt.js';
import { HELD, isRunning, isStopped, named, showsMotion } from '../../board/vocabulary.js';
import { field, isObject, type JsonObject } from '../../json.js';
import type { Needs, Settled } from '../driver.js';
import type { Channel } from './channel.js';
import { isSafeToRead } from './command.js';
import { SPARSE_MS } from './coverage.js';
import { outputKeys } from './outputs.js';
import type { Queries } from './queries.js';
import { REPORT_SLACK_MS } from './reports.js';
import { isHolding } from './rest.js';

/** Reports further apart than this are not waited for. */
const LONGEST_INTERVAL_MS = 5000;
const SLOWEST_PROBE_MS = 100;
/** How long after the planner is empty the motors may still step. */
const LAST_STEPS_MS = 10;

/** How the board reports by itself. */
interface Reporting {
  intervalMs: number;
  includesState: boolean;
}

/** Undefined where the board sends no reports that are worth waiting for. */
export async function reportingOf(queries: Queries): Promise<Reporting | undefined> {
  const [sv, si] = [await queries.setting('sv'), await queries.setting('si')];
  if (!sv || typeof si !== 'number' || si > LONGEST_INTERVAL_MS) return undefined;
  const listed = await queries.setting('sr');
  return isObject(listed) ? { intervalMs: si, includesState: 'stat' in listed } : undefined;
}

/** Asks until the machine is at rest. Where its state is checked, a running machine is left to announce its own stop. */
export async function settle(
  channel: Channel,
  queries: Queries,
  { keys, timed, watches }: Needs,
  yields: () => boolean,
): Promise<Settled | undefined> {
  const { link, machine, reports, model } = channel;
  const startedAt = link.clock.now();
  let lostFinalReport = false;
  // A silence that began during the steps counts, or the motor-timeout report could stand in for a lost one.
  let askedAt = reports.saysRunning ? 0 : startedAt;
  // A machine that was at rest, and has since only been read, still is.
  let isKnown = machine.condition !== 'busy' && !keys;
  const settled = (rest: Rest, at = machine.steady?.since ?? link.activeAt): Settled => ({
    rest,
    stat: machine.stat,
    at,
    busyAt: machine.busyAt,
    moved: machine.work.moves > 0,
    lostFinalReport,
  });

  while (!yields()) {
    const { condition, work, steady } = machine;
    if (machine.isDown) return settled('silent');
    if (!channel.answers && !machine.stalled)
      return (await awaitSilence(channel, yields)) ? settled('silent') : undefined;
    if (condition === 'stuck') throw new Halt('failed', describeStuck(channel));
    if (condition !== 'busy' && (isKnown || machine.stalled)) return settled(condition);

    const asked = keys && (await reportingOf(queries));
    const isSparse = watches && (asked?.intervalMs ?? Infinity) > SPARSE_MS;
    const reporting = isSparse ? undefined : asked;
    const sample = isSparse ? await queries.read('sr') : undefined;
    if (isObject(sample) && showsMotion(sample)) link.emit({ mark: 'sample', values: sample });
    const quietly = !!timed && !!reporting?.includesState && mayAskQuietly(channel);
    if (reporting?.includesState && !quietly && isRunning(steady?.signs.stat ?? machine.stat)) {
      lostFinalReport ||= await awaitFinalReport(channel, queries, reporting, askedAt, yields);
      if (yields()) break;
    }
    isKnown = await queries.probe(quietly);
    askedAt = link.clock.now();
    if (isKnown && machine.condition !== 'busy') {
      if (quietly) lostFinalReport = !(await link.until(() => !reports.saysRunning, reports.silenceMs));
      const restedAt = machine.steady?.since ?? askedAt;
      if (work.moves + work.dwellMs > 0) await link.sleep(restedAt + LAST_STEPS_MS - link.clock.now());
    } else {
      const relaxed = timed ? 0 : Math.min(SLOWEST_PROBE_MS, (askedAt - startedAt) / 200);
      await link.until(yields, Math.max(model.pollMs, relaxed));
    }
  }
  return undefined;
}

/** `$` queries provoke no report, so they can time a stop without hiding a lost one. A hold would not read them. */
function mayAskQuietly({ model, modes, machine }: Channel): boolean {
  const { work, steady, seemsHeld } = machine;
  const isPlain = (!work.signal && !work.spinsUp) || isRunning(steady?.signs.stat ?? machine.stat);
  return model.picksOutJson && modes.ej === 1 && isPlain && (steady ? !isHolding(steady.signs) : !seemsHeld);
}

function describeStuck({ machine, model, link }: Channel): string {
  const { signs, since = 0, until = 0 } = machine.steady ?? {};
  const state = named(signs?.stat ?? 0, model.dialect.states);
  const seconds = ((until - since) / 1000).toFixed(0);
  return `the machine is stuck: its state is ${state}, but nothing has moved for ${seconds} s; ${link.lastHeard}`;
}

/** False if there is more to send. A board that last reported motion is given until it reports a stop. */
async function awaitSilence(channel: Channel, yields: () => boolean): Promise<boolean> {
  const { link, reports } = channel;
  const isOver = () => yields() || channel.answers;
  do await link.until(() => !reports.saysRunning || isOver());
  while (!isOver() && (await link.untilQuiet(() => reports.saysRunning || isOver(), channel.silenceMs)));
  return !isOver();
}

/** Asks nothing while the machine runs, since a query would provoke the report. True if that report never came. */
async function awaitFinalReport(
  channel: Channel,
  queries: Queries,
  { intervalMs }: Reporting,
  askedAt: number,
  yields: () => boolean,
): Promise<boolean> {
  const { link, machine, reports, model } = channel;
  const { count } = reports;
  const isOver = () => !isRunning(machine.stat) || (reports.count > count && !reports.saysRunning) || yields();
  if (await link.untilQuiet(isOver, channel.silenceMs, () => Math.max(reports.changedAt, askedAt))) return false;

  let isMissing = false;
  const quiet = model.picksOutJson && channel.modes.ej === 1 ? '$stat' : undefined;
  await queries.ask(['stat'], quiet, ({ body: { stat } }) => {
    isMissing = reports.saysRunning && typeof stat === 'number' && isStopped(stat);
  });
  // A move that changed no reported key may have ended just now, with its report still due.
  const dueMs = intervalMs + REPORT_SLACK_MS;
  if (!isMissing || (quiet && (await link.until(() => !reports.saysRunning, dueMs)))) return false;
  // A queued M100 can switch the reports off.
  return (await queries.read('sv')) !== 0;
}

/** Asks a machine that has settled for its state, and lets its own reports catch up where a check rests on them. */
export async function poll(channel: Channel, queries: Queries, { keys, watches, outputs }: Needs): Promise<Polled> {
  const { link, reports } = channel;
  const reporting = keys && (await reportingOf(queries));
  const listed = await queries.read('sr');
  if (!isObject(listed)) return { asked: false, listed: vouchedFor(channel), others: {}, overrides: false };

  const { count } = reports;
  const isChecked = (key: string) => watches || (!!keys?.includes(key) && reports.cameInThisGroup(key));
  const lags = () =>
    Object.entries(listed).some(([key, value]) => isChecked(key) && !isDeepStrictEqual(reports.values[key], value));
  const waits = reporting !== undefined && lags();
  const came = waits && (await link.until(() => reports.count > count, reporting.intervalMs + REPORT_SLACK_MS));
  // A queued M100 can switch the reports off.
  const overrides = !reporting || (waits && !came && (await queries.read('sv')) === 0);
  if (!overrides) reports.agreeWith(listed, !waits);
  const others: JsonObject = {};
  const wanted = new Set([...(keys ?? []), ...(outputs ? outputKeys(channel.abilities) : [])]);
  for (const key of [...wanted].filter((one) => !Object.hasOwn(listed, one))) {
    const value = isSafeToRead(key) ? await queries.read(key) : null;
    if (value !== undefined) Object.defineProperty(others, key, { value, enumerable: true });
  }
  // g2core leaves an `n` of 0 out of every reply, though not out of a report.
  const unsaid = keys?.filter((key) => !(key in listed || key in others || reports.cameInThisGroup(key))) ?? [];
  if (reporting && unsaid.length > 0)
    await link.until(() => unsaid.every((key) => reports.cameInThisGroup(key)), reporting.intervalMs + REPORT_SLACK_MS);
  return { asked: true, listed, others, overrides };
}

function vouchedFor({ machine, reports }: Channel): JsonObject {
  if (machine.isDown) return { stat: machine.stat ?? null };
  // The lines that a hold keeps unread have changed nothing.
  const isHeld = machine.stalled && field(reports.values, 'stat') === HELD;
  return reports.vouch || isHeld ? { ...reports.values } : {};
}
