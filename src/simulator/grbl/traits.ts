// Where Grbl and grblHAL behave differently, one row for each difference. The code asks for a trait, never for a
// firmware's name. FluidNC starts from Grbl's column. Sizes, timings and texts are in builds.ts.

const GRBL_ONLY = { grbl: true, grblhal: false };
const HAL_ONLY = { grbl: false, grblhal: true };

const TABLE = {
  // Reading lines
  /** CR LF and LF CR each count as one line end. */
  pairsLineEnds: HAL_ONLY,
  /** Spaces and comments stay in the line: they count toward its length, and `(MSG,...)` is printed. */
  keepsRawLine: HAL_ONLY,
  /** A line of only `%` is accepted, even in an alarm. */
  takesPercent: HAL_ONLY,
  /** After an error, each line of G-code gets the same error until an empty line or a `$` command succeeds. */
  repeatsLastError: HAL_ONLY,
  /** It has the `$` commands of `HAL_COMMANDS` in commands.ts. */
  extraCommands: HAL_ONLY,
  /** It has the real-time bytes of `halSignals` in board.ts, drops other control characters, and honours `$39`. */
  extraRealtimeBytes: HAL_ONLY,

  // G-code
  /** It has G and M codes that the simulator only names as not simulated, and G59 has fractions. */
  extraCodes: HAL_ONLY,
  /** The letters that the parser takes as words. */
  wordLetters: { grbl: /[FIJKLNPRSTXYZ]/, grblhal: /[A-Z]/ },
  /** The highest T word. */
  highestTool: { grbl: 255, grblhal: Infinity },
  /** A T word with a fraction is an error. */
  wholeToolNumbers: HAL_ONLY,
  /** The T word lasts beyond its line, and `$G` shows the tool that is in the spindle. */
  keepsTool: HAL_ONLY,
  /** G43.1 takes any axis, and `$#` shows them all. Otherwise only Z. */
  toolOffsetOnEveryAxis: HAL_ONLY,
  /** Under G80, axis words are an error even on a line whose G10 or G92 uses them. */
  strictG80: GRBL_ONLY,
  /** G10 with neither L nor P gives "word missing". */
  g10NeedsWords: GRBL_ONLY,
  /** An arc needs an axis word in its plane. Otherwise an arc with none is a full circle. */
  arcNeedsAxisWords: GRBL_ONLY,
  /** The P word of an arc is its number of turns. */
  arcTakesTurns: HAL_ONLY,
  /** M1 pauses, as M0 does. */
  pausesAtM1: HAL_ONLY,
  /** M2 and M30 set the overrides back to 100%. */
  programEndResetsOverrides: GRBL_ONLY,
  /** `$32=2` makes it a lathe. */
  hasLatheMode: HAL_ONLY,

  // Settings and storage
  /** When it writes the EEPROM. A build that saves before `ok` first lets motion end. */
  saves: { grbl: 'before ok', grblhal: 'when still' } as const,
  /** A changed name or startup line is written whole, and not only its changed bytes. */
  savesWholeTexts: HAL_ONLY,
  /** G92 and the tool offset outlast a reset. */
  keepsOffsetsAtReset: HAL_ONLY,
  /** The position is a count of steps, so a change of steps/mm changes it. */
  positionInSteps: GRBL_ONLY,
  /** Whether a bad write to a setting gets error 3, or an error that names the fault. */
  settingErrors: { grbl: 'general', grblhal: 'specific' } as const,
  /** `$SLP` works only where a setting allows it. */
  sleepIsOptional: HAL_ONLY,
  /** It goes on reading lines after `$SLP`. */
  readsLinesAsleep: HAL_ONLY,

  // Motion and outputs
  /** After motion it does nothing for `$1` ms, while the motors stay on. */
  stallsAfterMotion: GRBL_ONLY,
  /** `M3 S0` counts as on. An Uno has no enable pin, so there it is off. */
  spindleEnablePin: HAL_ONLY,
  /** `!` cancels a jog. */
  holdCancelsJog: GRBL_ONLY,
  /** A real-time coolant toggle works during a jog. */
  togglesCoolantInJog: GRBL_ONLY,
  /** In a hold it has prepared the first steps of the resume, and reports their feed. */
  preparesResume: HAL_ONLY,
  /** After a probe has touched, a reset counts as a reset in motion. */
  brakeFlagOutlastsProbe: GRBL_ONLY,
  /** A G38.2 or G38.4 that misses still records where it ended. */
  missedProbeSetsPosition: HAL_ONLY,

  // Limits and homing
  /** Which change of a limit pin raises the alarm. */
  limitTripsOn: { grbl: 'any change', grblhal: 'closing' } as const,
  /** `$5` has one bit for each axis. */
  invertsLimitsByAxis: HAL_ONLY,
  /** After a limit alarm it still answers. Otherwise it hears only ^X. */
  answersAfterLimit: HAL_ONLY,
  /** With hard limits on, it starts in an alarm if a switch is closed. */
  locksOnSwitchAtBoot: GRBL_ONLY,
  /** Soft limits apply only once the machine is homed. */
  softLimitsNeedHoming: HAL_ONLY,
  /** It checks a whole arc against the soft limits before it moves. */
  checksWholeArc: HAL_ONLY,
  /** The bits of `$22` say when it raises `ALARM:11`, homing required. Otherwise only power-up locks it. */
  homingLockBits: HAL_ONLY,
  /** Homing switches the spindle and the coolant off, in the modes too. */
  homingSwitchesOff: HAL_ONLY,

  // What it prints
  /** Which fields a status report has, in which order and how often, and which bits of `$10` choose them. */
  reportFormat: { grbl: 'grbl', grblhal: 'grblhal' } as const,
  /** `$G` shows more modal groups, and `$#` the home position. */
  longReadouts: HAL_ONLY,
  /** The decimals of a feed rate in inches. */
  inchRateDecimals: { grbl: 1, grblhal: 0 },
  /** It sends a status report when homing starts. */
  reportsAtHomingStart: HAL_ONLY,
  /** It prints an empty `[MSG:]` after homing and after a resume. */
  clearsMessages: HAL_ONLY,
  /** It prints `Check Door` each time the door opens, even in the Door state. */
  repeatsDoorMessage: GRBL_ONLY,
  /** The number after `Door:` while the outputs come back on. */
  doorRestoreStage: { grbl: 3, grblhal: 4 },
  /** A line that a reset cuts short still gets `ok`. */
  answersLineCutByReset: GRBL_ONLY,
  /** When it fills in a blank EEPROM it lists its settings, and each startup line fails. */
  listsBlankEeprom: GRBL_ONLY,
};

type Column = keyof typeof GRBL_ONLY;

export type Traits = { [Name in keyof typeof TABLE]: (typeof TABLE)[Name][Column] };

export function traitsOf(column: Column): Traits {
  return Object.fromEntries(Object.entries(TABLE).map(([name, row]) => [name, row[column]])) as Traits;
}
