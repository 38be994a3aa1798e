// The form of a phrasebook: the lines and settings that `explore` uses on one firmware. The other files here fill it
// in.

import type { Json, JsonObject } from '../../json.js';
import type { Settings } from '../../protocol/driver.js';

/** One way to ask for a setting, and the dotted path of its value in the reply. */
export interface Reading {
  line: string;
  path: string;
}

/** The limits of one axis, from the board's settings. Lengths are in mm or degrees, and rates are per minute. */
export interface AxisLimits {
  feedRate: number;
  rapidRate: number;
  step: number;
  /** How long the axis takes to accelerate from rest to this rate. */
  rampSeconds(rate: number): number;
}

/** Settings that make `explore` faster, or let it see more. A saved finding keeps only the settings that it needs. */
export interface Tuning {
  /** `reports`, `quirks`, or the letter of the axis that these settings speed up. */
  purpose: string;
  values: JsonObject;
}

/**
 * Lines with no known right result, so they are judged only by comparing two builds. Placeholders get random values:
 * - `<n>` is a short length, `<feed>` a feed, `<i>` a small whole number, `<big>` a large number, and `<odd>` a value
 * at
 *   or beyond the usual limits.
 * - `<axis>` is an axis letter. `<key>` and `<other>` are two settings, the same in all lines.
 * - `<a|b>` is one of these texts.
 *
 * At the line `<settle>`, the machine comes to rest and its state is compared.
 */
export interface Phrase {
  send: string[];
  undo?: string[];
  /** The settings that the phrase needs. They are written first, and restored after the case. */
  sets?: JsonObject;
  /** The phrase may write `<key>`, so that setting is restored after the case. */
  writesKey?: boolean;
  moves?: boolean;
  /** The phrase can be undone only by restarting the board and restoring its settings. */
  spoils?: boolean;
}

/** A case in which a firmware differs from standard G-code on purpose. */
export interface Departure {
  /** A feature's name, or `name:choice`. */
  feature: string;
  /** The firmware may refuse the lines, gives them another meaning, or accepts them although it lacks the feature. */
  kind: 'refuses' | 'differs' | 'lacks';
  why: string;
}

