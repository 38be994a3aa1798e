import { harmlessJson } from '../reporters/json.js';
import type { Comparison } from './change.js';

/** Without the traces, which the records hold. */
export function render(comparison: Comparison): string {
  const changes = comparison.changes.map((change) => ({
    ...change,
    tests: change.tests.map(({ traces: _, ...test }) => test),
  }));
  return harmlessJson(`${JSON.stringify({ ...comparison, changes }, null, 2)}\n`);
}
