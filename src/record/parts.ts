import { isObject, type JsonObject } from '../json.js';
import type { MergedRecord, Part } from './merged-schema.js';
import type { BoardRecord, RunRecord } from './schema.js';

export type { Part };

/** A record that was never merged is its own only part. */
export function partsOf(record: RunRecord): Part[] {
  const { parts, outcome, reason, shard, replayed, meta, seed, asked, startedAt, version } = record as MergedRecord;
  const boards = record.boards.map(({ name }) => name);
  return parts ?? [{ outcome, reason, shard, replayed, meta, seed, asked, startedAt, version, boards }];
}

/** Each board's name, with the run that the board took part in. */
export const partsByBoard = (record: RunRecord) =>
  new Map(partsOf(record).flatMap((part) => part.boards.map((name) => [name, part])));

/** What a board ran, such as `g2core 101.03`. Undefined if it never answered. */
export function firmwareOf({ firmware, build, simulated }: BoardRecord): string | undefined {
  return firmware ? `${simulated ? 'simulated ' : ''}${firmware} ${build ?? 'of unknown build'}` : undefined;
}

const PRODUCT_NAMES = ['product', 'model', 'variant'];

/** What `--meta product=NAME` said the run was of. `model` and `variant` count too, and so does a `--var` of these names. */
export function productOf(part: Part | undefined): string | undefined {
  const named = [...Object.entries(part?.meta ?? {}), ...Object.entries(varsOf(part))];
  const values = PRODUCT_NAMES.flatMap((wanted) => named.find(([name]) => name.toLowerCase() === wanted)?.[1] ?? []);
  return values.join(' ') || undefined;
}

export function varsOf(part: Part | undefined): JsonObject {
  const vars = part?.asked?.overrides.vars;
  return isObject(vars) ? vars : {};
}
