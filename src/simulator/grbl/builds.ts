import { type Codes, codesWith } from './block.js';
import { GRBL_SETTINGS, GRBLHAL_SETTINGS, type Setting } from './settings.js';
import { type Traits, traitsOf } from './traits.js';

/** How a Grbl-compatible firmware can differ from the one that it was made from. */
interface Fork {
  /** How long it goes on showing `Hold:0` after `~`. Only a reset cancels that resume. */
  resumeDelayMs?: number;
  /** It is in an alarm after M2 and M30, and does not announce it. */
  locksAtProgramEnd?: boolean;
  /** Its reports show the parser's coolant modes, and a real-time toggle changes only the pin. */
  reportsParserModes?: boolean;
}

/** One firmware: its traits, sizes, timings and texts. */
export interface Build extends Traits, Fork {
  build: number;
  banner: string;
  help: string;
  /** The runner takes a board whose name starts with SIM for simulated. */
  name: string;
  /** The lines of `$I`. */
  identity(name: string): string[];
  settings: Map<number, Setting>;
  /** The `$22` that makes it power up in alarm. */
  homingLock: number;
  systems: string[];
  codes: Codes;
  plannerSlots: number;
  ringBytes: number;
  /** Grbl does not count spaces and comments. */
  longestLine: number;
  alarmPauseMs: number;
  /** The steps that are already prepared run before braking begins. */
  brakeLagMs: { hold: number; cancel: number };
}

const SYSTEMS = ['G54', 'G55', 'G56', 'G57', 'G58', 'G59'];
export const MORE_SYSTEMS = ['G59.1', 'G59.2', 'G59.3'];

export const GRBL: Build = {
  build: 20190830,
  ...traitsOf('grbl'),
  banner: "Grbl 1.1h ['$' for help]",
  help: '[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]',
  name: 'SIM-GRBL',
  identity: (name) => [`[VER:1.1h.20190830:${name}]`, '[OPT:V,15,128]'],
  settings: GRBL_SETTINGS,
  homingLock: 1,
  systems: SYSTEMS,
  codes: codesWith({}),
  plannerSlots: 15,
  ringBytes: 128,
  longestLine: 79,
  alarmPauseMs: 500,
  brakeLagMs: { hold: 42, cancel: 42 },
};

const GRBLHAL: Build = {
  build: 20260817,
  ...traitsOf('grblhal'),
  banner: "GrblHAL 1.1f ['$' or '$HELP' for help]",
  help: GRBL.help.replace('$H', '$H $B'),
  name: 'SIM-GRBLHAL',
  identity: (name) => [
    `[VER:1.1f.20260817:${name}]`,
    '[OPT:VNML+,100,1024,3,0]',
    '[AXS:3:XYZ]',
    '[NEWOPT:ENUMS,RT+,TC,SED]',
    '[FIRMWARE:grblHAL]',
    '[SIGNALS:D]',
    '[NVS STORAGE:*EEPROM]',
    '[DRIVER:Simulator]',
    '[DRIVER VERSION:260324]',
  ],
  settings: GRBLHAL_SETTINGS,
  homingLock: 5,
  systems: [...SYSTEMS, ...MORE_SYSTEMS],
  codes: codesWith({
    system: MORE_SYSTEMS.join(' '),
    retract: 'G98 G99',
    scaling: 'G50',
    lathe: 'G7 G8',
    coolant: 'M7',
    toolChange: 'M6',
  }),
  plannerSlots: 100,
  ringBytes: 1023,
  longestLine: 256,
  alarmPauseMs: 100,
  brakeLagMs: { hold: 85, cancel: 12 },
};

export const GRBL_BUILDS = { grbl: [GRBL], grblhal: [GRBLHAL] };
