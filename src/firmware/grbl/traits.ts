// How the firmwares of the Grbl family differ, and how each is recognised. The rest of the driver asks for a trait, and
// does not test a firmware's name.
//
// To give a fork a quirk, add a row at the top of `BUILDS`. Copy the firmware that the fork was made from, say how to
// recognise the fork, and change the traits that differ:
//
//   { ...GRBL, recognises: ({ ver }) => /ACME/.test(`${ver}`), afterSaveMs: 300 },
//
// Then add a test like those in tests/firmware/grbl-fork.test.ts. The simulator's `fork` option plays the fork.

import type { JsonObject } from '../../json.js';
import type { AlarmSource } from '../../protocol/driver.js';
import type { OwnLine } from '../own-lines.js';
import { ALARM_MEANINGS, ERROR_MEANINGS, type Meanings, type Variant } from './codes.js';
import { HAL_OWN, HAL_REALTIME, REALTIME } from './command.js';
import { OWN_LINES, READ_BANNER, READ_MODES } from './own-lines.js';

/** What a locked board still reads. */
export type Hearing = 'nothing' | 'real-time commands' | 'lines';

export interface Traits {
  /** The name in records and in `require`. A fork keeps the name of the firmware that it was made from. */
  firmware: Variant;
  /** The name in messages. */
  title: string;
  /** Is given the keys of the reply to `$I`. For example, `ver` is the text of `[VER:...]`. */
  recognises(info: JsonObject): boolean;
  /** The firmware that we cannot tell from this one while the board reads no lines. */
  lookAlike?: Variant;
  errors: Meanings;
  alarms: Meanings;

  // Sending
  /** All that we may send of our own accord. */
  ownLines: OwnLine[];
  /**
   * The longest line, in bytes. Grbl's buffer must fit a whole line in a hold. FluidNC cuts a longer line with no
   * error.
   */
  lineLimit: number;
  /** The real-time commands that a test can send, by name. */
  realtime: Record<string, string>;
  /** The byte that asks for the fullest report, and how many such reports it takes to see every field. */
  fullStatus: { byte: string; reports: number };
  /** A status request and a hold that work even while the board is reading a `$` line or a comment. */
  reliableBytes: { status: string; hold: string };
  /** The byte that makes the board print its modes while it reads no lines. */
  modesByte?: string;
  /** A harmless line whose reply we can recognise, and the key that only this reply has. See ownership.ts. */
  marker: { line: string; key: string };
  /** While lines keep arriving, the board acts on a real-time command only after it has read the lines before it. */
  realtimeWaitsBehindLines: boolean;
  /** The board prints an explanation after `error:N`. We send an empty line, so that no later reply gets that text. */
  explainsErrors: boolean;

  // Alarms, holds and resets
  /** After these alarms, only a reset makes the board run G-code again. */
  lockingAlarms: number[];
  /** What the board reads between such an alarm and the reset. */
  whenLocked: Hearing;
  /** Whether the soft-limit alarm comes while the board is `reading` the line, or after it has `answered` it. */
  softLimitAt: AlarmSource;
  /** How long after any other alarm the board may still act on it, for example by restarting. */
  alarmLagMs: number;
  /** How long the board may go on showing a hold after a resume. */
  resumeMs: number;
  /** A reset does not drop a line that arrived in a hold, and can start a macro. Both then run. */
  runsLinesAfterReset: boolean;

  // Settings
  /** How long the board may still lose bytes after the `ok` of a line that saves. */
  afterSaveMs: number;
  savesG92: boolean;
  /** The settings have names, and one of them rewords the banner. */
  hasConfigFile: boolean;

  // Reports
  /** Whether reports list the active inputs: always, if `$10` says so, or if the firmware was compiled to. */
  showsPins: 'always' | 'by setting' | 'by build';
  /** `$10` can remove the offset and other fields from the reports. */
  hasReportMask: boolean;
  /** `$13=1` also puts the feed rate of `$G` into inches. */
  convertsModalFeed: boolean;
  reportsWhileHoming: boolean;
}

/** From runs of Grbl 1.1h, and from its source. */
const GRBL: Traits = {
  firmware: 'grbl',
  title: 'Grbl',
  recognises: () => true,
  lookAlike: 'fluidnc',
  errors: ERROR_MEANINGS.grbl,
  alarms: ALARM_MEANINGS.grbl,
  ownLines: OWN_LINES.grbl,
  lineLimit: 126,
  realtime: REALTIME,
  // The rarest field, the offset in motion, comes in every 30th report. Chosen: two reports to spare.
  fullStatus: { byte: REALTIME.status, reports: 32 },
  reliableBytes: REALTIME,
  marker: { line: READ_MODES, key: 'gc' },
  realtimeWaitsBehindLines: false,
  explainsErrors: false,
  lockingAlarms: [1, 2],
  // After a limit alarm, Grbl 1.1h answers nothing until it is reset.
  // Test: "a Grbl that stopped answering after a limit switch tripped".
  whenLocked: 'nothing',
  softLimitAt: 'reading',
  alarmLagMs: 0,
  // Chosen: above the 5 s for which a patched Grbl 1.1h still shows `Hold:0`. The unpatched firmware resumes at once.
  // Test: "is judged only after it has taken effect".
  resumeMs: 8000,
  runsLinesAfterReset: false,
  // From a user's report on a real Uno, which lost bytes right after that `ok` (gnea/grbl issue 165). Not measured by
  // us.
  // Test: "waits 50 ms after a save on Grbl".
  afterSaveMs: 50,
  savesG92: false,
  hasConfigFile: false,
  showsPins: 'by build',
  hasReportMask: false,
  convertsModalFeed: true,
  reportsWhileHoming: false,
};

