import type { Json } from '../json.js';
import type { Check } from '../record/schema.js';
import { type Rules, unchecked } from './compare.js';
import { weigh } from './evidence.js';
import { matches } from './matchers.js';
import type { Observation } from './observation.js';

/**
 * Two looks at the machine that are this close count as one moment. Chosen: a shorter delay of the host cannot be
 * noticed.
 */
const RESOLUTION_S = 0.06;

/** Where the host caused this much of the time between two looks, it is to blame for what was not seen. */
const HOSTS_SHARE = 0.25;

const rounded = (seconds: number) => Math.round(seconds * 1000) / 1000;

const numbersIn = (json: Json): number[] =>
  typeof json === 'number' ? [json] : json && typeof json === 'object' ? Object.values(json).flatMap(numbersIn) : [];

/** The machine came to rest between the last sight of it at work and the first at rest. All of that span must give one verdict. */
export function checkDuration(
  expected: Json,
  { settled, stopwatch, whyUnfinished }: Observation,
  rules: Rules,
): Check[] {
  const bounds = stopwatch.bounds();
  if (!bounds || settled?.rest === 'silent')
    return [unchecked('duration', expected, 'the board was not answering queries, so the moment of rest was not seen')];
  const holds = (seconds: number) => matches(expected, seconds, rules.precision);
  const atMost = rounded(bounds.atMostMs / 1000);
  // A firmware that runs on this host may have stalled with us, so a stall never makes a test too slow.
  const doubtedMs = holds(atMost) ? 0 : bounds.workedMs;
  const atLeast = rounded((bounds.atLeastMs - doubtedMs) / 1000);
  // A verdict can turn only at or around a number that the check names.
  const named = numbersIn(expected).flatMap((seconds) => [seconds - 0.001, seconds, seconds + 0.001]);
  const moments = [atLeast, ...named.filter((seconds) => seconds > atLeast && seconds < atMost)];
  if (atMost - atLeast <= RESOLUTION_S || moments.every((seconds) => holds(seconds) === holds(atMost)))
    return weigh('duration', expected, { value: atMost, unsettled: whyUnfinished }, rules).map((check) =>
      check.outcome === 'failed' && atMost - atLeast > RESOLUTION_S ? { ...check, atLeast } : check,
    );
  const seen = `we only know that it took between ${atLeast} and ${atMost} s`;
  if (doubtedMs === 0 && stopwatch.hostMs < (bounds.atMostMs - bounds.atLeastMs) * HOSTS_SHARE)
    return [unchecked('duration', expected, seen)];
  return [{ ...unchecked('duration', expected, `the host was busy, so ${seen}`), cause: 'stall' }];
}
