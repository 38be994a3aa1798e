// All that test-master may send to a Grbl, grblHAL or FluidNC of its own accord, and why each entry is harmless.
// The link refuses anything else.

import { RESET_STEP } from '../../protocol/events.js';
import type { OwnLine } from '../own-lines.js';
import type { Variant } from './codes.js';
import { HAL_OWN, HAL_REALTIME, REALTIME } from './command.js';

export const READ_MODES = '$G';
export const LIST_SETTINGS = '$Settings/List';
export const LIST_CONFIG = '$Config/Dump';
export const READ_BANNER = '$Start/Message';
export const READ_AFTER_RESET = '$/macros/after_reset';
export const RAISE_ALARM = '$Alarm/Send=3';

const READING: OwnLine['purposes'] = ['connect', 'query', 'stop', 'restore'];

const ALL_THREE: OwnLine[] = [
  { bytes: REALTIME.status, purposes: READING, reason: 'It only asks for a status report.' },
  {
    lines: [READ_MODES, '$I', '$I+', '$$', '$#', '$N', '$10'],
    purposes: READING,
    reason: 'Each only prints, or is refused.',
  },
  { lines: [''], purposes: ['fence'], reason: 'An empty line runs nothing. It is never sent behind half a line.' },
  { bytes: REALTIME.reset, purposes: [RESET_STEP], reason: "It is a test's own `reset` step." },
  {
    bytes: REALTIME['jog-cancel'],
    purposes: ['fence'],
    reason: "It repeats a test's cancel, for a jog that was unread.",
  },
  { lines: ['M2'], purposes: ['preamble'], reason: 'It ends a program, ahead of `before_all` only.' },
  {
    bytes: REALTIME.hold + REALTIME['jog-cancel'] + REALTIME.reset,
    lines: ['M5 M9'],
    purposes: ['stop'],
    reason: 'They brake, drop the queue and switch the outputs off.',
  },
  {
    bytes: REALTIME['spindle-stop'] + REALTIME['flood-toggle'] + REALTIME['mist-toggle'],
    purposes: ['stop'],
    states: /^Hold/,
    reason: 'A hold reads no line. Each is sent only for an output that was just reported on.',
  },
  { lines: ['$C'], purposes: ['restore'], states: /^Check/, reason: 'Check mode lists and takes no setting.' },
  { lines: ['$X'], purposes: ['restore'], states: /^Alarm/, reason: 'An alarm refuses the line that sets an offset.' },
  {
    lines: (line) => /^(G(7|8|20|50|90)|G21 G10 L2 P\d [A-Z]-?[\d.]+|\$[\w/]+=.*)$/.test(line),
    purposes: ['restore'],
    states: /^(Idle|Alarm|Check)/,
    reason: 'They write back a name and a value that this board listed, and set the modes for that. None moves.',
  },
];

const FLUIDNC_STOP: OwnLine[] = [
  {
    bytes: REALTIME.hold,
    purposes: ['fence'],
    reason: "Behind a test's reset, it keeps a line that FluidNC has already fetched from moving.",
  },
  { lines: [READ_AFTER_RESET], purposes: READING, reason: 'FluidNC prints the macro. Grbl refuses the line.' },
  {
    lines: [RAISE_ALARM],
    purposes: ['stop'],
    states: /^Hold:1/,
    reason: 'It locks a FluidNC that has stopped, so that its after_reset macro does not run.',
  },
];

/**
 * `unnamed` is for a board that has not said which firmware it runs, so its entries must be harmless on all three.
 * For example, 0x87 asks grblHAL for a report, but starts a macro on FluidNC 4.0.5.
 * Test: "read-only tests start nothing".
 */
export const OWN_LINES: Record<Variant | 'unnamed', OwnLine[]> = {
  unnamed: [
    ...ALL_THREE,
    ...FLUIDNC_STOP,
    {
      bytes: Object.values(HAL_OWN).join(''),
      purposes: READING,
      reason: 'grblHAL reports or holds. Grbl and FluidNC drop these bytes.',
    },
    { lines: ['$'], purposes: READING, reason: 'It prints one line of help.' },
  ],
  grbl: ALL_THREE,
  grblhal: [
    ...ALL_THREE,
    {
      bytes: HAL_OWN.status + HAL_OWN.modes + HAL_REALTIME['full-status'],
      lines: ['$'],
      purposes: READING,
      reason: 'They print a status report, the modes, or one line of help.',
    },
    { bytes: HAL_OWN.hold, purposes: ['stop'], reason: 'It is a hold that `$39=0` cannot turn into text.' },
  ],
  fluidnc: [
    ...ALL_THREE,
    ...FLUIDNC_STOP,
    {
      lines: [LIST_SETTINGS, LIST_CONFIG, READ_BANNER],
      purposes: READING,
      reason: 'Each only prints. A single setting is looked up in these listings, and never asked for by its name.',
    },
  ],
};
