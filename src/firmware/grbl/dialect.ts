import { STATES } from '../../board/vocabulary.js';
import type { Dialect } from '../driver.js';
import { EXCEPTIONS, STATUSES, type Variant } from './codes.js';
import { HAL_REALTIME, REALTIME, readCommand } from './command.js';
import { GrblDecoder } from './decoder.js';
import { isBraking } from './rest.js';
import { settingsOf } from './settings.js';

function dialect(firmware: Variant, title: string, lineLimit: number): Dialect {
  return {
    firmware,
    title,
    states: STATES,
    statuses: STATUSES[firmware],
    exceptions: EXCEPTIONS[firmware],
    realtime: firmware === 'grblhal' ? HAL_REALTIME : REALTIME,
    // An alarm may be asking for homing, so none is cleared unasked.
    preamble: ['M2'],
    lineLimit,
    actsInComments: /[!~?]|[^ -~]/gu,
    objection(line) {
      if (readCommand(line).isRealtime) return undefined;
      const [found] = /[!~?]|[^\t -~]/u.exec(line) ?? [];
      if (found) return `holds ${JSON.stringify(found)}, which ${title} could take for a real-time command`;
      if (line.length <= lineLimit) return undefined;
      return `is too long for ${title}: it has ${line.length} bytes, and the limit is ${lineLimit}`;
    },
    isOnItsWay: ({ state }) => isBraking(state),
    effectsOf: readCommand,
    decoder: () => new GrblDecoder(firmware),
    settings: settingsOf(firmware),
  };
}

/** Grbl's limit is its receive buffer, which must hold a whole line in a hold. FluidNC would cut a longer line unsaid. */
export const DIALECT: Record<Variant, Dialect> = {
  grbl: { ...dialect('grbl', 'Grbl', 126), lookAlike: 'fluidnc' },
  grblhal: dialect('grblhal', 'grblHAL', 255),
  fluidnc: dialect('fluidnc', 'FluidNC', 254),
};
