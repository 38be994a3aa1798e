import { field, type Json, type JsonObject } from '../json.js';
import { ALARM } from '../protocol/vocabulary.js';
import { groupBy } from '../record/results.js';
import { type Conduct, isOfGrblFamily } from './behaviour.js';
import type { Difference } from './change.js';
import { isGap, isSamePlace } from './drift.js';
import { axisOf, flatten, isLive, isPosition, isSame, shown } from './keys.js';
import { SAME_TOUCH } from './measures.js';
import type { Pair } from './pair.js';
import { isRenamedAfterStop, isSetDespiteStop } from './stops.js';

const READY = 1;
/** Ready, stopped and ended. An earlier run may have left the board in any of these states. */
const AT_REST: (Json | undefined)[] = [READY, 3, 4];

/**
 * Compares how the machine came to rest, and its state then. A difference is reported only in the test in which it
 * arose.
 */
export function stateDifferences(pair: Pair): Difference[] {
  const [old, now] = pair.sides;
  const changed = Object.entries(old.after).filter(([key, from]) => {
    const to = field(now.after, key);
    if (to === undefined || isSame(from, to) || isSamePlace(key, from, to) || pair.isIgnored(key)) return false;
    if ((pair.chance.fork && !isPosition(key)) || isLeftToChance(key, from, to, pair)) return false;
    const isOld = isInherited(key, pair) || pair.drift.explains(key, from, to, pair.sides);
    return !(isOld && pair.leavesOut('inherited', key));
  });
  // If a work position differs, so does the machine position. Only the work position is reported.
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
  if (!from || !to || from === to || pair.chance.fork || pair.isIgnored('rest')) return differences;
  return [
    { kind: 'state', summary: `the machine ends ${to}, not ${from}`, key: 'rest', old: from, new: to },
    ...differences,
  ];
}

/**
 * Whether a value at rest, such as a position or the line number, depends on where a stop or a probe caught the
 * machine.
 */
export function isLeftToChance(key: string, from: Json, to: Json | undefined, pair: Pair): boolean {
  const { chance, sides, timelines, leavesOut } = pair;
  const axis = axisOf(key);
  if (!axis) {
    const isKnown = !chance.fork && timelines.every((timeline) => isSetDespiteStop(key, timeline));
    return chance.stopped.length > 0 && isLive(key) && !isKnown && leavesOut(chance.fork?.why ?? 'landing', key);
  }
  const touches = sides.every(({ test }) => Number(test.probe?.e) === 1);
  if (touches && isSamePlace(key, from, to, SAME_TOUCH)) return true;
  const isIdle =
    !chance.fork && sides.every(({ test, after }) => test.settled?.rest === 'idle' && after.stat !== ALARM);
  if (key === `pos${axis}` && isIdle && timelines.every((timeline) => isRenamedAfterStop(axis, timeline))) return false;
  const gap = chance.axes.get(axis);
  return chance.axes.has(axis) && (gap === undefined || isGap(Number(to) - Number(from), gap));
}

/**
 * Whether a difference was there before the test. If the earlier state is unknown: whether the test cannot have caused
 * it.
 */
function isInherited(key: string, pair: Pair): boolean {
  const { sides } = pair;
  if (isKnownBefore(key, pair))
    return sides.every(({ before, after }) => isSame(field(before, key), field(after, key)));
  if (key === 'stat' && !sides.every(({ after }) => AT_REST.includes(after.stat))) return false;
  // The state is "ready" only on a board that has run nothing since it started.
  if (key === 'stat' && sides.some(({ after }) => after.stat === READY)) return true;
  const isChecked = ({ test }: Conduct) => test.checks.some(({ path }) => path === `sr.${key}`);
  return !sides.every(isChecked) && !maySet(key, pair);
}

/** Whether a value in a reply may be what an earlier run left on the board. */
export function isLeftOver(key: string, values: (Json | undefined)[], pair: Pair): boolean {
  if (key === 'stat' && !values.every((value) => AT_REST.includes(value))) return false;
  return Object.hasOwn(SET_BY, nameOf(key)) && !isKnownBefore(key, pair) && !maySet(key, pair);
}

/**
 * The values that survive the end of a program, each with the G-code words that set it. Any word may set another value.
 */
const SET_BY = { line: 'n', feed: 'f', momo: '[gxyzabc]', stat: '[mxyzabc]', position: '[xyzabc]' };
const nameOf = (key: string) => (isLive(key) && isPosition(key) ? 'position' : key);

function isKnownBefore(key: string, { sides }: Pair): boolean {
  return sides.every(({ before }) => field(before, key) !== undefined);
}

