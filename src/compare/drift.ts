import { field, type Json, type JsonObject } from '../json.js';
import type { Conduct, Sides } from './behaviour.js';
import { flatten, isPosition, shown } from './keys.js';
import type { Said } from './said.js';

/** Reports round a position, each to its own number of decimals. */
const SAME_PLACE = 0.0015;
const INCH = 25.4;
const LANDINGS_KEPT = 16;

/**
 * The differences between the two machines that are due to chance, such as where a feed hold stopped an axis, or a
 * random value. Later tests inherit these differences, and must not report them as changes.
 */
export class Drift {
  /** Chance has left them in different states, such as one held and one idle. */
  isForked = false;
  readonly #landings: JsonObject[] = [];
  readonly #values = new Set<string>();

  /** Notes how far apart the two sides are on the axes that a test stopped in mid-move. */
  addLanding([old, now]: Sides<Conduct>, axes: string[]): void {
    if (axes.length === 0) return;
    const gaps = Object.entries(gapsOf(old.after, now.after)).filter(([key]) => axes.includes(key.slice(-1)));
    this.#landings.push(Object.fromEntries(gaps));
    this.#landings.splice(0, this.#landings.length - LANDINGS_KEPT);
  }

  /** Notes the values that a test wrote on each side, where the two sides sent different lines. */
  addValues([old, now]: Sides<Said>): void {
    for (const [index, { body }] of old.replies.entries()) {
      const other = flatten(now.replies[index]?.body ?? {});
      for (const [key, value] of flatten(body)) this.#values.add(nameOf(key, value, other.get(key)));
    }
  }

  /** Whether this difference in position is the one that the last stop of the axis left. */
  isLanding(axis: string, gap: number): boolean {
    const last = this.#landings.map((gaps) => gapsOn(axis, gaps)).findLast(({ length }) => length > 0);
    return last?.some((known) => isGap(gap, known)) ?? false;
  }

  /** Whether two values differ only as the machines did when the test began. */
  explains(key: string, from: Json | undefined, to: Json | undefined, [old, now]: Sides<Conduct>): boolean {
    if (this.#values.has(nameOf(key, from, to))) return true;
    if (!isPosition(key) || typeof from !== 'number' || typeof to !== 'number') return false;
    const onAxis = (gaps: JsonObject) => gapsOn(key.slice(-1), gaps);
    const starts = [old, now].map(({ test }) => ({ ...test.trace?.[0] }) as JsonObject);
    const inherited = [
      gapsOf(old.before, now.before),
      gapsOf(starts[0] ?? {}, starts[1] ?? {}),
      ...this.#landings,
    ].flatMap(onAxis);
    // When each test sets a G92 offset, it shows only its own difference. In machine coordinates the differences add
    // up.
    let sum = 0;
    const sums = this.#landings.toReversed().map((gaps) => (sum += onAxis(gaps)[0] ?? 0));
    return [...inherited, ...sums].some((known) => isGap(to - from, known));
  }
}

/**
 * Whether a difference in position equals a known one, in mm or in inches. An offset shows it with the opposite sign.
 */
export function isGap(gap: number, known: number): boolean {
  const fits = (unit: number) => Math.abs(Math.abs(gap) - Math.abs(known) * unit) <= SAME_PLACE * Math.max(unit, 1);
  return Math.abs(known) > SAME_PLACE / INCH && [1, INCH, 1 / INCH].some(fits);
}

/** Whether two values are one position, but for rounding. */
export function isSamePlace(key: string, from: Json | undefined, to: Json | undefined, within = SAME_PLACE): boolean {
  return isPosition(key) && typeof from === 'number' && typeof to === 'number' && Math.abs(to - from) <= within;
}

const gapsOn = (axis: string, gaps: JsonObject) =>
  Object.entries(gaps).flatMap(([name, gap]) => (name.endsWith(axis) ? Number(gap) : []));

const nameOf = (key: string, from?: Json, to?: Json) => `${key.replaceAll('.', '')} ${shown(from)} ${shown(to)}`;

function gapsOf(old: JsonObject, now: JsonObject): JsonObject {
  const gaps = Object.entries(old).flatMap(([key, from]) => {
    const to = field(now, key);
    return isPosition(key) && typeof from === 'number' && typeof to === 'number' ? [[key, to - from]] : [];
  });
  return Object.fromEntries(gaps);
}
