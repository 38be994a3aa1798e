import { z } from 'zod';
import { runRecordSchema } from './schema.js';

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

export type MergedRecord = z.infer<typeof mergedRecordSchema>;

export function recordJsonSchema(): object {
  return z.toJSONSchema(mergedRecordSchema.meta({ title: 'test-master run record' }));
}
