import type { Refusal } from '../record/schema.js';
import { listsRefusalsAndReports } from './behaviour.js';
import type { Difference } from './change.js';
import type { Pair } from './pair.js';
import { withoutValues } from './replies.js';

/** The lines of `before`, `after` and the hooks that were refused on one side only, or with different statuses. */
export function hookDifferences({ sides: [{ test: old }, { test: now }], isIgnored }: Pair): Difference[] {
  // Edited hooks send other lines.
  const isAlike =
    [old, now].every(listsRefusalsAndReports) &&
    ['hooks', 'after'].every((name) => `${old.terms?.[name]}` === `${now.terms?.[name]}`);
  return isAlike && !old.late && !now.late ? differencesOfRefusals(old.refusals, now.refusals, isIgnored) : [];
}

export function differencesOfRefusals(
  old: Refusal[] = [],
  now: Refusal[] = [],
  isIgnored: Pair['isIgnored'],
): Difference[] {
  const byLine = (refusals: Refusal[]) =>
    new Map(refusals.map((one) => [`${one.phase} ${withoutValues(one.line)}`, one]));
  const [before, after] = [byLine(old), byLine(now)];
  return [...new Map([...before, ...after])].flatMap(([key, { phase, line }]): Difference | [] => {
    const [from = 0, to = 0] = [before.get(key)?.status, after.get(key)?.status];
    if (from === to || isIgnored('status')) return [];
    const summary = `a line of ${phase} gets status ${to}, not ${from}`;
    return { kind: 'status', summary, detail: line, key: 'status', old: from, new: to };
  });
}
