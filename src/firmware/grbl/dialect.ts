import type { Dialect } from '../../protocol/driver.js';
import { STATES } from '../../protocol/vocabulary.js';
import { EXCEPTIONS, PROBE_ALARMS, SOFT_LIMIT, STATUSES, type Variant } from './codes.js';
import { effectsOf, readCommand } from './command.js';
import { GrblDecoder } from './decoder.js';
import { isBraking } from './rest.js';
import { settingsOf } from './settings.js';
import { TRAITS } from './traits.js';

export function grblDialect(firmware: Variant): Dialect {
  const { title, lookAlike, lineLimit, realtime, softLimitAt } = TRAITS[firmware];
  return {
    firmware,
    title,
    lookAlike,
    states: STATES,
    statuses: STATUSES[firmware],
    exceptions: EXCEPTIONS[firmware],
    realtime,
    // An alarm may be asking for homing, so none is cleared unasked.
    preamble: ['M2'],
    alarmOf: ({ st }) => (st === SOFT_LIMIT ? softLimitAt : PROBE_ALARMS.includes(Number(st)) ? 'reading' : 'running'),
    resetRunsLines: true,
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
    effectsOf,
    decoder: () => new GrblDecoder(firmware),
    settings: settingsOf(TRAITS[firmware]),
  };
}
