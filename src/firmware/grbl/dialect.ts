// What the rest of test-master may know about a firmware of the Grbl family, without a connection to a board.

import type { Dialect } from '../../protocol/driver.js';
import { STATES } from '../../protocol/vocabulary.js';
import { PROBE_ALARMS, SOFT_LIMIT } from './codes.js';
import { effectsOf, readCommand } from './command.js';
import { GrblDecoder } from './decoder.js';
import { settingsOf } from './settings.js';
import { isBraking, isFeedHoldOrToolChange } from './status-sample.js';
import type { Traits } from './traits.js';

export function grblDialect(traits: Traits): Dialect {
  const { firmware, title, lookAlike, lineLimit, realtime, softLimitAt } = traits;
  return {
    firmware,
    title,
    lookAlike,
    states: STATES,
    statuses: traits.errors,
    exceptions: traits.alarms,
    realtime,
    // There is no `$X` here, because an alarm may mean that the machine needs homing.
    preamble: ['M2'],
    alarmOf: ({ st }) => (st === SOFT_LIMIT ? softLimitAt : PROBE_ALARMS.includes(Number(st)) ? 'reading' : 'running'),
    resetRunsLines: true,
    lineLimit,
    actsInComments: /[!~?]|[^ -~]/gu,
    objection(line) {
      if (readCommand(line).isRealtime) return undefined;
      const [found] = /[!~?]|[^\t -~]/u.exec(line) ?? [];
      if (found) return `contains ${JSON.stringify(found)}, which ${title} could read as a real-time command`;
      if (line.length <= lineLimit) return undefined;
      return `is too long for ${title}: it has ${line.length} bytes, and the limit is ${lineLimit}`;
    },
    isStatPremature: ({ state }) => isBraking(state),
    namesHold: ({ state }) => isFeedHoldOrToolChange(state),
    effectsOf,
    decoder: () => new GrblDecoder(traits),
    settings: settingsOf(traits),
  };
}
