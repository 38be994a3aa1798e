import type { JsonObject } from '../json.js';
import type { Check } from '../record/schema.js';
import { failed, type Rules, unchecked } from './compare.js';
import { LOST_FINAL_REPORT, weigh } from './evidence.js';
import type { Observation } from './observation.js';
import { valuesOf } from './sequence-watch.js';

const MAY_BE_A_TARGET =
  'the machine was not moving when the board showed this position, so it may be the target of a move that had not begun';

/** The `sequence` analyser. It gives the states that were met, and the first that was not. */
export function checkSequence(expected: JsonObject[], observation: Observation, rules: Rules): Check[] {
  const { sequence, settled, whyForeign } = observation;
  const { proven, claimed, keysSeen, seen } = sequence;
  // The report that our asking then provoked must not stand in for it.
  if (expected.length > 0 && settled?.lostFinalReport) return [failed('sequence', expected, seen, LOST_FINAL_REPORT)];
  const met = proven.length < claimed.length ? claimed : proven;
  return expected.slice(0, met.length + 1).flatMap((state, index) => {
    const path = `sequence[${index}]`;
    const readings = met[index];
    const unsettled = readings?.every(({ isSure }) => isSure)
      ? observation.whyUnproven(...Object.keys(state))
      : MAY_BE_A_TARGET;
    if (readings) return weigh(path, state, { value: valuesOf(readings), unsettled, foreign: whyForeign }, rules);
    const unseen = Object.keys(state).find((key) => !keysSeen.has(key));
    if (unseen !== undefined) return unchecked(path, state, `no status report had ${unseen}`);
    const after = index > 0 ? ` after sequence[${index - 1}]` : '';
    return failed(path, state, seen, `these states were seen, and the expected state was not among them${after}`);
  });
}
