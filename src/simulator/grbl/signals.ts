import { ALARM } from './codes.js';
import type { Holds } from './holds.js';
import type { GrblMachine } from './machine.js';
import { toggleCoolant } from './overrides.js';
import type { StatusReport } from './status-report.js';

/** The real-time bytes that the whole family has, apart from the overrides. */
export function commonSignals(machine: GrblMachine, holds: Holds, status: StatusReport): Record<string, () => void> {
  return {
    '?': () => status.ask(),
    '!': () => holds.hold(),
    '~': () => holds.resume(),
    '\x18': () => machine.reset(),
    '\x84': () => (machine.is('Home') ? machine.reset(ALARM.doorInHoming) : holds.openDoor()),
    '\x85': () => holds.cancelJog(),
    '\x9e': () => holds.toggleSpindle(),
    '\xa0': () => toggleCoolant(machine, 'flood'),
  };
}
