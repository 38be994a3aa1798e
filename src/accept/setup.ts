import { field, type Json, type JsonObject } from '../json.js';
import type { Action } from '../protocol/events.js';
import { Fault } from './fault.js';
import type { Axis } from './steps.js';
import type { Way } from './words.js';

// What a board's settings say of its machine, and how its firmware is driven, in one form for every firmware.
// Lengths are in mm, and speeds in mm/min.

export interface Input {
  /** The status key that shows it. Where inputs cannot be read, the setting that enables it. */
  key: string;
  /** Such as `input 3` or `the X limit pin`. */
  name: string;
  /** It raises an alarm while hard limits are on. */
  isLimit: boolean;
  /** What inverts it, where that is a setting of its own. */
  polarity?: string;
}

/** The settings that a message names. */
export type SettingNames = Record<
  | 'homeEnd'
  | 'motor'
  | 'travel'
  | 'backOff'
  | 'search'
  | 'latch'
  | 'speed'
  | 'ramp'
  | 'scale'
  | 'hard'
  | 'soft'
  | 'input',
  string
>;

export interface AxisSetup {
  /** The end that it homes to. */
  home: Way;
  /** The travel as it is set. */
  travel: number;
  /** How far from home that setting lets the axis go. */
  reach: number;
  /** How far from its switch homing leaves the axis. */
  backOff: number;
  /** How far beyond home the soft limit lies. Undefined where it does not come before the switch. */
  softMargin?: number;
  /** How far homing takes the axis away from its switch, where a setting makes that more than the back-off. */
  swing?: { distance: number; setting: string };
  stepsPerMm: number;
  topSpeed: number;
  /** The most that a move of this length from rest to rest can reach, by the axis's ramp. */
  peakOver(length: number): number;
  searchSpeed: number;
  /** What homing searches at in this run, where that is less. */
  gentleSearch?: number;
  /** How far homing runs past the switch at `searchSpeed`, how far it then backs off, and how far it runs past in the latch. Unset where it stops dead. */
  overrun?: { distance: number; cleared: number; inLatch: number };
  /** The highest speed from which a limit stops the axis within a millimetre. */
  safeSpeed: number;
  homeInput: Input;
  /** The same as `homeInput` where both switches share a pin. */
  farInput?: Input;
  /** Whether the machine, as it is set, stops at each switch. */
  hardLimits: { home: boolean; far: boolean };
  softLimits: boolean;
  names: SettingNames;
}

/** Which limits are in force for a move. */
export interface Limits {
  hard?: boolean;
  soft?: boolean;
  /** Where inputs cannot be read: only these are to be limits. Default: all. */
  only?: Input[];
  /** The move is not meant to meet a switch. */
  isWayFree?: boolean;
  /** The firmware is about to home or to probe. */
  cycle?: 'homing' | 'probing';
}

export interface Setup {
  axes: Record<Axis, AxisSetup>;
  /** Every input that a switch or the probe may be on. */
  inputs: Input[];
  probe: {
    input?: Input;
    /** False where the board would refuse a probing move as it is set. */
    isSet: boolean;
    /** The far switch of Z may be on the same input. */
    isShared: boolean;
    setting: string;
    /** The status key of Z in the coordinates that a probing move's target has. */
    frame: 'posz' | 'mpoz';
  };
  /** Why this machine cannot be tested with its current settings. */
  objections: string[];
  /** Remarks for the report. */
  remarks: string[];
  /** The value of each setting that `settingsFor` may change. */
  found: JsonObject;
  /** Most boards of this firmware store no setting. */
  forgetsOnReset?: boolean;
  /** The settings that put those limits in force. */
  settingsFor(limits: Limits): JsonObject;
  /** Undoes what a sender may have left, and would change the speed of a move. */
  overridesOff?: Action[];
  /** The status keys that give the position and the inputs. */
  stateKeys: string[];
  homing: {
    lines: string[];
    /** Status keys that are 1 after it. */
    flags: string[];
    /** It counts an axis as homed even if the search met no switch. */
    mayMiss?: boolean;
    /** A line that finds a home switch as homing does, and keeps the coordinates. */
    locate?(axis: Axis): string;
  };
  alarms: {
    /** The `st` of an exception report. */
    isHardLimit(code: number): boolean;
    isSoftLimit(code: number): boolean;
    afterHardLimit: Action[];
    afterSoftLimit: Action[];
    /** Drops a move that an input's own action has held or cut short. */
    afterAction?: Action[];
    /** Ends an alarm that is left after those. */
    unlock: string;
    /** A switch that closed while hard limits were off raises its alarm when they come on. */
    remembersLimits: boolean;
    /** A hard limit blocks its motor, which `unlock` frees only while hard limits are on. */
    blocksMotors?: boolean;
  };
  /** Some builds never report an input, and look like a board whose inputs are all open. */
  mayHideInputs?: boolean;
  /** Seconds that an input needs before it can change again. */
  debounce: number;
  /** Set where a report shows both switches of an axis as one input, but these steps print which is closed. */
  ends?: { actions: Action[]; closedIn(text: string, axis: Axis): Way | undefined };
  /** Set where inputs cannot be read. A limit then shows that one has changed, and costs the position. */
  blind?: {
    /** Seconds until a limit is raised. */
    lag: number;
    /** A homing cycle too short to go anywhere. It sets `flag` only if the home switch is closed. */
    homeTest(axis: Axis): { settings: JsonObject; line: string; flag: string };
  };
}

/** How a firmware's settings are got. */
export interface Source {
  build: number;
  /** Null for a key that the board does not have. */
  read(keys: string[]): Promise<JsonObject>;
  /** The bodies of the replies, merged. */
  send(lines: string[]): Promise<JsonObject>;
  /** Whether a line may move an axis, or switch an output on. */
  acts(line: string): boolean;
}

/** The room that homing needs beside the switch. */
export const swingOf = ({ swing, backOff, names }: AxisSetup) =>
  swing && swing.distance > backOff ? swing : { distance: backOff, setting: names.backOff };

export function numberIn(values: Json | undefined, key: string, name = key): number {
  const value = field(values, key);
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  throw new Fault(`The board did not give its setting ${name}, so nothing was moved.`);
}

export const byAxis = <T>(make: (axis: Axis, index: number) => T): Record<Axis, T> => ({
  x: make('x', 0),
  y: make('y', 1),
  z: make('z', 2),
});
