// Sorts the `$` commands of Grbl, grblHAL and FluidNC by what they do.

import { readBlock } from '../gcode.js';

export type SystemCommand =
  | 'reads'
  | 'prints stored text'
  | 'sets'
  | 'toggles'
  | 'homes'
  | 'jogs'
  | 'unlocks'
  /** Runs G-code that is stored on the board. */
  | 'runs'
  | 'restarts'
  | 'wipes';

/**
 * The names of settings. FluidNC's must be listed one by one, because its commands look the same, as `Motor/Disable`
 * does.
 */
const SETTING_NAMES = [
  '\\d+',
  'ri|hostname|report/(status|inches|interval)|message/level|start/message|config/filename|firmware/build|gcode/echo',
  'sd/fallbackcs|(http|telnet|mdns)/(enable|port)|wifi/(mode|psmode|fastscan)|bluetooth/(enable|name)',
  '(sta|ap)/(ssid|password|ipmode|ip|gateway|netmask|minsecurity|channel|country)',
  // The items of FluidNC's configuration file. No command starts with a slash, or has an underscore or two slashes.
  '/[\\w/]+|[\\w/]*_[\\w/]*|\\w+/\\w+/[\\w/]+|macros/macro\\d',
].join('|');

/**
 * The first row that matches applies. Each pattern is the whole line after the `$`, in lower case and without spaces.
 */
const COMMANDS: [SystemCommand, string][] = [
  ['prints stored text', 'gs|grbl/show|ss|startup/show|(sd|localfs)/show=.*'],
  ['reads', `[$#+]?|[gilnaet]|i\\+|sc|cd|cmd|help.*|e[aegs][gh]?|pins|spindlesh?|${SETTING_NAMES}`],
  ['reads', '\\w+/list(json|changed)?|config/dump|gcode/(modes|offsets)|build/info|state|grbl/\\w+'],
  ['runs', 'n\\d=.+|(f|rm|\\w+/run)=.*'],
  ['sets', `(n\\d|i|${SETTING_NAMES})=.*`],
  // On FluidNC `$S` only lists the settings, but on grblHAL it switches single-block mode.
  ['toggles', '[sbo]|slp|system/sleep'],
  ['homes', 'h(ome/?)?=?[xyzabcuvw\\d]*'],
  ['jogs', 'j(og)?=.*'],
  ['unlocks', 'x|alarm/disable'],
  ['restarts', 'c|gcode/check|bye|reboot|system/control=restart'],
  ['wipes', '(rst|settings/restore)=.*|nvx|settings/erase|localfs/format.*'],
];
const PATTERNS = COMMANDS.map(([kind, pattern]) => ({ kind, pattern: new RegExp(`^\\$(${pattern})$`) }));

/** Undefined if the line is not a `$` command that we know. An empty line counts as a command that only reads. */
export function systemCommandOf(compact: string): SystemCommand | undefined {
  if (compact === '') return 'reads';
  const kind = compact.startsWith('$') ? PATTERNS.find(({ pattern }) => pattern.test(compact))?.kind : undefined;
  return kind === 'jogs' && !readBlock(compact.replace(/^.*?=/, '')).isUnderstood() ? undefined : kind;
}
