import type { Json, JsonObject } from '../../json.js';
import type { Settings } from '../../protocol/driver.js';

/** One way to ask for a setting, and the dotted path of its value in the reply. */
export interface Reading {
  line: string;
  path: string;
}

/** What a board's settings say of one axis. Lengths are in mm or degrees, and rates are per minute. */
export interface AxisLimits {
  feedRate: number;
  rapidRate: number;
  step: number;
  /** The seconds from rest to this rate. */
  rampSeconds(rate: number): number;
}

/** Settings that make exploring quicker, or let it see more. A finding keeps only those that it needs. */
export interface Tuning {
  /** `reports`, `quirks`, or the letter of the axis that it speeds up. */
  purpose: string;
  values: JsonObject;
}

/**
 * Lines whose outcome only another build can judge. Gaps in them are filled by chance:
 * - `<n>` is a short length, `<feed>` a feed, `<i>` a small whole number, `<big>` a large number, and `<odd>` a value at
 *   or beyond the usual limits.
 * - `<axis>` is an axis letter. `<key>` and `<other>` are two settings, the same in all lines.
 * - `<a|b>` is one of these texts.
 *
 * At the line `<settle>`, the machine comes to rest and its state is compared.
 */
export interface Phrase {
  send: string[];
  undo?: string[];
  /** The settings that it needs. They are written first, and put back after the case. */
  sets?: JsonObject;
  /** It may write `<key>`, which is then put back after the case. */
  writesKey?: boolean;
  moves?: boolean;
  /** Only a restart and a restore of the settings undo it. */
  spoils?: boolean;
}

/** Where a firmware departs from the standard on purpose. */
export interface Departure {
  /** A feature's name, or `name:choice`. */
  feature: string;
  /** It may refuse the lines, it gives them a meaning of its own, or it takes them though it lacks the feature. */
  kind: 'refuses' | 'differs' | 'lacks';
  why: string;
}

/** What `explore` must know to speak to one firmware. What a board can tell of itself is not here. */
export interface Phrasebook {
  settings: {
    /** The lines that list them. */
    listing: string[];
    /** The settings in one reply to those lines. */
    within(body: JsonObject): [string, Json][];
    /** Every spelling, the usual first. */
    writes(key: string, value: string): string[];
    readings(key: string): Reading[];
    /** The same for the like settings of all axes, motors and pins. */
    kindOf(key: string): string;
    /** Never written, since the link or the board could be lost. */
    offLimits: RegExp;
    /** A value far outside their range crashes the board, which then cannot even be reset. They get only small whole numbers. */
    fragile?: RegExp;
    /** They take any positive number, and give it back. */
    measures: RegExp;
    /** They change nothing that the standard speaks of, or only what `limitsOf` tells. */
    benign: RegExp;
    /** They have no bearing on a move. */
    inert: RegExp;
    /** They follow from others, or from motion. */
    derived: RegExp;
    /** The setting that puts this one back, where that is another. */
    undoneBy?(key: string): string | undefined;
    /** Values that switch a behaviour on. A row is tried if the board has all of its keys. */
    options: JsonObject[];
    /** The same for what its status reports hold, and when they come. */
    reporting: JsonObject[];
    /** The same for what bears on the spindle. */
    spindle: JsonObject[];
    /** What makes M3 wait half a second for the spindle. */
    slowSpindle?: JsonObject;
    /** What shortens the wait for the spindle and the coolant after the door has closed. */
    quickDoor?: JsonObject;
    /** What lets G7 and G8 switch between diameters and radii. */
    lathe?: JsonObject;
    /** They are shown and taken in the units of G20 and G21. */
    followUnits: boolean;
    /** Must go between G-code and a write that is to be stored. */
    beforeWrite: string[];
  };
  /** Undefined for an axis that the board does not drive. */
  limitsOf(axis: string, settings: Settings): AxisLimits | undefined;
  /** On a machine, only what changes its reports. */
  tuning(settings: Settings, report: string[], isBare: boolean): Tuning[];
  /** The seconds between two sights of a moving machine. */
  reportSeconds(settings: Settings): number;
  /** How many values a line writes to EEPROM or flash. */
  storedBy(line: string): number;
  /** By a code's letter: a word that spoils the line, with another status than an unknown code of that letter gets. */
  spoilers: Record<'G' | 'M', string>;
  /** Must follow a refused line, before the next is read. */
  afterRefusal: string[];
  /** Lines that only read. Those of `state` show the parser's modes and offsets. */
  readouts: { state: string[]; probe: string[]; others: string[] };
  /** Keys of `sr` that are worth comparing, beside positions and modes. */
  watched: string[];
  /** Keys of `sr` that do not show what they should, by the board's design. */
  unreliable?: string[];
  /** Keys of replies whose values chance decides. Two builds are not compared in them. */
  notCompared?: string[];
  /** Ends an alarm. */
  unlock: string[];
  /** Puts back the modes that the standard does not name. */
  clear: string[];
  /** The motion mode and other words of a board that has just started. */
  startWords: string;
  /** The `stat` after M2 or M30. */
  endState: number;
  /** It checks a whole line before it acts on any of it. */
  ignoresRefusedLines: boolean;
  /** G28 and G30 take every axis home, as NIST has it, and not only those that the line names. */
  homesAllAxes: boolean;
  /** A reset keeps the position and the settings. */
  resetKeepsPosition: boolean;
  /** The setting that lifts Z in a hold. */
  liftSetting?: string;
  /** What goes before the G-code of a jog. */
  jog?: string;
  /** The settings for a mode for people, the lines into and out of it, and groups of questions to ask there, parted by spaces. */
  textMode?: { sets: JsonObject; enter: string; leave: string; lines: string[] };
  /** Sends G-code in another form. */
  wrap?(block: string): string;
  /** It may know LinuxCNC's parameters and expressions. */
  expressions?: boolean;
  /** The settings that make a search for a switch short, and the ways to start one. */
  homing(axes: string[]): { values: JsonObject; lines: string[] };
  /** The settings and lines that switch soft limits on, with 3 mm of travel on these axes. `jogs` cuts a jog at the limit. */
  softLimits(axes: string[]): { values: JsonObject[]; lines: string[]; jogs?: JsonObject };
  /** The line into and out of the mode in which lines are parsed but not run, and the line that shows the parser's modes. */
  checkMode?: { toggle: string; modes: string };
  /** The settings that give it a probe, each used if the board has it; then those that make the probe read as touching. */
  probe: [usual: JsonObject, inverted: JsonObject];
  highestLineNumber: number;
  /** At rest it still reports the number of the last line that moved. */
  keepsLineNumber: boolean;
  /**
   * `perMove` cases without motion take about a third of the time of one with motion. `queueing` is the part of them that
   * queue work on the board, which on g2core takes ten times as long as a read.
   */
  stillCases: { perMove: number; queueing: number };
  phrases: Phrase[];
  departures: Departure[];
}
