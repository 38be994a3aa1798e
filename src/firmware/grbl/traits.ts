import type { AlarmSource } from '../../protocol/driver.js';
import type { OwnLine } from '../own-lines.js';
import type { Variant } from './codes.js';
import { HAL_OWN, HAL_REALTIME, REALTIME } from './command.js';
import { OWN_LINES, READ_BANNER } from './own-lines.js';

/** What a locked board still hears. */
export type Hearing = 'nothing' | 'real-time commands' | 'lines';

/** How one firmware of the family differs from the others. */
export interface Traits {
  title: string;
  lookAlike?: Variant;
  ownLines: OwnLine[];
  /** Grbl's is its receive buffer, which must hold a whole line in a hold. FluidNC cuts a longer line without an error. */
  lineLimit: number;
  realtime: Record<string, string>;
  /** What asks for the fullest report, and how many of those it takes to see every field. */
  fullStatus: { byte: string; reports: number };
  /** The status request and the hold that are heard even while a `$` line or a comment is open. */
  sureBytes: { status: string; hold: string };
  /** What makes it print its modes while it reads no line. */
  modesByte?: string;
  /**
   * A line whose reply no other reply can be taken for, and the key that it holds. grblHAL and FluidNC can be set to
   * print their modes unasked, so `$G` does not do for them.
   */
  marker: { line: string; key: string };
  /** The alarms that lock it until a reset. */
  lockingAlarms: number[];
  /** FluidNC says `ok` to the line that breaks a soft limit, and raises the alarm afterwards. */
  softLimitAt: AlarmSource;
  /** What it hears between such an alarm and the reset. */
  whenLocked: Hearing;
  /** How long it goes on answering `?` after an alarm, before it has acted on it. */
  alarmLagMs: number;
  /** How long it still loses bytes after the `ok` of a save. */
  afterSaveMs: number;
  savesG92: boolean;
  /** It explains an error after its reply, so the explanation would be taken for part of the next reply. */
  explainsErrors: boolean;
  /** Whether its reports show the active inputs: in every build, if `$10` says so, or if it was built to. */
  showsPins: 'always' | 'by setting' | 'by build';
  /** `$10` can switch the offset out of its reports. */
  masksReports: boolean;
  /** `$13` also puts the feed of `$G` into inches. */
  convertsModalFeed: boolean;
  reportsWhileHoming: boolean;
  /** A reset can start a macro, and does not drop a line that came in a hold: that line then runs. */
  runsOnAfterReset: boolean;
  /** While lines follow each other within 50 ms, it finds a real-time command only after the lines before it. */
  hearsBehindLines: boolean;
  /** Its settings have names, and one of them rewords its banner. */
  hasConfigFile: boolean;
}

const GRBL: Traits = {
  title: 'Grbl',
  ownLines: OWN_LINES.grbl,
  lineLimit: 126,
  realtime: REALTIME,
  fullStatus: { byte: REALTIME.status, reports: 32 },
  sureBytes: REALTIME,
  marker: { line: '$G', key: 'gc' },
  lockingAlarms: [1, 2],
  softLimitAt: 'reading',
  whenLocked: 'nothing',
  alarmLagMs: 0,
  afterSaveMs: 50,
  savesG92: false,
  explainsErrors: false,
  showsPins: 'by build',
  masksReports: false,
  convertsModalFeed: true,
  reportsWhileHoming: false,
  runsOnAfterReset: false,
  hearsBehindLines: false,
  hasConfigFile: false,
};

export const TRAITS: Record<Variant, Traits> = {
  grbl: { ...GRBL, lookAlike: 'fluidnc' },
  grblhal: {
    ...GRBL,
    title: 'grblHAL',
    ownLines: OWN_LINES.grblhal,
    lineLimit: 255,
    realtime: HAL_REALTIME,
    fullStatus: { byte: HAL_REALTIME['full-status'], reports: 3 },
    // 0x80 would do, but is ignored while the board reports by itself.
    sureBytes: { status: HAL_REALTIME['full-status'], hold: HAL_OWN.hold },
    modesByte: HAL_OWN.modes,
    marker: { line: '$', key: 'hlp' },
    lockingAlarms: [1, 2, 10, 17, 20],
    whenLocked: 'lines',
    afterSaveMs: 0,
    savesG92: true,
    showsPins: 'by setting',
    masksReports: true,
  },
  fluidnc: {
    ...GRBL,
    title: 'FluidNC',
    ownLines: OWN_LINES.fluidnc,
    lineLimit: 254,
    marker: { line: READ_BANNER, key: 'start/message' },
    lockingAlarms: [1, 2, 13, 16],
    softLimitAt: 'answered',
    whenLocked: 'real-time commands',
    alarmLagMs: 600,
    afterSaveMs: 0,
    explainsErrors: true,
    showsPins: 'always',
    convertsModalFeed: false,
    reportsWhileHoming: true,
    runsOnAfterReset: true,
    hearsBehindLines: true,
    hasConfigFile: true,
  },
};

/** For a board that read no line when we connected, so that `guess` is only a guess. It may be any of the three. */
export function traitsOfUnnamed(guess: Variant): Traits {
  const traits = TRAITS[guess];
  return {
    ...traits,
    ownLines: OWN_LINES.unnamed,
    fullStatus: GRBL.fullStatus,
    sureBytes: guess === 'grblhal' ? HAL_OWN : REALTIME,
    runsOnAfterReset: traits.lookAlike === 'fluidnc',
    hearsBehindLines: traits.lookAlike === 'fluidnc',
  };
}
