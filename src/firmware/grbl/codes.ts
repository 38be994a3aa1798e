// The firmwares of the Grbl family, and what their error and alarm numbers mean.

export const VARIANTS = ['grbl', 'grblhal', 'fluidnc'] as const;
export type Variant = (typeof VARIANTS)[number];

export type Meanings = Record<number, string>;

/** Numbers a list of meanings, starting at `first`. */
const from = (first: number, list: string): Meanings =>
  Object.fromEntries(list.split(/,\s+/).map((words, index) => [first + index, words]));

const ERRORS: Meanings = {
  ...from(
    0,
    `ok, a word has no letter, bad or missing number, unknown $ command, negative value, homing is switched off,
     step pulse too short, stored data was bad, only allowed when idle, locked by an alarm or a jog,
     soft limits need homing, line too long, step rate too high, the door is open, text too long to store,
     the jog leaves the travel, malformed jog, laser mode needs PWM`,
  ),
  ...from(
    20,
    `unsupported code, modal group clash, no feed rate, a whole number is needed, two codes want the axes,
     a word comes twice, no axis word, bad line number, a P or L word is missing, no such coordinate system,
     G53 without G0 or G1, axis words that nothing uses, the arc has no axis in its plane, impossible target,
     bad arc radius, the arc has no offset in its plane, a word is left over, tool offset on a wrong axis,
     tool number too high, value out of range`,
  ),
};

const ALARMS: Meanings = from(
  1,
  `hard limit, soft limit, reset in motion, the probe started in the wrong state, the probe found nothing,
   reset while homing, door opened while homing, homing could not leave the switch, homing found no switch`,
);

/** The meanings of `error:N`. */
export const ERROR_MEANINGS: Record<Variant, Meanings> = {
  grbl: ERRORS,
  grblhal: {
    ...ERRORS,
    ...from(18, 'reset, the value must be positive'),
    ...from(
      40,
      `a tool change is waiting, the spindle is not running, wrong plane, feed rate too high, spindle speed out of range,
       a limit switch is closed, home first, tool error, clashing words, the self-test failed, emergency stop,
       motor fault, setting out of range, setting not available, bad retract position, bad homing setup,
       the coordinate system is locked, a % where none may stand, no such auxiliary port`,
    ),
    ...from(
      60,
      `the SD card did not mount, a file could not be read, a folder could not be opened, no such folder,
       no SD card is mounted, no file system is mounted, the file system is read-only`,
    ),
    ...from(
      70,
      `Bluetooth did not start, unknown operator in an expression, division by zero, an argument is out of range,
       bad argument, bad expression, the result is no number, log in first, access denied, reset first,
       flow control needs a file or a macro, bad flow control, flow control is nested too deeply,
       no memory for flow control, a file could not be opened, formatting failed, the auxiliary port cannot be used,
       a tool is in the spindle, no tool is in the spindle, a file could not be deleted,
       not allowed with cutter compensation on, cutter compensation clashes with a mode, bad cutter compensation`,
    ),
  },
  fluidnc: {
    ...ERRORS,
    ...from(18, 'no homing cycle is set up, one axis cannot be homed alone'),
    40: 'an input was active at start-up',
    ...from(
      60,
      `the file system did not mount, a file could not be read, a folder could not be opened, no such folder,
       the file is empty, no such file, a file could not be opened, the file system is busy,
       a folder could not be deleted, a file could not be deleted, a file could not be renamed`,
    ),
    ...from(80, 'setting out of range, bad setting value, a file could not be created, formatting failed'),
    90: 'a message could not be sent',
    ...from(100, 'a setting could not be stored, the state of the settings store could not be read'),
    ...from(110, 'log in first, end of line, end of file, cut short by a reset, no data'),
    120: 'another connection is busy',
    130: 'the jog was cancelled',
    ...from(150, 'bad pin, bad configuration item, the configuration is invalid'),
    ...from(160, 'the upload failed, the download failed, read-only setting'),
    ...from(
      170,
      `division by zero, bad argument, the result is no number, unknown operator in an expression,
       an argument is out of range, bad expression, bad flow control, flow control needs a file or a macro,
       no memory for flow control, flow control is nested too deeply, the parameter cannot be set, bad value in a word`,
    ),
  },
};

/** The meanings of `ALARM:N`. */
export const ALARM_MEANINGS: Record<Variant, Meanings> = {
  grbl: { ...ALARMS, 10: "homing found no switch for an axis's second motor" },
  grblhal: {
    ...ALARMS,
    ...from(
      10,
      `emergency stop, homing is needed, a limit switch was closed at start-up, probe protection,
       the spindle is not at speed, squaring failed, the self-test failed, motor fault, bad homing setup,
       Modbus fault, I/O expander fault, the settings store failed, a buffer overflowed`,
    ),
  },
  fluidnc: {
    ...ALARMS,
    ...from(
      10,
      `spindle fault, an input was active at start-up, homing cannot tell which switch is closed, hard stop,
       homing is needed, start-up fault, an expander was reset, G-code fault, limit hit while probing`,
    ),
  },
};

/** The probing line is not cut short by these alarms. Its result and its `ok` still follow. */
export const PROBE_ALARMS = [4, 5];
export const SOFT_LIMIT = 2;
