import type { MergedRecord, Part } from './merged-schema.js';
import type { BoardRecord, RunRecord } from './schema.js';

export type { Part };

/** A record that was never merged is its own only part. */
export function partsOf(record: RunRecord): Part[] {
  const { parts, outcome, reason, shard, replayed, meta, seed, asked, startedAt, version } = record as MergedRecord;
  const boards = record.boards.map(({ name }) => name);
  return parts ?? [{ outcome, reason, shard, replayed, meta, seed, asked, startedAt, version, boards }];
}

/** What a board ran, such as `g2core 101.03`. Undefined if it never answered. */
export function firmwareOf({ firmware, build, simulated }: BoardRecord): string | undefined {
  return firmware ? `${simulated ? 'simulated ' : ''}${firmware} ${build ?? 'of unknown build'}` : undefined;
}
