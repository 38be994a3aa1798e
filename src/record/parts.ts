import { z } from 'zod';
import { type BoardRecord, type RunRecord, runRecordSchema } from './schema.js';

const part = runRecordSchema
  .pick({
    outcome: true,
    reason: true,
    shard: true,
    replayed: true,
    meta: true,
    seed: true,
    asked: true,
    startedAt: true,
    version: true,
  })
  .extend({ boards: z.array(z.string()).describe('The names of its boards in this record.') });

/** A merged record lists the runs in it, so that a missing shard is still noticed when it is read back. */
export const mergedRecordSchema = runRecordSchema.extend({
  parts: z.array(part).min(1).optional().describe('In a merged record, the runs that it was made of.'),
});

export type Part = z.infer<typeof part>;

/** A record that was never merged is its own only part. */
export function partsOf(record: RunRecord): Part[] {
  const { parts, outcome, reason, shard, replayed, meta, seed, asked, startedAt, version } = record as z.infer<
    typeof mergedRecordSchema
  >;
  const boards = record.boards.map(({ name }) => name);
  return parts ?? [{ outcome, reason, shard, replayed, meta, seed, asked, startedAt, version, boards }];
}

/** What a board ran, such as `g2core 101.03`. Undefined if it never answered. */
export function firmwareOf({ firmware, build, simulated }: BoardRecord): string | undefined {
  return firmware ? `${simulated ? 'simulated ' : ''}${firmware} ${build ?? 'of unknown build'}` : undefined;
}

export function recordJsonSchema(): object {
  return z.toJSONSchema(mergedRecordSchema.meta({ title: 'test-master run record' }));
}
