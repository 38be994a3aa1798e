import type { Rest } from '../../protocol/events.js';

/** What one report showed. */
export interface Sight {
  /** As the board says it, such as `Hold:0`. */
  state: string;
  /** Any text that is equal where the position is. */
  position: string;
  /** How far the board is in a file or a macro of its own. Absent while it runs none. */
  job?: string;
  /** Its feed is above zero. */
  feeds?: boolean;
}

/** The board reads no line, whether or not it has come to a stop. */
export const isHolding = (state: string): boolean => /^(Hold|Door|Sleep|Tool)/.test(state);

/** Holding, and stopped. */
export const isHeld = (state: string): boolean => /^(Hold:0|Door:[01]|Sleep|Tool)$/.test(state);

/** Held, in a way that a resume ends. An open door and sleep ignore a resume. */
export const awaitsResume = (state: string): boolean => /^(Hold:0|Door:0|Tool)$/.test(state);

/** It ignores a resume until it has stopped. */
export const isBraking = (state: unknown): boolean => state === 'Hold:1' || state === 'Door:2';

/** Nothing moves, though a dwell reads like this too. */
export const isIdle = (state: string): boolean => /^(Idle|Alarm|Check)/.test(state);

export const isAlarm = (state: unknown): boolean => /^Alarm/.test(`${state}`);

export const isResting = (state: string): boolean => isIdle(state) || isHeld(state);

/** Its axes do not move. That is also so while it restores the spindle after the door, when it ignores a hold. */
export const stands = (state: string): boolean => isResting(state) || /^Door:[34]/.test(state);

/** Its position should be changing. */
export const claimsMotion = (state: string): boolean => /^(Run|Jog|Hold:1)/.test(state);

export const isSame = (a?: Sight, b?: Sight): boolean =>
  !!a && a.state === b?.state && a.position === b.position && a.job === b.job;

/** A job of the board's own reads as idle in a dwell. grblHAL says "Tool" while a tool change moves the machine. */
export const isAtWork = ({ state, job, feeds }: Sight): boolean =>
  !isResting(state) || (state === 'Idle' && job !== undefined) || (state === 'Tool' && !!feeds);

/**
 * Whether the machine is at rest. `fresh` are the latest reports that were asked for after all else had been said.
 * One is not enough, since it may answer an earlier question.
 */
export function restOf(fresh: Sight[], isReplyOwed: boolean): Rest | undefined {
  const [earlier, latest] = fresh.slice(-2);
  if (!latest || !isSame(earlier, latest) || isAtWork(latest)) return undefined;
  if (isHeld(latest.state)) return 'held';
  return isReplyOwed ? undefined : 'idle';
}

/**
 * A job shows as `SD:12.5,name`. FluidNC leaves the field empty before a job's first line, and ends with `name: Sent`.
 * grblHAL's bare `SD:1` only says that a card is mounted.
 */
const JOB = /\|(SD:[^|>]*,[^|>]*|[^|>]*: Sent|)(?=[|>])/;

export function sightOf(report: string): Sight {
  const [, state = '', position = ''] = /<([^|]*)\|([^|>]*)/.exec(report) ?? [];
  return { state, position, job: JOB.exec(report)?.[1], feeds: Number(/\|FS?:([\d.]+)/.exec(report)?.[1]) > 0 };
}
