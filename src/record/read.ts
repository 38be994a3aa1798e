import { z } from 'zod';
import { causeOf, messageOf, UsageError } from '../errors.js';
import { field, type Json } from '../json.js';
import { printable } from '../printable.js';
import { mergedRecordSchema } from './merged-schema.js';
import { partsOf } from './parts.js';
import { FORMAT_VERSION, type RunRecord } from './schema.js';
import { summarize } from './summary.js';
import { recordText } from './text.js';

/** Throws a UsageError with the place and the cause for a record that is missing, damaged or too new. */
export function readRecord(path: string): RunRecord {
  const text = readText(path);
  const damaged = (cause: string) => new UsageError(`${path}: the run record is damaged: ${printable(cause)}`);
  let value: Json;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw damaged(syntaxFault(text, messageOf(error)));
  }
  const version = field(value, 'formatVersion');
  if (version === undefined) {
    throw new UsageError(`${path}: not a run record: it has no formatVersion. "run --json FILE" writes one.`);
  }
  if (typeof version === 'number' && version > FORMAT_VERSION) {
    throw new UsageError(
      `${path}: the run record has format version ${version}, which is newer than the ${FORMAT_VERSION} that this test-master reads. Upgrade test-master.`,
    );
  }
  // Zod's copy would drop keys named __proto__, so the value itself is kept.
  const record = value as RunRecord;
  const fault = shapeFault(value) ?? contradiction(record);
  if (fault) throw damaged(fault);
  return record;
}

/** Zod's own words for an absent key are "expected string, received undefined". */
export const sayMissing: z.core.$ZodErrorMap = (issue) => (issue.input === undefined ? 'is missing' : undefined);

function readText(path: string): string {
  try {
    return recordText(path);
  } catch (error) {
    throw new UsageError(`${path}: cannot read the run record: ${causeOf(error)}`);
  }
}

function syntaxFault(text: string, message: string): string {
  if (text.trim() === '') return 'the file is empty';
  const position = /end of JSON/.test(message) ? text.length : Number(/at position (\d+)/.exec(message)?.[1]);
  if (Number.isNaN(position)) return `it is not JSON: ${message}`;
  const lines = text.slice(0, position).split('\n');
  const place = `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
  if (position >= text.trimEnd().length) return `it is cut off at ${place}`;
  return `it is not JSON at ${place}: ${message.replace(/( in JSON)? at position.*/, '')}`;
}

function shapeFault(value: Json): string | undefined {
  try {
    const [first, ...more] = mergedRecordSchema.safeParse(value, { error: sayMissing }).error?.issues ?? [];
    const rest = more.length > 0 ? ` (and ${more.length} more)` : '';
    return first && `${z.core.toDotPath(first.path)}: ${first.message}${rest}`;
  } catch (error) {
    if (error instanceof RangeError) return 'its values are nested too deeply';
    throw error;
  }
}

function contradiction(record: RunRecord): string | undefined {
  const { boards, tests, summary } = record;
  const names = new Set<string>();
  for (const [index, { name }] of boards.entries()) {
    if (names.has(name)) return `boards[${index}].name: two boards are named "${name}"`;
    names.add(name);
  }
  for (const [index, { board }] of tests.entries()) {
    if (!names.has(board)) return `tests[${index}].board: no board is named "${board}"`;
  }
  for (const [key, count] of Object.entries(summarize(tests))) {
    if (summary[key] !== count) return `summary.${key}: it says ${summary[key]}, but the tests hold ${count}`;
  }
  for (const { shard, boards: named } of partsOf(record)) {
    if (shard && shard.index > shard.count) return `shard: there is no shard ${shard.index}/${shard.count}`;
    const unknown = named.find((name) => !names.has(name));
    if (unknown !== undefined) return `parts: no board is named "${unknown}"`;
  }
  return undefined;
}
