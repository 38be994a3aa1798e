import { field, type Json, type JsonObject } from '../json.js';
import { groupBy } from '../record/results.js';
import type { Conduct } from './behaviour.js';
import type { Difference } from './change.js';
import { flatten, isLive, isPosition, isSame, shown } from './keys.js';
import type { Pair } from './pair.js';

const READY = 1;

/** How the machine came to rest, and its state then. A difference counts in the test in which it arose. */
export function stateDifferences(pair: Pair): Difference[] {
  const [old, now] = pair.sides;
  const changed = Object.entries(old.after).filter(([key, from]) => {
    const to = field(now.after, key);
    if (to === undefined || isSame(from, to) || pair.isIgnored(key)) return false;
    if (pair.isStoppedShort && (isLive(key) || isPosition(key))) return false;
    return !isInherited(key, pair) && !pair.drift.explains(key, from, to, pair.sides);
  });
  // A work position that is off takes the machine position with it.
  const isEcho = (key: string) =>
    key.startsWith('mpo') && changed.some(([other]) => other === key.replace('mpo', 'pos'));
  const differences = changed
    .filter(([key]) => !isEcho(key))
    .map(([key, from]): Difference => {
      const to = field(now.after, key);
      const values = `${shown(to)}, not ${shown(from)}`;
      const isMeasure = isPosition(key) || isLive(key);
      const words = isMeasure
        ? { summary: `${key} ends at another value`, detail: values }
        : { summary: `${key} ends as ${values}` };
      return { kind: 'state', ...words, key, old: from, new: to };
    });
  const [from, to] = [old.test.settled?.rest, now.test.settled?.rest];
  if (!from || !to || from === to || pair.isIgnored('rest')) return differences;
  return [
    { kind: 'state', summary: `the machine ends ${to}, not ${from}`, key: 'rest', old: from, new: to },
    ...differences,
  ];
}

/** Neither side changed it here, or with nothing known of before, neither can have. */
function isInherited(key: string, pair: Pair): boolean {
  const { sides } = pair;
  if (isKnownBefore(key, pair))
    return sides.every(({ before, after }) => isSame(field(before, key), field(after, key)));
  // Only a board that has done nothing since it started is ready.
  if (key === 'stat' && sides.some(({ after }) => after.stat === READY)) return true;
  const isChecked = ({ test }: Conduct) => test.checks.some(({ path }) => path === `sr.${key}`);
  return !sides.every(isChecked) && !maySet(key, pair);
}

/** Whether a value in a reply may be what an earlier run left on the board. */
export function isLeftOver(key: string, pair: Pair): boolean {
  return Object.hasOwn(SET_BY, nameOf(key)) && !isKnownBefore(key, pair) && !maySet(key, pair);
}

/** What outlasts a program's end, and the G-code words that set it. Any word may set the rest. */
const SET_BY = { line: 'n', feed: 'f', momo: '[gxyzabc]', stat: '[mxyzabc]', position: '[xyzabc]' };
const nameOf = (key: string) => (isLive(key) && isPosition(key) ? 'position' : key);

function isKnownBefore(key: string, { sides }: Pair): boolean {
  return sides.every(({ before }) => field(before, key) !== undefined);
}

function maySet(key: string, { sides, said, moved }: Pair): boolean {
  const word = new RegExp(`^(?![{$]|del ).*${field(SET_BY, nameOf(key)) ?? '[a-z]'}\\s*[-+.\\d]`, 'i');
  const lines = [...said.flatMap(({ replies }) => replies.map(({ line }) => line)), sides[1].test.terms?.before ?? []];
  return (moved && isPosition(key)) || lines.flat().some((line) => word.test(String(line)));
}

/** Keys that one side's settled states have and the other's never do, with the first pair that shows it. */
export function stateKeyDifferences(pairs: Pair[]): [Pair, Difference][] {
  // A check can have a key polled, so only the same test tells.
  const alike = pairs.filter(
    ({ sides: [old, now] }) => old.test.settled && now.test.settled && old.test.digest === now.test.digest,
  );
  const firstSeen = (side: 0 | 1) => {
    const seen = new Map<string, Pair>();
    for (const pair of alike)
      for (const key of Object.keys(pair.sides[side].after)) if (!seen.has(key)) seen.set(key, pair);
    return seen;
  };
  const only = (these: Map<string, Pair>, others: Map<string, Pair>, verb: string) =>
    [...these]
      .filter(([key, pair]) => !others.has(key) && !pair.isIgnored(key))
      .map(([key, pair]): [Pair, Difference] => [pair, { kind: 'key', summary: `the status ${verb} ${key}`, key }]);
  const [before, after] = [firstSeen(0), firstSeen(1)];
  return [...only(before, after, 'no longer has'), ...only(after, before, 'now has')];
}

export function exceptionDifferences({ sides: [old, now], isIgnored, moved }: Pair): Difference[] {
  return differencesOfExceptions(old.test.exceptions, now.test.exceptions, isIgnored, moved);
}

/** By code. How often one repeats is left out, since a firmware may report it on every pass of its loop. */
export function differencesOfExceptions(
  old: JsonObject[],
  now: JsonObject[],
  isIgnored: Pair['isIgnored'],
  moved = false,
): Difference[] {
  if (isIgnored('er') || old.length + now.length === 0) return [];
  const [before, after] = [groupBy(old, ({ st }) => [st]), groupBy(now, ({ st }) => [st])];
  const name = ({ st, msg }: JsonObject) => `exception ${shown(st)}${msg === undefined ? '' : ` (${msg})`}`;
  const words = (body: JsonObject): Json =>
    [...flatten(body)]
      .filter(([key]) => !isIgnored(key))
      .map((entry) => (moved ? entry.join().replace(/-?[\d.]+/g, '#') : entry))
      .sort();
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((code): Difference | [] => {
    const [from, to] = [before.get(code)?.[0], after.get(code)?.[0]];
    const values = { key: 'er', old: from, new: to };
    if (!from || !to) {
      const [body = {}, verb] = to ? [to, 'now comes'] : [from, 'no longer comes'];
      return { kind: 'exception', summary: `exception ${shown(body.st)} ${verb}`, detail: name(body), ...values };
    }
    const summary = `exception ${shown(to.st)} is worded differently`;
    return isSame(words(from), words(to))
      ? []
      : { kind: 'text', summary, detail: `${shown(from)} to ${shown(to)}`, ...values };
  });
}
