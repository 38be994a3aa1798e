import type { Rest } from '../../board/events.js';

/** What one report showed. */
export interface Sight {
  /** As the board says it, such as `Hold:0`. */
  state: string;
  /** Any text that is equal where the position is. */
  position: string;
}

/** The board reads no line, whether or not it has come to a stop. */
export const isHolding = (state: string): boolean => /^(Hold|Door|Sleep|Tool)/.test(state);

/** Holding, and stopped. */
export const isHeld = (state: string): boolean => /^(Hold:0|Door:[01]|Sleep|Tool)$/.test(state);

/** It ignores a resume until it stands. */
export const isBraking = (state: unknown): boolean => state === 'Hold:1' || state === 'Door:2';

/** Nothing moves, though a dwell reads like this too. */
export const isIdle = (state: string): boolean => /^(Idle|Alarm|Check)/.test(state);

export const isResting = (state: string): boolean => isIdle(state) || isHeld(state);

/** One that resumes from the door stands too, and ignores a hold. */
export const stands = (state: string): boolean => isResting(state) || /^Door:[34]/.test(state);

/** Its position should be changing. */
export const claimsMotion = (state: string): boolean => /^(Run|Jog|Hold:1)/.test(state);

export const isSame = (a?: Sight, b?: Sight): boolean => !!a && a.state === b?.state && a.position === b.position;

/**
 * Whether the machine is at rest. `fresh` are the latest reports that were asked for after all else had been said.
 * One is not enough, since it may answer an earlier question.
 */
export function restOf(fresh: Sight[], isReplyOwed: boolean): Rest | undefined {
  const [earlier, latest] = fresh.slice(-2);
  if (!latest || !isSame(earlier, latest)) return undefined;
  if (isHeld(latest.state)) return 'held';
  return isIdle(latest.state) && !isReplyOwed ? 'idle' : undefined;
}

export function sightOf(report: string): Sight {
  const [, state = '', position = ''] = /<([^|]*)\|([^|>]*)/.exec(report) ?? [];
  return { state, position };
}
