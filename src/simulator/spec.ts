import { UsageError } from '../errors.js';
import { DEFECTS, type Defect, type Firmware } from './defects.js';

export interface SimulatorSpec {
  firmware: Firmware;
  /** Default: 101.03 for g2core, 440.21 for TinyG. */
  build?: number | undefined;
  /** One of `DEFECTS`. Default: none. */
  defect?: string | undefined;
  /** On native USB a g2core leaves the bus for a second when it resets. TinyG's USB chip stays. Default: false. */
  usb?: boolean | undefined;
}

export function unknownChoice(what: string, given: unknown, choices: string[]): UsageError {
  return new UsageError(`The simulator has no ${what} "${given}". Choose from: ${choices.join(', ')}.`);
}

export function firmwareNamed(name: string): Firmware {
  if (name === 'g2core' || name === 'tinyg') return name;
  throw unknownChoice('firmware', name, ['g2core', 'tinyg']);
}

export function defectNamed(name: string | undefined): Defect | undefined {
  if (name === undefined || Object.hasOwn(DEFECTS, name)) return name as Defect | undefined;
  throw unknownChoice('defect', name, Object.keys(DEFECTS));
}

/** Reads a port such as `sim` or `sim:tinyg,build=440.20,defect=lost-step`. Undefined for any other kind of port. */
export function parseSimulatorSpec(spec: string): SimulatorSpec | undefined {
  if (!/^sim($|[:,])/.test(spec)) return undefined;
  const parts = spec === 'sim' ? [] : spec.slice('sim:'.length).split(',');
  const result: SimulatorSpec = { firmware: 'g2core' };
  for (const [index, part] of parts.entries()) {
    const [, key, value = ''] = /^(build|defect)=(.+)$/.exec(part) ?? [];
    if (key === 'defect') result.defect = value;
    else if (key === 'build' && Number.isFinite(Number(value))) result.build = Number(value);
    else if (part === 'usb') result.usb = true;
    else if (index === 0 && !part.includes('=')) result.firmware = firmwareNamed(part);
    else throw unknownChoice('option', part, ['build=NUMBER', 'defect=NAME', 'usb']);
  }
  return result;
}