/** What `explore` must know about one firmware. Anything that it can ask the board is left out. */
export interface Phrasebook {
  settings: {
    /** The lines that list the settings. */
    listing: string[];
    /** Picks the settings out of one reply to those lines. */
    within(body: JsonObject): [string, Json][];
    /** Every way to write a setting, with the usual way first. */
    writes(key: string, value: string): string[];
    readings(key: string): Reading[];
    /** A name that similar settings share. For example, the top speeds of all axes are of one kind. */
    kindOf(key: string): string;
    /** Settings that are never written, because we could lose the connection or control of the board. */
    offLimits: RegExp;
    /**
     * Settings that get only small whole numbers. A value far out of range crashes the board, and not even a reset
     * helps.
     */
    fragile?: RegExp;
    /** Settings that accept any positive number, and read back as that number. */
    measures: RegExp;
    /** Settings that do not change what standard G-code does, apart from the limits that `limitsOf` gives. */
    benign: RegExp;
    /** Settings that have no effect on a move. */
    inert: RegExp;
    /** Settings whose value changes with other settings, or with motion. */
    derived: RegExp;
    /** The setting to write in order to restore this one, if that is a different setting. */
    undoneBy?(key: string): string | undefined;
    /** Values that switch a behaviour on. A row is tried if the board has all of its keys. */
    options: JsonObject[];
    /** Like `options`, for the content and the timing of status reports. */
    reporting: JsonObject[];
    /** Like `options`, for the spindle. */
    spindle: JsonObject[];
    /** Values that make M3 wait half a second for the spindle. */
    slowSpindle?: JsonObject;
    /** Values that shorten the wait for the spindle and the coolant after the door has closed. */
    quickDoor?: JsonObject;
    /** Values that let G7 and G8 switch between diameters and radii. */
    lathe?: JsonObject;
    /** Settings are read and written in the units that G20 or G21 selects. */
    followUnits: boolean;
    /** The lines to send after G-code, before writing a setting that must be stored. */
    beforeWrite: string[];
  };
  /** Undefined for an axis that the board does not drive. */
  limitsOf(axis: string, settings: Settings): AxisLimits | undefined;
  /** `isBare` means that no machine is attached. With a machine, only the settings of the reports are changed. */
  tuning(settings: Settings, report: string[], isBare: boolean): Tuning[];
  /** The time between two status reports while the machine moves. */
  reportSeconds(settings: Settings): number;
  /** How many values a line writes to EEPROM or flash. */
  storedBy(line: string): number;
  /**
   * A word that makes a line with a G or M code invalid. The board's error then shows whether it knows the code,
   * without running the code.
   */
  spoilers: Record<'G' | 'M', string>;
  /** The lines to send after a refused line, so that the board accepts the next one. */
  afterRefusal: string[];
  /** Lines that only read. The lines in `state` show the parser's modes and offsets. */
  readouts: { state: string[]; probe: string[]; others: string[] };
  /** Keys of `sr` that are worth comparing, besides positions and modes. */
  watched: string[];
  /** Keys of `sr` that do not show the true state, because of the board's design. */
  unreliable?: string[];
  /** Keys of replies whose values depend on timing. They are left out when two builds are compared. */
  notCompared?: string[];
  /** The steps that end an alarm. */
  unlock: string[];
  /** The steps that reset the modes which are not part of standard G-code. */
  clear: string[];
  /** The motion mode and other words of a board that has just started. */
  startWords: string;
  /** The `stat` after M2 or M30. */
  endState: number;
  /** The board checks a whole line before it acts, so a refused line has no effect at all. */
  ignoresRefusedLines: boolean;
  /** G28 and G30 move every axis, as the NIST standard says, and not only the axes in the line. */
  homesAllAxes: boolean;
  /** A reset keeps the position and the settings. */
  resetKeepsPosition: boolean;
  /** The setting that lifts Z in a hold. */
  liftSetting?: string;
  /** The text that goes before the G-code of a jog. */
  jog?: string;
  /**
   * Text mode: its settings, the lines that enter and leave it, and queries to send there. Spaces separate the queries
   * of a group.
   */
  textMode?: { sets: JsonObject; enter: string; leave: string; lines: string[] };
  /** Puts a line of G-code into another form that the board accepts, such as JSON. */
  wrap?(block: string): string;
  /** The firmware may support LinuxCNC's parameters and expressions. */
  expressions?: boolean;
  /** The settings that keep a homing search short, and the lines that start homing. */
  homing(axes: string[]): { values: JsonObject; lines: string[] };
  /**
   * The settings and lines that switch soft limits on, with 3 mm of travel on these axes. With the settings in `jogs`,
   * a jog is shortened to the limit.
   */
  softLimits(axes: string[]): { values: JsonObject[]; lines: string[]; jogs?: JsonObject };
  /**
   * In check mode, lines are parsed but not run. `toggle` enters and leaves that mode, and `modes` shows the parser's
   * modes.
   */
  checkMode?: { toggle: string; modes: string };
  /**
   * The settings that set up a probe, and those that make it read as touching. Each is used only if the board has it.
   */
  probe: [usual: JsonObject, inverted: JsonObject];
  highestLineNumber: number;
  /** At rest, the board still reports the number of the last line that moved. */
  keepsLineNumber: boolean;
  /** `feed` is in mm a minute, also under G20. */
  showsFeedInMm?: boolean;
  /**
   * `perMove` cases without motion take about a third of the time of one with motion. `queueing` is their share that
   * queue work on the board, which on g2core takes ten times as long as a read.
   */
  stillCases: { perMove: number; queueing: number };
  phrases: Phrase[];
  departures: Departure[];
}
