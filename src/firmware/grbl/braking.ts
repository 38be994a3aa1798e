// The first step of the stop (stop.ts): sends a feed hold, and watches the reports until the machine has stopped.

import type { Link } from '../../protocol/link.js';
import { REALTIME } from './command.js';
import type { GrblQuery } from './grbl-query.js';
import { hasStopped, hasStoppedInHold, isHoldState, isSame, type StatusSample } from './status-sample.js';
import type { Traits } from './traits.js';

/** The same pause as in a test (status-poller.ts). */
const POLL_MS = 10;
/** Chosen: a third of `NO_REPORT_MS`, so that a lost hold is sent again before we give up. */
export const STOP_REPORT_MS = 200;
/** In homing and after a limit, Grbl 1.1h answers no `?`. Chosen: just above its pause of 500 ms after an alarm. */
export const NO_REPORT_MS = 600;
/**
 * How long the machine may fail to brake. Chosen: above the second that the last steps of a hold can take on grblHAL.
 */
const NO_PROGRESS_MS = 1200;
/**
 * A cancelled jog still reports `Jog`, so we cannot see whether it is braking. Chosen: a few seconds, and then a reset.
 */
const JOG_MS = 4000;
/** Chosen: only an upper limit, for a board that says for ever that it is braking. */
const LONGEST_MS = 30_000;
/** How many repeats of a report show that the machine has stopped. An idle board takes a moment to enter the hold. */
const REPEATS = { idle: 4, other: 1 };

export interface Braking {
  outcome: 'braking' | 'stopped';
  startedAt: number;
  heardAt: number;
  /** When the machine was last seen to be braking. */
  progressAt: number;
  last?: StatusSample;
  /** How many reports in a row have repeated the one before. */
  repeats: number;
}

export function startBraking(now: number): Braking {
  return { outcome: 'braking', startedAt: now, heardAt: now, progressAt: now, repeats: 0 };
}

export function afterBrakingReport(braking: Braking, sample: StatusSample, now: number): Braking {
  const { state } = sample;
  const repeats = isSame(sample, braking.last) ? braking.repeats + 1 : 0;
  const isStopped = hasStopped(state) && repeats >= REPEATS[state === 'Idle' ? 'idle' : 'other'];
  const isProgress = repeats === 0 && (isHoldState(state) || (state === 'Jog' && now - braking.startedAt < JOG_MS));
  const progressAt = isProgress ? now : braking.progressAt;
  return { ...braking, outcome: isStopped ? 'stopped' : 'braking', heardAt: now, progressAt, last: sample, repeats };
}

export function isOutOfTime({ startedAt, heardAt, progressAt }: Braking, now: number): boolean {
  return now - startedAt >= LONGEST_MS || now - heardAt > NO_REPORT_MS || now - progressAt > NO_PROGRESS_MS;
}

/**
 * Returns whether the machine was seen to stop. The hold is repeated until the board shows it, because a board that is
 * saving loses bytes. A jog cancel goes with it, because `!` does not stop a jog on grblHAL 20260817.
 * Test: "queued jogs".
 */
export async function brake(link: Link, query: GrblQuery, { reliableBytes }: Traits): Promise<boolean> {
  let braking = startBraking(link.clock.now());
  let pauseMs = 0;
  const isOver = async () => {
    if (isOutOfTime(braking, link.clock.now())) return true;
    const { last } = braking;
    const showsHold = last && isHoldState(last.state) && last.state !== 'Tool';
    const hold = showsHold ? '' : reliableBytes.hold + REALTIME['jog-cancel'];
    const sample = await query.status(hold + reliableBytes.status, STOP_REPORT_MS);
    if (sample) braking = afterBrakingReport(braking, sample, link.clock.now());
    pauseMs = sample && !hasStoppedInHold(sample.state) ? POLL_MS : 0;
    return braking.outcome === 'stopped';
  };
  await link.poll(isOver, { everyMs: () => pauseMs });
  return braking.outcome === 'stopped';
}
