import { GRBL_SETTINGS, GRBLHAL_SETTINGS, type Setting } from './settings.js';

/** What can be tabled of a firmware. Where grblHAL behaves differently, the code asks `hal`. */
export interface Build {
  build: number;
  hal: boolean;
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
  plannerSlots: number;
  ringBytes: number;
  /** Grbl does not count spaces and comments. */
  longestLine: number;
  alarmPauseMs: number;
  /** The steps that are already prepared run before braking begins. */
  brakeLagMs: { hold: number; cancel: number };
}

const SYSTEMS = ['G54', 'G55', 'G56', 'G57', 'G58', 'G59'];

const GRBL: Build = {
  build: 20190830,
  hal: false,
  banner: "Grbl 1.1h ['$' for help]",
  help: '[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]',
  name: 'SIM-GRBL',
  identity: (name) => [`[VER:1.1h.20190830:${name}]`, '[OPT:V,15,128]'],
  settings: GRBL_SETTINGS,
  homingLock: 1,
  systems: SYSTEMS,
  plannerSlots: 15,
  ringBytes: 128,
  longestLine: 79,
  alarmPauseMs: 500,
  brakeLagMs: { hold: 42, cancel: 42 },
};

const GRBLHAL: Build = {
  build: 20260817,
  hal: true,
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
  systems: [...SYSTEMS, 'G59.1', 'G59.2', 'G59.3'],
  plannerSlots: 100,
  ringBytes: 1023,
  longestLine: 256,
  alarmPauseMs: 100,
  brakeLagMs: { hold: 85, cancel: 12 },
};

export const GRBL_BUILDS = { grbl: [GRBL], grblhal: [GRBLHAL] };
