import { field, type Json } from '../json.js';
import { groupBy } from '../record/results.js';
import type { Conduct } from './behaviour.js';
import type { Difference } from './change.js';
import { isSamePlace } from './drift.js';
import { axisOf, flatten, isLive, isPhase, isSame, shown } from './keys.js';
import type { Pair } from './pair.js';
import type { Reply } from './said.js';
import { isLeftOver, isLeftToChance } from './state.js';
import { axesMovedIn, isStillAt, legsOf } from './timeline.js';

const KEYS_NAMED = 6;

/** A line without its numbers. Two lines that differ only in a captured value then count as the same line. */
export const withoutValues = (line: string) => line.replace(/(?<=[:=]|\b[xyzabcfs])\s*-?[\d.]+/gi, '#');

export function replyDifferences(pair: Pair): Difference[] {
  const [old, now] = pair.said;
  const { fork, stopped } = pair.chance;
  const isBeforeFork = ({ line }: Reply) =>
    !fork ||
    pair.timelines.every(
      ({ lines }, side) => (lines.findLast(({ text }) => text === line)?.t ?? Infinity) < (fork.at[side] ?? 0),
    );
  const byLine = (replies: Reply[]) => groupBy(replies.filter(isBeforeFork), ({ line }) => [withoutValues(line)]);
  if (pair.sides.some(({ test }) => test.repliesOmitted)) pair.leavesOut('unkept');
  const [before, after] = [byLine(old.replies), byLine(now.replies)];
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((key) => {
    const [from = [], to = []]: (Reply[] | undefined)[] = [before.get(key), after.get(key)];
    // How many lines are still unanswered when a kill or a flush comes is chance.
    const isChance = () =>
      stopped.length > 0 && from.length > 0 && to.length > 0 && pair.leavesOut('landing', 'replies');
    if (from.length === to.length || !old.isWhole || !now.isWhole || fork || isChance()) {
      return from.flatMap((reply, index) => (to[index] ? differencesIn(reply, to[index], pair) : []));
    }
    const line = (from[0] ?? to[0])?.line;
    const summary =
      to.length === 0
        ? 'a line gets no reply'
        : from.length === 0
          ? 'a line that got no reply gets one'
          : `${line} gets ${to.length} replies, not ${from.length}`;
    return { kind: 'replies', summary, detail: line, old: from.length, new: to.length };
  });
}

function differencesIn(old: Reply, now: Reply, pair: Pair): Difference[] {
  const { line } = now;
  if (old.status !== now.status && !pair.isIgnored('status')) {
    // Grbl refuses most `$` lines while it moves.
    const [wasStill, isStill] = stillnessAt(line, pair);
    const isQuery = !pair.sides[1].dialect.effectsOf(line).isGcode;
    if (isQuery && wasStill !== isStill && pair.leavesOut('moment', 'status')) return [];
    // A refusal has another body too, so the bodies are not compared.
    const summary = `a line gets status ${now.status}, not ${old.status}`;
    return [{ kind: 'status', summary, detail: line, key: 'status', old: old.status, new: now.status }];
  }
  if (isSame(old.body, now.body)) return [];
  const [before, after] = [flatten(old.body), flatten(now.body)];
  const only = (these: Map<string, Json>, others: Map<string, Json>, isGone: boolean): Difference[] => {
    const keys = [...these.keys()].filter((key) => !others.has(key) && !pair.isIgnored(key));
    // A key that was removed is missing from the group of every axis. It is named once.
    const names = [...new Set(keys.map((key) => key.slice(key.lastIndexOf('.') + 1)))];
    const more = names.length > KEYS_NAMED ? ` and ${names.length - KEYS_NAMED} more` : '';
    const summary = `a reply ${isGone ? 'no longer' : 'now'} has ${names.slice(0, KEYS_NAMED).join(', ')}${more}`;
    return keys.length > 0
      ? [{ kind: 'key', summary, detail: `${line}: ${keys.join(', ')}`, key: names.join(), keyOf: 'reply', isGone }]
      : [];
  };
  // If the two lines had different values, so do their replies.
  const changed =
    old.line !== line
      ? []
      : [...before].filter(([key, from]) => after.has(key) && !isNoise(line, key, from, after.get(key), pair));
  return [
    ...only(before, after, true),
    ...only(after, before, false),
    ...changed.map(([key, from]): Difference => {
      const to = after.get(key);
      const detail = `${line}: ${shown(from)} to ${shown(to)}`;
      return { kind: 'value', summary: `${key} ${howChanged(from, to)}`, detail, key, old: from, new: to };
    }),
  ];
}

