import type { JsonObject } from '../json.js';
import type { Flow, FlowPlace } from '../protocol/events.js';
import type { Check } from '../record/schema.js';
import { failed, isFailed, type Rules, unchecked } from './compare.js';
import { weigh } from './evidence.js';

const NO_PLANNER =
  'the board did not report its planner during the job: the job may be too short, or Grbl and FluidNC need $10=3';

const NO_SPEED = 'the status reports have no speed, so a short stop would not be seen; on grblHAL, set bit 3 of $10';

/** The `job` analyser: whether the machine kept moving through the test's `file` steps. */
export function checkJob(expected: JsonObject, flows: Flow[], rules: Rules): Check[] {
  const doubt =
    flows.find(({ unseen }) => unseen)?.unseen ??
    (flows.every(({ wasSeenMoving }) => wasSeenMoving) ? undefined : 'no status report showed the machine moving');

  return Object.entries(expected).flatMap(([key, value]) => {
    const path = `job.${key}`;
    const foreign = doubt ?? (key === 'stops' && flows.some(({ showedSpeed }) => !showedSpeed) ? NO_SPEED : undefined);
    const judge = (seen: number) => weigh(path, value, { value: seen, foreign }, { ...rules, precision: 0 });
    if (flows.length === 0) return failed(path, value, undefined, 'the test sent no file');
    if (key === 'stops') return checkStops(flows, judge);
    const [least] = flows.flatMap(({ planned }) => planned ?? []).sort((a, b) => a.count - b.count);
    if (!least) return unchecked(path, value, NO_PLANNER);
    return judge(least.count).map((check) =>
      isFailed(check) ? explained(check, 'the planner was emptiest', least) : check,
    );
  });
}

function checkStops(flows: Flow[], judge: (stops: number) => Check[]): Check[] {
  const total = (key: 'stops' | 'hostStops') => flows.reduce((sum, flow) => sum + flow[key], 0);
  const fails = (stops: number) => judge(stops).some(isFailed);
  const isDecidedByHost = fails(total('stops')) !== fails(total('stops') - total('hostStops'));
  const stop = flows.flatMap(({ stoppedAt }) => stoppedAt).find(({ hostMs }) => !!hostMs === isDecidedByHost);
  return judge(total('stops')).map((check) =>
    stop && (isFailed(check) || isDecidedByHost) ? explained(check, 'the machine first stopped', stop) : check,
  );
}

/** What a slow host has caused says nothing about the firmware, so it is unchecked. */
function explained(check: Check, what: string, { line, hostMs }: FlowPlace): Check {
  if (!hostMs)
    return { ...check, note: `${what} at ${line}; the host kept up, so the firmware or the serial line was too slow` };
  const note = `${what} at ${line}; the host was too slow, and not the firmware: it took ${hostMs} ms to send the next line`;
  return { ...check, outcome: 'unchecked', cause: 'stall', marginal: undefined, note };
}
