import { isObject } from '../json.js';
import { isRunning, isStopped } from '../protocol/dialect.js';
import type { Rest } from '../protocol/events.js';
import type { Channel } from './channel.js';
import { REPORT_SLACK_MS, SILENCE_MS } from './machine.js';
import type { Sender } from './sender.js';

export interface Session {
  channel: Channel;
  sender: Sender;
}

/** How the board reports by itself. */
export interface Reporting {
  intervalMs: number;
  includesState: boolean;
}

export interface Settled {
  rest: Rest;
  at: number;
  lostFinalReport: boolean;
}

/** Reports further apart than this are not waited for. */
const LONGEST_INTERVAL_MS = 5000;
const SLOWEST_PROBE_MS = 100;

/** Undefined where the board sends no reports that are worth waiting for. */
export function reportingOf({ channel, sender }: Session): Promise<Reporting | undefined> {
  return sender.between(async () => {
    const [sv, si] = [await channel.setting('sv'), await channel.setting('si')];
    if (!sv || typeof si !== 'number' || si > LONGEST_INTERVAL_MS) return undefined;
    const listed = await channel.setting('sr');
    return isObject(listed) ? { intervalMs: si, includesState: 'stat' in listed } : undefined;
  });
}

/**
 * Waits until every line is answered or stalled and the machine is at rest.
 * With `listens`, a running machine is left to announce its own stop. With `timed`, that moment is wanted exactly.
 */
export async function settle(session: Session, { listens = false, timed = false } = {}): Promise<Settled> {
  const { channel, sender } = session;
  const { link, dialect, machine } = channel;
  const startedAt = link.clock.now();
  let lostFinalReport = false;
  // A silence that began during the steps counts, or the motor-timeout report could stand in for a lost one.
  let askedAt = machine.reportedRunning ? 0 : startedAt;

  for (;;) {
    await link.until(() => sender.idle || machine.stalled);
    if (machine.stalled) break;
    if (!channel.answers) {
      if (await awaitSilence(session))
        return { rest: 'silent', at: link.activeAt + machine.work.dwellMs, lostFinalReport };
      continue;
    }

    const reporting = listens && dialect.measured ? await reportingOf(session) : undefined;
    const quietly =
      timed && !machine.work.signal && !machine.seemsHeld && !!dialect.quietQuery?.('stat', channel.modes);
    if (!dialect.measured) await link.untilQuiet(() => false, SILENCE_MS);
    else if (reporting?.includesState && !quietly)
      lostFinalReport ||= await awaitFinalReport(session, reporting, askedAt);

    await sender.between(() => channel.probe(quietly));
    askedAt = link.clock.now();
    if (machine.rest && (sender.idle || machine.stalled)) {
      if (reporting?.includesState && quietly) {
        lostFinalReport = !(await link.until(() => !machine.reportedRunning, silenceOf(reporting)));
      }
      if (machine.work.moves > 0) await link.sleep(dialect.lastStepsMs);
      if (machine.rest) break;
    }
    const now = link.clock.now();
    const relaxed = timed ? 0 : Math.min(SLOWEST_PROBE_MS, (now - startedAt) / 100);
    const dwell = machine.drained ? machine.dwellEndsAt - now : 0;
    await link.until(() => !sender.idle, Math.max(dialect.probeEveryMs, relaxed, dwell));
  }
  return { rest: machine.rest ?? 'held', at: machine.restedAt, lostFinalReport };
}

/** False if a line was sent meanwhile. A board that last reported motion is given until it reports a stop. */
async function awaitSilence({ channel: { link, machine }, sender }: Session): Promise<boolean> {
  await link.until(() => !machine.reportedRunning || !sender.idle);
  return !(await link.untilQuiet(() => machine.reportedRunning || !sender.idle, machine.silenceMs));
}

function silenceOf({ intervalMs }: Reporting): number {
  return Math.max(SILENCE_MS, intervalMs + 5 * REPORT_SLACK_MS);
}

/** Asks nothing while the machine runs, since a query would provoke the report. True if that report never came. */
async function awaitFinalReport({ channel, sender }: Session, reporting: Reporting, askedAt: number): Promise<boolean> {
  const { link, machine, dialect } = channel;
  const over = () => !isRunning(machine.stat) || !sender.idle;
  const silence = silenceOf(reporting) + machine.work.dwellMs;
  if (await link.untilQuiet(over, silence, () => Math.max(machine.reportedAt, askedAt))) return false;

  let missed = false;
  const quiet = dialect.quietQuery?.('stat', channel.modes);
  await sender.between(() =>
    channel.ask(['stat'], quiet, ({ reply }) => {
      missed = machine.reportedRunning && typeof reply?.body.stat === 'number' && isStopped(reply.body.stat);
    }),
  );
  // A move that changed no reported key may have ended just now, with its report still due.
  const dueMs = reporting.intervalMs + REPORT_SLACK_MS;
  if (!missed || (quiet && (await link.until(() => !machine.reportedRunning, dueMs)))) return false;
  // A queued M100 can switch the reports off.
  return (await sender.between(() => channel.read('sv'))) !== 0;
}