/** For each side, whether the machine was at rest every time that this line was sent. */
function stillnessAt(line: string, { timelines, sides, moved }: Pair): boolean[] {
  return timelines.map((timeline, side) => {
    if (!moved) return true;
    const sent = timeline.lines.filter(({ text }) => text === line);
    return sent.length > 0 && !!sides[side]?.test.trace && sent.every(({ t }) => isStillAt(timeline, t));
  });
}

/**
 * Whether a value in a reply depends on how far the move had got. The position of an axis that never moved does not.
 */
function isOfTheMoment(line: string, key: string, pair: Pair): boolean {
  if (!(isLive(key) || isPhase(key)) || stillnessAt(line, pair).every(Boolean)) return false;
  const axis = axisOf(key);
  return pair.timelines.some(
    ({ lines, hasAllLines, trace }) =>
      !axis ||
      !hasAllLines ||
      trace.length === 0 ||
      [...lines.flatMap(({ axes }) => axes), ...legsOf(trace).flatMap(axesMovedIn)].includes(axis),
  );
}

function isNoise(line: string, key: string, from: Json, to: Json | undefined, pair: Pair): boolean {
  const [old, now] = pair.sides;
  const name = key.replace(/^sr\./, '');
  const wasSo = ({ before }: Conduct, value: Json | undefined) => isSame(field(before, name), value);
  if (isSame(from, to) || isSamePlace(key, from, to) || pair.isIgnored(key)) return true;
  if (isOfTheMoment(line, key, pair)) return pair.leavesOut('moment', key);
  // The axis may have been read between its stop and a move that took it to a known place.
  if (pair.chance.stopped.includes(axisOf(key) ?? '') || isLeftToChance(key, from, to, pair)) return true;
  const isOld =
    isLeftOver(name, [from, to], pair) ||
    (wasSo(old, from) && wasSo(now, to)) ||
    pair.drift.explains(key, from, to, pair.sides);
  return isOld && pair.leavesOut('inherited', key);
}

function howChanged(from: Json, to: Json | undefined): string {
  const typeOf = (value: Json | undefined) =>
    value === null ? 'null' : `a ${Array.isArray(value) ? 'list' : typeof value}`;
  if (typeOf(from) !== typeOf(to)) return `is echoed as ${typeOf(to)}, not as ${typeOf(from)}`;
  if (typeof from !== 'number' || typeof to !== 'number') return 'has another value';
  const decimals = (value: number) => String(value).split('.')[1]?.length ?? 0;
  const isRounded = (rough: number, fine: number) =>
    decimals(rough) < decimals(fine) && Math.abs(rough - fine) < 10 ** -decimals(rough);
  if (isRounded(to, from)) return `is echoed ${decimals(to) === 0 ? 'without' : 'with fewer'} decimals`;
  return isRounded(from, to) ? 'is echoed with more decimals' : 'has another value';
}

/**
 * Compares the plain text that the board printed, without the board's identity. After a move, its numbers are left out
 * too.
 */
export function textDifferences({ said, sides, moved, chance, isIgnored, leavesOut }: Pair): Difference[] {
  if (said[0].text === said[1].text || isIgnored('text')) return [];
  if (sides.some(({ test }) => test.late === 'queries') && leavesOut('stall', 'text')) return [];
  const identities = sides.flatMap(({ board }) =>
    [board.id, board.build?.toFixed(2), board.build].flatMap((fact) => (fact ? String(fact) : [])),
  );
  const [from = [], to = []] = said.map(({ text }) =>
    text
      .split(/\r?\n/)
      .map((line) => line.trim())
      .filter((line) => line !== '' && !isIgnored(/^\[(\w+)[\]:]/.exec(line)?.[1] ?? 'text')),
  );
  const anonymous = (line = '') => identities.reduce((text, fact) => text.replaceAll(fact, '#'), line);
  const numberless = (line = '') =>
    anonymous(line)
      .replace(/-?[\d.]+/g, '#')
      .replace(/\s+/g, ' ');
  const firstUnlike = (plain: typeof anonymous) =>
    (from.length > to.length ? from : to).findIndex((_, index) => plain(from[index]) !== plain(to[index]));
  if (firstUnlike(anonymous) < 0) return [];
  const at = firstUnlike(moved || chance.stopped.length > 0 ? numberless : anonymous);
  if (at < 0 && leavesOut('moment', 'numbers in text')) return [];
  const [old, now] = [from[at], to[at]];
  return [
    {
      kind: 'text',
      summary: 'the board prints different text',
      detail: `${shown(old)} to ${shown(now)}`,
      old,
      new: now,
    },
  ];
}
