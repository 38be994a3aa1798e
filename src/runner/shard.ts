// Picks the files of one shard, for --shard.

import { createHash } from 'node:crypto';
import type { Plan } from '../suite/plan/plan.js';

/** Gives the files to the shards in turn. The hash lets `merge` check that all shards came from the same tests. */
export function shardOf(whole: Plan, { index, count }: { index: number; count: number }) {
  const hash = createHash('sha256');
  for (const { tests } of whole.suites) hash.update(JSON.stringify(tests.map(({ id }) => id)));
  const suites = whole.suites.filter((_, position) => position % count === index - 1);
  return { plan: { ...whole, suites }, shard: { index, count, plan: hash.digest('hex').slice(0, 12) } };
}
