import { statisticOf } from '../analysis/stats.js';
import { field } from '../json.js';
import type { Difference } from './change.js';
import { shown } from './keys.js';
import type { Pair } from './pair.js';

/** No two touches of a real probe agree exactly. */
export const SAME_TOUCH = 0.05;
/** Two series never scatter alike. A range has changed when it is `ratio` times the other and also `floor` wider. */
const SPREAD = { ratio: 3, floor: 0.02 };

export function probeDifferences({ sides, drift, isIgnored }: Pair): Difference[] {
  const [old, now] = sides.map(({ test }) => test.probe);
  // An old record never has `probe`, whatever the board did. A record with a `prb.e` check in its terms is new enough.
  const wouldHaveIt = sides.every(({ test }) => field(test.terms, 'prb.e') !== undefined);
  if ((!old && !now) || isIgnored('prb')) return [];
  if (!old || !now) {
    const summary = `a probing line ${now ? 'now' : 'no longer'} gets a result`;
    return wouldHaveIt ? [{ kind: 'key', summary, key: 'prb', isGone: !now, old, new: now }] : [];
  }
  if (Number(old.e) !== Number(now.e)) {
    const summary = `the probe ${Number(now.e) === 1 ? 'now' : 'no longer'} touches`;
    return isIgnored('prb.e') ? [] : [{ kind: 'state', summary, key: 'prb.e', old: old.e, new: now.e }];
  }
  return Object.entries(Number(now.e) === 1 ? old : {}).flatMap(([axis, from]): Difference | [] => {
    const [key, to] = [`prb.${axis}`, field(now, axis)];
    const isApart = typeof from === 'number' && typeof to === 'number' && Math.abs(to - from) > SAME_TOUCH;
    if (!isApart || isIgnored(key) || drift.explains(key, from, to, sides)) return [];
    const detail = `${shown(to)}, not ${shown(from)}`;
    return { kind: 'state', summary: `the probe touches at another ${axis}`, detail, key, old: from, new: to };
  });
}

/** A measurement of an acceptance has changed when it differs by more than half of the range that its limits allow. */
export function measuredDifferences({ sides: [old, now], isIgnored }: Pair): Difference[] {
  return now.test.checks.flatMap(({ path, unit, expected, actual: to }): Difference | [] => {
    const from = unit && old.test.checks.findLast((check) => check.path === path)?.actual;
    if (typeof from !== 'number' || typeof to !== 'number') return [];
    const allowed = Number(field(expected, '$lte')) - Number(field(expected, '$gte') ?? 0);
    if (!(Math.abs(to - from) > allowed / 2) || isIgnored(path)) return [];
    const detail = `${to} ${unit}, not ${from} ${unit}`;
    return { kind: 'value', summary: `${path} has changed`, detail, key: path, old: from, new: to };
  });
}

export function spreadDifferences({ sides: [old, now], isIgnored }: Pair): Difference[] {
  return (now.test.stats ?? []).flatMap(({ path, samples }): Difference | [] => {
    const earlier = old.test.stats?.find((series) => series.path === path)?.samples ?? [];
    const [from, to] = [statisticOf('range', earlier), statisticOf('range', samples)];
    if (from === undefined || to === undefined || isIgnored(`stats.${path}`)) return [];
    const [narrow, wide] = [Math.min(from, to), Math.max(from, to)];
    if (wide <= narrow * SPREAD.ratio || wide - narrow <= SPREAD.floor) return [];
    const summary = `${path} scatters ${to > from ? 'more' : 'less'}`;
    return {
      kind: 'value',
      summary,
      detail: `a range of ${to}, not ${from}`,
      key: `stats.${path}`,
      old: from,
      new: to,
    };
  });
}
