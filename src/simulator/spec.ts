import { UsageError } from '../errors.js';
import { DEFECTS, type Defect, FIRMWARES, type Firmware } from './defects.js';
import { CONTACTS, type Contact, type Layout } from './rig.js';

export interface SimulatorSpec extends Layout {
  firmware: Firmware;
  /** Default: 101.03 for g2core, 440.21 for TinyG. The Grbl family has one each. */
  build?: number | undefined;
  /** One of `DEFECTS`. Default: none. */
  defect?: string | undefined;
  /** On native USB a g2core leaves the bus for a second when it resets. TinyG's USB chip stays. Default: false. */
  usb?: boolean | undefined;
  /** Each open resets a Grbl or grblHAL, which then hears nothing for 1.5 s. Default: false. */
  uno?: boolean | undefined;
  /** Like `uno`, with an Arduino Mega's boot loader: it leaves after 0.8 s with no byte, or 9 s after the last. Default: false. */
  mega?: boolean | undefined;
  /** Like `uno`, and the first open finds the EEPROM blank. Default: false. */
  blank?: boolean | undefined;
  /** A board of the Grbl family has homing enabled, and so powers up in alarm. Default: false. */
  homing?: boolean | undefined;
}

const FLAGS = ['usb', 'uno', 'mega', 'blank', 'homing'] as const;

export function unknownChoice(what: string, given: unknown, choices: string[]): UsageError {
  return new UsageError(`The simulator has no ${what} "${given}". Choose from: ${choices.join(', ')}.`);
}

export function firmwareNamed(name: string): Firmware {
  const found = FIRMWARES.find((firmware) => firmware === name);
  if (found) return found;
  throw unknownChoice('firmware', name, [...FIRMWARES]);
}

export function defectNamed(name: string | undefined): Defect | undefined {
  if (name === undefined || Object.hasOwn(DEFECTS, name)) return name as Defect | undefined;
  throw unknownChoice('defect', name, Object.keys(DEFECTS));
}

export function contactNamed(name: string): Contact {
  const found = CONTACTS.find((contact) => contact.toLowerCase() === name.toLowerCase());
  if (found) return found;
  throw unknownChoice('switch', name, [...CONTACTS]);
}

/** Puts a switch or the probe at a position given as text: millimetres, or `none`. */
export function place(layout: Layout, name: Contact, text: string): void {
  const position = text === 'none' ? null : Number(text);
  if (position !== null && (text.trim() === '' || !Number.isFinite(position)))
    throw new UsageError(`The simulator's ${name.toLowerCase()} takes millimetres or "none", not "${text}".`);
  if (name === 'probe') layout.probe = position;
  else layout.switches = { ...layout.switches, [name]: position };
}

/** Reads a port such as `sim` or `sim:tinyg,build=440.20,xmin=-20`. Undefined for any other kind of port. */
export function parseSimulatorSpec(spec: string): SimulatorSpec | undefined {
  if (!/^sim($|[:,])/.test(spec)) return undefined;
  const parts = spec === 'sim' ? [] : spec.slice('sim:'.length).split(',');
  const result: SimulatorSpec = { firmware: 'g2core' };
  for (const [index, part] of parts.entries()) {
    const [, key, value = ''] = /^(\w+)=(.+)$/.exec(part) ?? [];
    const contact = CONTACTS.find((name) => name.toLowerCase() === key);
    const flag = FLAGS.find((name) => name === part);
    if (key === 'defect') result.defect = value;
    else if (key === 'build' && Number.isFinite(Number(value))) result.build = Number(value);
    else if (contact) place(result, contact, value);
    else if (flag) result[flag] = true;
    else if (index === 0 && !part.includes('=')) result.firmware = firmwareNamed(part);
    else
      throw unknownChoice('option', part, [
        'build=NUMBER',
        'defect=NAME',
        ...FLAGS,
        ...CONTACTS.map((name) => `${name.toLowerCase()}=MM`),
      ]);
  }
  return result;
}
