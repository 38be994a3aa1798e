import type { JsonObject } from '../json.js';
import type { Command } from './command.js';
import type { Message } from './messages.js';

export const FIRMWARES = ['g2core', 'tinyg'] as const;
export type Firmware = (typeof FIRMWARES)[number];

export const SIGNAL = { hold: '!', resume: '~', flush: '%', kill: '\x04', reset: '\x18' } as const;

/** The settings that decide whether, and how, the board answers. */
export interface Modes {
  /** It answers in text at the moment. */
  text: boolean;
  ej: number;
  jv: number;
}

export const FACTORY_MODES: Modes = { text: false, ej: 1, jv: 2 };

/** What ends the wait for a line. `maybe` is a reply that the line is not sure to earn. */
export type Answer = 'reply' | 'maybe' | 'prompt' | 'none';

/** One reading of the machine. */
export interface Sample {
  stat: number;
  /** Free planner slots. */
  qr?: number;
  hold?: number;
}

export interface Stop {
  confirmed: boolean;
  detail: string;
}

/** What a stop sequence works with. */
export interface StopTools {
  dwellMayRun: boolean;
  /** False in text or silent mode. */
  answers: boolean;
  modes: Modes;
  /** Writes, then waits for a message. */
  expect(data: string, wanted: (message: Message) => boolean, ms: number): Promise<Message | undefined>;
  /** The values, or undefined if the board refuses or says nothing. */
  read(keys: string[]): Promise<JsonObject | undefined>;
  /** Whether the board came to report a standstill in that time. */
  standstill(ms: number): Promise<boolean>;
  /** The last resort. */
  reset(why: string): Promise<Stop>;
}

/** All that differs between firmwares and their builds. */
export interface Dialect {
  firmware: Firmware;
  /** The firmware's name in prose. */
  title: string;
  /** Whether the settling rule was measured on this build. */
  measured: boolean;

  /** The longest line, without its ending. */
  lineLimit: number;
  /** How many unread bytes are safe to have on the board. */
  window: number;
  /** Parts a line into the single-character commands that act at once, and the rest. */
  splitSignals(text: string): { signals: string; rest: string };
  /** Whether the line passes unread G-code. */
  overtakes(text: string): boolean;
  /** How the board answers a line, and its modes afterwards. */
  predict(text: string, command: Command, modes: Modes): { answer: Answer; modes: Modes };
  /** The `jv` levels at which a query gets no reply. */
  silentLevels: number[];
  /** `%` is answered by a line of its own. */
  confirmsFlush: boolean;
  /** A reset keeps the settings. */
  persists: boolean;
  /** How long the board may be deaf while it saves one value. */
  deafMs: number;
  /** A line to send after G10, which makes the board save the offsets at a known moment. */
  offsetFence?(command: Command): string;

  /** The keys of each query that make up a sample. */
  probes: string[][];
  probeEveryMs: number;
  /** `qr` of an empty planner, until the board shows otherwise. */
  idleQueue: number;
  /** How long after the last line motion may begin. Until then the position shown cannot be trusted. */
  startDelayMs: number;
  /** How long after the planner is empty the motors may still step. */
  lastStepsMs: number;
  /** The hold is complete. */
  isHeld(sample: Sample): boolean;
  /** A program stop keeps the moves behind it waiting. */
  parks: boolean;
  /** The setting that holds the spindle's spin-up time in seconds. */
  spinUpKey?: string;
  /** A line's status report follows its reply at once, not `si` later. */
  reportsAtOnce: boolean;
  /** A query that provokes no status report. */
  quietQuery?(key: string, modes: Modes): string | undefined;

  stop(tools: StopTools): Promise<Stop>;
  /** The status of the exception report that the stop sequence itself raises. */
  stopException?: number;
  reset: string;

  /** By value of `stat`. */
  states: string[];
  /** The value of `stat` that only a reset ends. */
  fatalState: number;
  statuses: Record<number, string>;
  /** The groups and single keys that hold its configuration. */
  configuration: string[];
  /** The keys among them that are not to be written back. */
  notRestored: string[];
}

/** A TinyG spends about 3 s in its boot loader. */
export const BOOT_MS = 4000;

/** Running, probing, in a cycle, homing and jogging. */
export function isRunning(stat: unknown): boolean {
  return stat === 5 || stat === 7 || stat === 8 || stat === 9 || stat === 10;
}

export const HELD = 6;

export function isStopped(stat: number): boolean {
  return stat !== 0 && stat !== HELD && !isRunning(stat);
}

/** `6 (held)`, or the bare number where it has no name. */
export function named(value: number, names: Record<number, string>): string {
  return names[value] ? `${value} (${names[value]})` : String(value);
}
