import { field, type Json } from '../json.js';
import { groupBy } from '../record/results.js';
import type { Conduct, Reply } from './behaviour.js';
import type { Difference } from './change.js';
import { flatten, isLive, isPhase, isSame, shown } from './keys.js';
import type { Pair } from './pair.js';
import { isLeftOver } from './state.js';

const KEYS_NAMED = 6;

/** Lines that hold a captured value are the same line, whatever the value. */
const withoutValues = (line: string) => line.replace(/(?<=[:=]|\b[xyzabcfs])\s*-?[\d.]+/gi, '#');

export function replyDifferences(pair: Pair): Difference[] {
  const [old, now] = pair.said;
  const byLine = (replies: Reply[]) => groupBy(replies, ({ line }) => [withoutValues(line)]);
  const [before, after] = [byLine(old.replies), byLine(now.replies)];
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((key) => {
    const [from = [], to = []]: (Reply[] | undefined)[] = [before.get(key), after.get(key)];
    // How many lines a kill or a flush catches unanswered is chance.
    const isChance = pair.isStoppedShort && pair.moved && from.length > 0 && to.length > 0;
    if (from.length === to.length || !old.isWhole || !now.isWhole || isChance) {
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
    // The body follows from the status.
    const summary = `a line gets status ${now.status}, not ${old.status}`;
    return [{ kind: 'status', summary, detail: line, key: 'status', old: old.status, new: now.status }];
  }
  if (isSame(old.body, now.body)) return [];
  const [before, after] = [flatten(old.body), flatten(now.body)];
  const only = (these: Map<string, Json>, others: Map<string, Json>, verb: string): Difference[] => {
    const keys = [...these.keys()].filter((key) => !others.has(key) && !pair.isIgnored(key));
    // Every group of an axis that has gone loses the same key.
    const names = [...new Set(keys.map((key) => key.slice(key.lastIndexOf('.') + 1)))];
    const more = names.length > KEYS_NAMED ? ` and ${names.length - KEYS_NAMED} more` : '';
    const summary = `a reply ${verb} ${names.slice(0, KEYS_NAMED).join(', ')}${more}`;
    return keys.length > 0 ? [{ kind: 'key', summary, detail: `${line}: ${keys.join(', ')}`, key: names.join() }] : [];
  };
  // A line that carried another value echoes another.
  const changed =
    old.line !== line
      ? []
      : [...before].filter(([key, from]) => after.has(key) && !isNoise(key, from, after.get(key), pair));
  return [
    ...only(before, after, 'no longer has'),
    ...only(after, before, 'now has'),
    ...changed.map(([key, from]): Difference => {
      const to = after.get(key);
      const detail = `${line}: ${shown(from)} to ${shown(to)}`;
      return { kind: 'value', summary: `${key} ${howChanged(from, to)}`, detail, key, old: from, new: to };
    }),
  ];
}

function isNoise(key: string, from: Json, to: Json | undefined, pair: Pair): boolean {
  const [old, now] = pair.sides;
  const name = key.replace(/^sr\./, '');
  const wasSo = ({ before }: Conduct, value: Json | undefined) => isSame(field(before, name), value);
  return (
    isSame(from, to) ||
    pair.isIgnored(key) ||
    ((pair.moved || pair.isStoppedShort) && isLive(key)) ||
    (pair.moved && isPhase(key)) ||
    isLeftOver(name, pair) ||
    (wasSo(old, from) && wasSo(now, to)) ||
    pair.drift.explains(key, from, to, pair.sides)
  );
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

/** Plain text, without the board's identity, and without numbers that the moment decides. */
export function textDifferences({ said, sides, moved, isIgnored }: Pair): Difference[] {
  if (isIgnored('text') || said[0].text === said[1].text) return [];
  const identities = sides.flatMap(({ board }) =>
    [board.id, board.build?.toFixed(2), board.build].flatMap((fact) => (fact ? String(fact) : [])),
  );
  const [from = [], to = []] = said.map(({ text }) =>
    text
      .split(/\r?\n/)
      .map((line) => line.trim())
      .filter((line) => line !== '' && !isIgnored(/^\[(\w+)[\]:]/.exec(line)?.[1] ?? 'text')),
  );
  const plain = (line = '') => {
    const anonymous = identities.reduce((text, fact) => text.replaceAll(fact, '#'), line);
    return moved ? anonymous.replace(/-?[\d.]+/g, '#').replace(/\s+/g, ' ') : anonymous;
  };
  const at = (from.length > to.length ? from : to).findIndex((_, index) => plain(from[index]) !== plain(to[index]));
  if (at < 0) return [];
  const [old, now] = [from[at], to[at]];
  return [{ kind: 'text', summary: 'other text is printed', detail: `${shown(old)} to ${shown(now)}`, old, new: now }];
}
