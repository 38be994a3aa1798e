import type { Flow } from '../board/events.js';
import type { JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { failed, isFailed, type Rules, unchecked } from './compare.js';
import { weigh } from './evidence.js';

const NO_PLANNER =
  'the board did not report its planner in mid-job: the job may be too short, or Grbl and FluidNC need $10=3';

/** The `job` analyser: whether the machine kept moving through the test's `file` steps. */
export function checkJob(expected: JsonObject, flows: Flow[], rules: Rules): Check[] {
  const doubt =
    flows.find(({ unseen }) => unseen)?.unseen ??
    (flows.every(({ wasSeenMoving }) => wasSeenMoving) ? undefined : 'no status report showed the machine moving');
  const [stop] = flows.flatMap(({ stoppedAt }) => stoppedAt);
  const [least] = flows.flatMap(({ planned }) => planned ?? []).sort((a, b) => a.count - b.count);
  const found = {
    stops: {
      value: flows.reduce((sum, { stops }) => sum + stops, 0),
      why: stop && `the machine first stopped at ${stop.line}; ${stop.why}`,
    },
    planned: least && { value: least.count, why: `the planner was emptiest at ${least.line}; ${least.why}` },
  };
  return Object.entries(expected).flatMap(([key, value]) => {
    const path = `job.${key}`;
    if (flows.length === 0) return failed(path, value, undefined, 'the test sent no file');
    const seen = key === 'stops' ? found.stops : found.planned;
    if (!seen) return unchecked(path, value, NO_PLANNER);
    return weigh(path, value, { value: seen.value, foreign: doubt }, { ...rules, precision: 0 }).map((check) =>
      isFailed(check) ? { ...check, note: seen.why ?? check.note } : check,
    );
  });
}
