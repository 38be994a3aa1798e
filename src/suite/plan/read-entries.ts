import { createHash } from 'node:crypto';
import { validateObject, type Written, type WrittenTest } from '../language/validate-object.js';
import { type Item, itemsOf, type Say } from '../text/between-objects.js';
import type { Place, Source } from '../text/decode.js';
import { hasGivenUp, type Log, note, type Path, type Report } from '../text/diagnostic.js';
import { type Outline, offsetOf, outline, parseObject } from '../text/parse-object.js';
import { MOST_NESTING } from '../text/split.js';
import { ONE_ROW, readTable, type Table } from './row-tables.js';

/** Where an object is, and how to find a value within it. */
export interface Origin extends Place {
  length: number;
  placeOf(path: Path): Place;
}

export type TestEntry = WrittenTest & {
  origin: Origin;
  table: Table;
  /** Tells the test from the others of its file, whatever its line and its expected values. */
  name: string;
};

/** `skipped` is the comment that switched it off. */
export type Entry = { skipped?: string } & (
  | TestEntry
  | (Exclude<Written, WrittenTest> & { origin: Origin })
  | { kind: 'include'; path: string; origin: Place }
);

/** The validated objects and the includes of one test file. */
export function readEntries(source: Source, log: Log, chain: readonly Place[]): Entry[] {
  const say: Say = (offset, { code, message, mend }) => note(log, { code, message, mend }, { source, offset }, chain);
  const entries: Entry[] = [];
  for (const item of itemsOf(source, say)) {
    if (hasGivenUp(log)) break;
    if (item.kind === 'object') entries.push(...readObject(source, item, say));
    else entries.push({ ...item, origin: { source, offset: item.offset } });
  }
  const names = new Map<string, number>();
  for (const entry of entries) if (entry.kind === 'test') entry.name = unique(entry.name, '~', names);
  return entries;
}

function readObject(source: Source, item: Item & { kind: 'object' }, say: Say): Entry[] {
  const { offset, text, tooDeepAt, skipped } = item;
  if (tooDeepAt !== undefined) {
    say(tooDeepAt, { code: 'over-limit', message: `this is nested deeper than the limit of ${MOST_NESTING} levels` });
    return [];
  }
  const parsed = parseObject(text);
  if ('problem' in parsed) {
    const { problem } = parsed;
    const message = `this skipped object has a syntax error: ${problem.message}`;
    say(offset + problem.offset, skipped ? { ...problem, code: 'broken-skipped', message } : problem);
    return [];
  }
  if (!skipped) outline(text, (duplicate) => say(offset + duplicate.offset, duplicate));

  // Kept only for the few objects that have something to report.
  let keys: Outline | undefined;
  const placeOf = (path: Path) => {
    keys ??= outline(text);
    return { source, offset: offset + offsetOf(keys, path) };
  };
  const origin = { source, offset, length: text.length, placeOf };
  const report: Report = (path, problem) => skipped ?? say(placeOf(path).offset, problem);
  return validateObject(parsed.value, report).map((written) => {
    if (written.kind !== 'test') return { origin, skipped, ...written };
    const { label = '', send = [], each } = written.t;
    const name = `${label}#${createHash('sha256').update(JSON.stringify(send)).digest('hex').slice(0, 6)}`;
    return { origin, skipped, name, table: each ? readTable(each, report) : ONE_ROW, ...written };
  });
}

/** Adds a mark and an ordinal to a name that was seen before. */
export function unique(name: string, mark: string, counts: Map<string, number>): string {
  const count = (counts.get(name) ?? 0) + 1;
  counts.set(name, count);
  return count > 1 ? `${name}${mark}${count}` : name;
}
