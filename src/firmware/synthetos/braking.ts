import { ALARM } from '../../board/vocabulary.js';
import type { Channel } from './channel.js';
import { SIGNAL } from './command.js';
import { isHolding, type Signs } from './rest.js';
import { NO_WORK, withLine } from './work.js';

// When does braking not do, so that the stop must be a reset?

/** A machine that has braked goes on to flush within this time, unless it waits for something. */
const STILL_MS = 150;
/** A kill queues the end of the program, which runs within this time. */
const ENDING_MS = 300;

/** Before the brake. One that `endsWithDwell` is over if the board shows that no dwell is running. */
export function hazardOf(
  { machine, flight, abilities }: Channel,
  kills: boolean,
): { why: string; endsWithDwell?: boolean } | undefined {
  const { work, condition } = machine;
  const unread = flight.lines.flatMap(({ command }) => command ?? []);
  if (machine.isDown) return { why: 'the board has shut down' };
  if (!kills && !abilities.confirmsFlush && unread.some(({ block }) => block))
    return { why: 'lines were unread, which this build may run after a flush' };
  if (condition === 'idle' || condition === 'held') return undefined;
  if (work.signal === SIGNAL.reset) return { why: 'a reset was under way' };
  if (kills && (work.hasCycle || unread.some(({ isCycle }) => isCycle)))
    return { why: 'a job kill does not end homing or probing cleanly' };
  // On g2core a resume waits for the spindle.
  const resumes = kills && work.signal === SIGNAL.resume && !work.movedSinceSignal;
  const mayDwell =
    resumes || work.isInherited || work.dwellMs > 0 || unread.some((command) => withLine(NO_WORK, command).dwellMs > 0);
  return mayDwell
    ? { why: 'a dwell may be running, which a stop would wait for or crash on', endsWithDwell: true }
    : undefined;
}

/** After the brake, of a machine that is not yet at rest. `stillMs` is for how long it has not been seen braking. */
export function progressOf(
  signs: Signs,
  earlier: Signs | undefined,
  stillMs: number,
  wasKilled: boolean,
): { isBraking?: boolean; why?: string } {
  const [vel, before] = [signs.vel ?? 0, earlier?.vel ?? 0];
  if (signs.dw) return { why: 'a dwell was running, which the stop would have waited for' };
  if (vel > 0 && (isHolding(signs) || vel < before)) return { isBraking: true };
  if (stillMs === 0) return {};
  if (wasKilled && vel === 0 && signs.stat !== ALARM && !isHolding(signs))
    return stillMs > ENDING_MS ? { why: 'the killed job did not end' } : {};
  if (isHolding(signs)) {
    const isWaiting = signs.sps !== earlier?.sps || stillMs > STILL_MS;
    return isWaiting ? { why: 'a dwell or spin-up was running, which the stop would have waited for' } : {};
  }
  // On a build that shows no hold, braking takes a moment to show. Anything else that is queued is about to run.
  return vel > 0 && vel === before && stillMs <= STILL_MS
    ? {}
    : { why: 'the board went on with its queue after the stop' };
}
