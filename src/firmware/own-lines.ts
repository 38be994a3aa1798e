import type { Purpose } from '../protocol/events.js';

/**
 * One entry of a firmware's list of what test-master may send of its own accord.
 * `Link.write` refuses every own line that is not on the list in force.
 */
export interface OwnLine {
  /** The lines, without their ending, or a test for them. */
  lines?: string[] | ((line: string) => boolean);
  /** The real-time commands, one character each. */
  bytes?: string;
  purposes: Purpose[];
  /** The states in which it may be sent, as the board names them. Default: all. */
  states?: RegExp;
  /** Why it does no harm. */
  reason: string;
}

/** Whether the list allows all of this write: one line with its ending, or any number of real-time commands. */
export function allows(list: OwnLine[], data: string, purpose: Purpose, state = ''): boolean {
  const entries = list.filter(({ purposes, states }) => purposes.includes(purpose) && (states?.test(state) ?? true));
  if (!data.endsWith('\n')) return [...data].every((byte) => entries.some(({ bytes }) => bytes?.includes(byte)));
  const line = data.slice(0, -1);
  return entries.some(({ lines = [] }) => (Array.isArray(lines) ? lines.includes(line) : lines(line)));
}