/** From runs of grblHAL 20260817, and from its source. */
const GRBLHAL: Traits = {
  ...GRBL,
  firmware: 'grblhal',
  title: 'grblHAL',
  recognises: ({ firmware }) => firmware === 'grblHAL',
  lookAlike: undefined,
  errors: ERROR_MEANINGS.grblhal,
  alarms: ALARM_MEANINGS.grblhal,
  ownLines: OWN_LINES.grblhal,
  lineLimit: 255,
  realtime: HAL_REALTIME,
  fullStatus: { byte: HAL_REALTIME['full-status'], reports: 3 },
  // With `$39=0`, it reads `?` and `!` as text while a `$` line or a comment is open. We ask with 0x87, because it
  // ignores 0x80 while it reports by itself.
  // Test: "with $39=0, no status query ends up inside the line".
  reliableBytes: { status: HAL_REALTIME['full-status'], hold: HAL_OWN.hold },
  modesByte: HAL_OWN.modes,
  // It can be set to print its modes unasked, so the reply to `$G` could not be recognised. The same holds for FluidNC.
  // Test: "no reply is lost when the board prints its modes by itself".
  marker: { line: '$', key: 'hlp' },
  lockingAlarms: [1, 2, 10, 17, 20],
  whenLocked: 'lines',
  afterSaveMs: 0,
  savesG92: true,
  showsPins: 'by setting',
  hasReportMask: true,
};

/** From runs of FluidNC 4.0.5, and from its source. */
const FLUIDNC: Traits = {
  ...GRBL,
  firmware: 'fluidnc',
  title: 'FluidNC',
  recognises: ({ ver }) => /FluidNC/.test(`${ver}`),
  lookAlike: undefined,
  errors: ERROR_MEANINGS.fluidnc,
  alarms: ALARM_MEANINGS.fluidnc,
  ownLines: OWN_LINES.fluidnc,
  lineLimit: 254,
  marker: { line: READ_BANNER, key: 'start/message' },
  // This happens while lines are less than 50 ms apart. With a buffer full of 40 ms moves, the machine ran on for over
  // a second after a hold.
  // Test: "fills the receive buffer".
  realtimeWaitsBehindLines: true,
  // It prints `[MSG:ERR: ...]` after `error:N`.
  // Test: "the explanation that follows an error does not reach the next reply".
  explainsErrors: true,
  lockingAlarms: [1, 2, 13, 16],
  whenLocked: 'real-time commands',
  softLimitAt: 'answered',
  // It acts 500 ms after it has announced an alarm, and answers `?` meanwhile. The rest is a margin.
  // Test: "FluidNC is given time to act on an alarm".
  alarmLagMs: 600,
  runsLinesAfterReset: true,
  afterSaveMs: 0,
  hasConfigFile: true,
  showsPins: 'always',
  convertsModalFeed: false,
  reportsWhileHoming: true,
};

/** The first row that recognises a board applies, so a fork goes above the firmware that it was made from. */
export const BUILDS: Traits[] = [FLUIDNC, GRBLHAL, GRBL];

/** For when only the firmware's name is known, as when test files are checked with no board. */
export const TRAITS: Record<Variant, Traits> = { grbl: GRBL, grblhal: GRBLHAL, fluidnc: FLUIDNC };

/** The traits of the board that gave this reply to `$I`. */
export const traitsFor = (info: JsonObject): Traits => BUILDS.find((build) => build.recognises(info)) ?? GRBL;

/**
 * For a board that read no lines when we connected, and so could not say what it is. These are safe if the guess is
 * wrong.
 */
export function traitsOfUnnamed(guess: Variant): Traits {
  const traits = TRAITS[guess];
  return {
    ...traits,
    ownLines: OWN_LINES.unnamed,
    fullStatus: GRBL.fullStatus,
    reliableBytes: guess === 'grblhal' ? HAL_OWN : REALTIME,
    runsLinesAfterReset: traits.lookAlike === 'fluidnc',
    realtimeWaitsBehindLines: traits.lookAlike === 'fluidnc',
  };
}
