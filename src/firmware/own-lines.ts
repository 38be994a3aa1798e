// Checks a line that test-master sends by itself, outside any test, against the firmware's list of harmless lines.

import type { Purpose } from '../protocol/events.js';

/** One entry of such a list. `Link.write` refuses any line of ours that the current list does not allow. */
export interface OwnLine {
  /** The lines, without their ending, or a function that recognises them. */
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
