import { compareRecords } from '../compare/compare.js';
import { describeChange, headlineOf } from '../compare/phrases.js';
import type { RunRecord } from '../record/schema.js';
import { type Finding, finding } from './finding.js';
import type { Policy } from './policy.js';

/** What `compare` finds, but for the verdicts that changed, which the gate judges itself. */
export function judgeBehaviour(record: RunRecord, baseline: RunRecord, { behaviour, slower }: Policy): Finding[] {
  const comparison = compareRecords([baseline, record], { ignore: [...behaviour.ignore, 'outcome'], slower });
  if (comparison.changes.length === 0) return [];
  const count = finding(
    'changed',
    `${headlineOf(comparison)}. "test-master compare" shows them, and also counts tests that now pass or fail.`,
  );
  const each = comparison.changes.map((change) => {
    const [first] = change.tests;
    return finding(
      'behaviour',
      `${describeChange(change, comparison)}${first ? `, such as ${first.place} "${first.label}"` : ''}`,
    );
  });
  return behaviour.review ? [count, ...each] : [count];
}
