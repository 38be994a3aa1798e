import { isCutShort } from '../record/causes.js';
import type { Difference } from './change.js';
import { durationDifferences } from './duration.js';
import { hookDifferences } from './hooks.js';
import { measuredDifferences, probeDifferences, spreadDifferences } from './measures.js';
import { outcomeDifferences } from './outcome.js';
import type { Pair } from './pair.js';
import { pathDifferences } from './path.js';
import { replyDifferences, textDifferences } from './replies.js';
import { reportDifferences, stateShownDifferences } from './reports.js';
import { speedDifferences } from './speed.js';
import { exceptionDifferences, stateDifferences } from './state.js';

const FINDERS = [
  outcomeDifferences,
  exceptionDifferences,
  pathDifferences,
  speedDifferences,
  stateDifferences,
  probeDifferences,
  spreadDifferences,
  measuredDifferences,
  replyDifferences,
  hookDifferences,
  reportDifferences,
  stateShownDifferences,
  textDifferences,
  durationDifferences,
];

/** Every way in which the two sides of one test differ. */
export function differencesOf(pair: Pair): Difference[] {
  const differences = findersFor(pair).flatMap((find) => find(pair));
  const [from, to] = pair.sides.map(({ test }) => test.trace);
  const traces = from && to && { old: from, new: to };
  return differences.map((one) => (one.kind === 'state' && one.key?.match(/^(pos|mpo)/) ? { ...one, traces } : one));
}

function findersFor({ sides, chance, leavesOut }: Pair): typeof FINDERS {
  // After a fork, only two things can be compared: the replies before it, and the axes that no line was to move.
  if (chance.fork && leavesOut(chance.fork.why)) return [stateDifferences, replyDifferences];
  if (sides.some(({ test }) => isCutShort(test)) && leavesOut('cutShort'))
    return [outcomeDifferences, exceptionDifferences, replyDifferences];
  const isOnBoard = (axis: string) => 'xyz'.includes(axis) || sides.some(({ after }) => `pos${axis}` in after);
  for (const axis of chance.stopped.filter(isOnBoard)) leavesOut('landing', axis.toUpperCase());
  return FINDERS;
}