function maySet(key: string, { sides, said, moved, timelines }: Pair): boolean {
  const commands = timelines[1].signals.map(({ name }) => name);
  // On the Grbl family a reset keeps the position, and `found` says what that position was.
  const keepsPosition = isOfGrblFamily(sides[1]);
  if (
    isPosition(key) ? commands.includes('reset') && !keepsPosition : commands.length > 0 && !Object.hasOwn(SET_BY, key)
  )
    return true;
  const word = new RegExp(`^(?![{$]|del ).*${field(SET_BY, nameOf(key)) ?? '[a-z]'}\\s*[-+.\\d]`, 'i');
  const lines = [...said.flatMap(({ replies }) => replies.map(({ line }) => line)), sides[1].test.terms?.before ?? []];
  return (moved && isPosition(key)) || lines.flat().some((line) => word.test(String(line)));
}

/**
 * On the Grbl family, only some reports hold these keys or the offset that they are worked out from. reports.ts
 * compares those reports.
 */
const OCCASIONAL = /^(ov[frs]|spc|cof|com|(pos|mpo)[a-z])$/;
const comesByChance = (key: string, { sides }: Pair) => isOfGrblFamily(sides[1]) && OCCASIONAL.test(key);

/** Keys that one side's settled states have and the other's never do, with the first pair that shows it. */
export function stateKeyDifferences(pairs: Pair[]): [Pair, Difference][] {
  // A check makes the runner ask for its key. So only tests with the same checks can be compared.
  const alike = pairs.filter(
    ({ sides: [old, now] }) => old.test.settled && now.test.settled && old.test.digest === now.test.digest,
  );
  const firstSeen = (side: 0 | 1) => {
    const seen = new Map<string, Pair>();
    for (const pair of alike)
      for (const key of Object.keys(pair.sides[side].after))
        if (!seen.has(key) && !comesByChance(key, pair)) seen.set(key, pair);
    return seen;
  };
  const only = (these: Map<string, Pair>, others: Map<string, Pair>, isGone: boolean) =>
    [...these]
      .filter(([key, pair]) => !others.has(key) && !pair.isIgnored(key))
      .map(([key, pair]): [Pair, Difference] => [
        pair,
        { kind: 'key', summary: `the board's status ${isGone ? 'no longer' : 'now'} has the key ${key}`, key, isGone },
      ]);
  const [before, after] = [firstSeen(0), firstSeen(1)];
  return [...only(before, after, true), ...only(after, before, false)];
}

export function exceptionDifferences({ sides: [old, now], isIgnored, moved }: Pair): Difference[] {
  return differencesOfExceptions(old.test.exceptions, now.test.exceptions, { isIgnored, moved, dialect: now.dialect });
}

/** Compares exception reports by code. How often one repeats is ignored, because a firmware may repeat it endlessly. */
export function differencesOfExceptions(
  old: JsonObject[],
  now: JsonObject[],
  { isIgnored, moved, dialect }: Pick<Pair, 'isIgnored' | 'moved'> & Pick<Conduct, 'dialect'>,
): Difference[] {
  if (old.length + now.length === 0 || isIgnored('er')) return [];
  const [before, after] = [groupBy(old, ({ st }) => [st]), groupBy(now, ({ st }) => [st])];
  const name = ({ st, msg }: JsonObject) => `exception ${shown(st)}${msg === undefined ? '' : ` (${msg})`}`;
  // The Grbl family sends only a number. The `msg` beside it is our own explanation, which any release may reword.
  const isOurs = (key: string, { st }: JsonObject) =>
    key === 'msg' && isOfGrblFamily({ dialect }) && Number(st) in dialect.exceptions;
  const words = (body: JsonObject): Json =>
    [...flatten(body)]
      .filter(([key]) => !isIgnored(key) && !isOurs(key, body))
      .map((entry) => (moved ? entry.join().replace(/-?[\d.]+/g, '#') : entry))
      .sort();
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((code): Difference | [] => {
    const [from, to] = [before.get(code)?.[0], after.get(code)?.[0]];
    const values = { key: 'er', old: from, new: to };
    if (!from || !to) {
      const [body = {}, verb] = to ? [to, 'is now reported'] : [from, 'is no longer reported'];
      return { kind: 'exception', summary: `exception ${shown(body.st)} ${verb}`, detail: name(body), ...values };
    }
    const summary = `exception ${shown(to.st)} is worded differently`;
    return isSame(words(from), words(to))
      ? []
      : { kind: 'text', summary, detail: `${shown(from)} to ${shown(to)}`, ...values };
  });
}
