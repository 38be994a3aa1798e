import { field, type Json, type JsonObject } from '../json.js';
import type { Conduct, Said, Sides } from './behaviour.js';
import { flatten, isPosition, shown } from './keys.js';

/** Reports round a position, each to its own number of decimals. */
export const SAME_PLACE = 0.0015;
const INCH = 25.4;
const LANDINGS_KEPT = 16;

/** How the two machines have come to differ by chance: by where holds landed, and by random values. Later tests inherit that. */
export class Drift {
  readonly #landings: JsonObject[] = [];
  readonly #values = new Set<string>();

  /** Notes the gap that a test left by stopping short. */
  addLanding([old, now]: Sides<Conduct>): void {
    this.#landings.push(gapsOf(old.after, now.after));
    this.#landings.splice(0, this.#landings.length - LANDINGS_KEPT);
  }

  /** Notes the values that a test gave to one side and to the other. */
  addValues([old, now]: Sides<Said>): void {
    for (const [index, { body }] of old.replies.entries()) {
      const other = flatten(now.replies[index]?.body ?? {});
      for (const [key, value] of flatten(body)) this.#values.add(nameOf(key, value, other.get(key)));
    }
  }

  /** Whether two values differ only as the machines did when the test began. */
  explains(key: string, from: Json | undefined, to: Json | undefined, [old, now]: Sides<Conduct>): boolean {
    if (this.#values.has(nameOf(key, from, to))) return true;
    if (!isPosition(key) || typeof from !== 'number' || typeof to !== 'number') return false;
    const onAxis = (gaps: JsonObject) =>
      Object.entries(gaps).flatMap(([name, gap]) => (name.at(-1) === key.at(-1) ? Number(gap) : []));
    const starts = [old, now].map(({ test }) => ({ ...test.trace?.[0] }) as JsonObject);
    const inherited = [
      gapsOf(old.before, now.before),
      gapsOf(starts[0] ?? {}, starts[1] ?? {}),
      ...this.#landings,
    ].flatMap(onAxis);
    // Behind G92, each landing shows only its own gap, and they add up.
    let sum = 0;
    const sums = this.#landings.toReversed().map((gaps) => (sum += onAxis(gaps)[0] ?? 0));
    const gap = Math.abs(to - from);
    const fits = (known: number) =>
      [1, INCH, 1 / INCH].some((unit) => Math.abs(gap - Math.abs(known) * unit) <= SAME_PLACE * Math.max(unit, 1));
    return (
      gap <= SAME_PLACE || [...inherited, ...sums].some((known) => Math.abs(known) > SAME_PLACE / INCH && fits(known))
    );
  }
}

const nameOf = (key: string, from?: Json, to?: Json) => `${key.replaceAll('.', '')} ${shown(from)} ${shown(to)}`;

function gapsOf(old: JsonObject, now: JsonObject): JsonObject {
  const gaps = Object.entries(old).flatMap(([key, from]) => {
    const to = field(now, key);
    return isPosition(key) && typeof from === 'number' && typeof to === 'number' ? [[key, to - from]] : [];
  });
  return Object.fromEntries(gaps);
}
