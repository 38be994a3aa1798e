import { isObject } from '../../json.js';
import type { Needs, Settled } from '../../protocol/driver.js';
import type { Rest } from '../../protocol/events.js';
import { isRunning, isStopped, showsMotion } from '../../protocol/vocabulary.js';
import type { Channel } from './channel.js';
import type { Queries } from './queries.js';
import { type Schedule, SPARSE_MS } from './reporting.js';
import { REPORT_SLACK_MS } from './reports.js';
import { isHolding } from './rest.js';

const SLOWEST_SAMPLE_MS = 100;
/** How long after the planner is empty the motors may still step. */
const LAST_STEPS_MS = 10;

/** Asks until the machine is at rest. Where its state is checked, a running machine is left to announce its own stop. */
export async function settle(
  channel: Channel,
  queries: Queries,
  { keys, timed, watches }: Needs,
  yields: () => boolean,
  onSample = () => {},
): Promise<Settled | undefined> {
  const { link, machine, reports, model, abilities } = channel;
  const startedAt = link.clock.now();
  let lostFinalReport = false;
  // A silence that began during the steps counts, or the motor-timeout report could stand in for a lost one.
  let askedAt = reports.saysRunning ? 0 : startedAt;
  // A machine that was at rest, and has since only been read, still is.
  let isKnown = machine.condition !== 'busy' && !keys;
  const showsDwell = abilities.keys.includes('dw') || abilities.keys.includes('qr');
  const settled = (rest: Rest): Settled => ({
    rest,
    stat: machine.stat,
    at: (machine.steady?.since ?? link.activeAt) + (showsDwell ? 0 : machine.work.dwellMs),
    busyAt: machine.busyAt,
    waitedMs: 0,
    moved: machine.work.moves > 0,
    lostFinalReport,
    doubts: {},
  });

  while (!yields()) {
    const { condition, work, steady } = machine;
    if (machine.isDown) return settled('silent');
    if (!channel.answers && !machine.stalled)
      return (await awaitSilence(channel, yields)) ? settled('silent') : undefined;
    if (condition !== 'busy' && condition !== 'stuck' && (isKnown || machine.stalled)) return settled(condition);

    const asked = keys && (await queries.schedule());
    const isSparse = watches && (asked?.intervalMs ?? Infinity) > SPARSE_MS;
    const schedule = isSparse ? undefined : asked;
    const sample = isSparse ? await queries.read('sr') : undefined;
    if (isObject(sample)) onSample();
    if (isObject(sample) && showsMotion(sample)) link.emit({ mark: 'sample', values: sample });
    const quietly = !!timed && !!schedule?.includesState && mayAskQuietly(channel);
    const runs = isRunning(steady?.signs.stat ?? machine.stat) && (work.moves > 0 || work.signal !== '');
    if (schedule?.includesState && !quietly && runs) {
      lostFinalReport ||= await awaitFinalReport(channel, queries, schedule, askedAt, yields);
      if (yields()) break;
    }
    isKnown = await queries.sample(quietly ? 'quiet' : undefined);
    askedAt = link.clock.now();
    if (isKnown && machine.condition !== 'busy') {
      if (quietly && !isRunning(machine.stat))
        lostFinalReport = !(await link.until(() => !reports.saysRunning, reports.silenceMs));
      const restedAt = machine.steady?.since ?? askedAt;
      if (work.moves + work.dwellMs > 0) await link.sleep(restedAt + LAST_STEPS_MS - link.clock.now());
    } else {
      const relaxed = timed ? 0 : Math.min(SLOWEST_SAMPLE_MS, (askedAt - startedAt) / 200);
      await link.until(yields, Math.max(model.pollMs, relaxed));
    }
  }
  return undefined;
}

/** `$` queries provoke no report, so they can time a stop without hiding a lost one. A hold would not read them. */
function mayAskQuietly({ answersQuietly, machine }: Channel): boolean {
  const { work, steady, seemsHeld } = machine;
  const isPlain = (!work.signal && !work.spinsUp) || isRunning(steady?.signs.stat ?? machine.stat);
  return answersQuietly && isPlain && (steady ? !isHolding(steady.signs) : !seemsHeld);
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
  { intervalMs }: Schedule,
  askedAt: number,
  yields: () => boolean,
): Promise<boolean> {
  const { link, machine, reports } = channel;
  const { count } = reports;
  const isOver = () => !isRunning(machine.stat) || (reports.count > count && !reports.saysRunning) || yields();
  if (await link.untilQuiet(isOver, channel.silenceMs, () => Math.max(reports.changedAt, askedAt))) return false;

  let isMissing = false;
  const quiet = channel.answersQuietly ? '$stat' : undefined;
  await queries.ask(['stat'], quiet, ({ body: { stat } }) => {
    isMissing = reports.saysRunning && typeof stat === 'number' && isStopped(stat);
  });
  // A move that changed no reported key may have ended just now, with its report still due.
  const dueMs = intervalMs + REPORT_SLACK_MS;
  return isMissing && !(quiet && (await link.until(() => !reports.saysRunning, dueMs)));
}
