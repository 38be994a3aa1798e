// The messages and machine states that all firmwares have in common. Each driver translates its firmware's lines into
// these. The numbers of `stat` are those of g2core.

import type { JsonObject } from '../json.js';

export interface Reply {
  kind: 'reply';
  body: JsonObject;
  status: number;
  refused: boolean;
  /** The footer's third number, where the firmware has one. */
  count?: number;
  /** A second or later reply to the same line. */
  followUp: boolean;
  /** The result of a probing move, where it comes as part of a reply. */
  probe?: JsonObject;
}

export type Message =
  | Reply
  | { kind: 'banner'; body: JsonObject; status: number; count?: number }
  /** `other` is any object that no check reads. */
  | { kind: 'report' | 'queue' | 'exception' | 'probe' | 'other'; body: JsonObject }
  /** In text mode, g2core and TinyG send a prompt instead of a reply. */
  | { kind: 'prompt'; text: string; refused: boolean }
  | { kind: 'text'; text: string }
  | { kind: 'echo' }
  /** A damaged line. `isReply` is true if it can still be recognised as the reply to a line. */
  | { kind: 'malformed'; problem: string; isReply: boolean };

export const OUTPUTS = ['spindle', 'flood', 'mist'] as const;
export type Output = (typeof OUTPUTS)[number];

export const OUTPUT_KEYS: Record<Output, string> = { spindle: 'spc', flood: 'cof', mist: 'com' };

/** The outputs that are on, or paused by a feed hold. Undefined unless `values` has the state of all three. */
export function outputsIn(values: JsonObject = {}): Output[] | undefined {
  const stateOf = (output: Output) => values[OUTPUT_KEYS[output]];
  return OUTPUTS.every((output) => typeof stateOf(output) === 'number') ? OUTPUTS.filter(stateOf) : undefined;
}

export const STATES = 'starting,ready,alarm,stopped,ended,running,held,probing,in a cycle,homing,jogging'.split(',');
export const ALARM = 2;
export const RUNNING = 5;
export const HELD = 6;

/** Running, probing, in a cycle, homing and jogging. */
export function isRunning(stat: unknown): boolean {
  return stat === RUNNING || stat === 7 || stat === 8 || stat === 9 || stat === 10;
}

export function isStopped(stat: number): boolean {
  return stat !== 0 && stat !== HELD && !isRunning(stat);
}

/**
 * Whether a status was taken during motion. Before a move begins, a board can say "running" and show the move's target.
 */
export function showsMotion({ vel, stat }: JsonObject): boolean {
  return typeof vel === 'number' ? vel !== 0 : isRunning(stat);
}

export const isPosition = (key: string): boolean => /^(pos|mpo)[a-z]?$/.test(key);

/** `6 (held)`, or the bare number where it has no name. */
export function named(value: number, names: Record<number, string>): string {
  return names[value] ? `${value} (${names[value]})` : String(value);
}

/** A raw line without its ending, and without XON and XOFF, which a board can send in the middle of a line. */
export function bareLine(raw: string): string {
  return raw.replace(/[\r\n\x11\x13]/g, '');
}

/** A raw line as text. Raw lines have one character for each byte, so this decodes UTF-8. */
export function lineText(raw: string): string {
  const bare = bareLine(raw);
  return /[\x80-\xff]/.test(bare) ? Buffer.from(bare, 'latin1').toString() : bare;
}
