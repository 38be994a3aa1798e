import { mergeRecords } from '../record/merge.js';
import type { RunRecord } from '../record/schema.js';
import { judgeAsked } from './asked-rules.js';
import { type Changes, judgeChanges } from './baseline.js';
import { judgeBaseline } from './baseline-rules.js';
import { judgeBehaviour } from './behaviour-rules.js';
import { type Finding, findingLine } from './finding.js';
import { type Commands, nextStep } from './next-step.js';
import { DEFAULT_POLICY, type Policy } from './policy.js';
import { judgeRun } from './run-rules.js';
import { judgeSelection } from './selection-rules.js';
import { judgeTests } from './test-rules.js';

export interface Terms {
  /** In UTC, such as 2030-01-31. */
  today: string;
  baseline?: RunRecord;
  policy?: Policy;
  allowSimulated?: boolean;
  commands?: Commands;
}

export interface Decision {
  verdict: 'allow' | 'review' | 'block';
  /** Sorted by level, rule and text. */
  reasons: Finding[];
  /** What the verdict lets through, such as known failures. */
  notes: Finding[];
  changes?: Changes;
  /** What to do next, if the verdict is `block`. */
  next?: string;
}

const COMMANDS = { adopt: 'test-master adopt RUN.json', report: 'test-master report RUN.json' };

export function decide(records: RunRecord[], terms: Terms): Decision {
  const { today, baseline, policy = DEFAULT_POLICY, allowSimulated = false, commands = COMMANDS } = terms;
  const record = mergeRecords(records);
  const comparison = baseline && judgeChanges(record, baseline, policy);
  const findings = [
    ...judgeRun(record, policy, allowSimulated),
    ...judgeTests(record, policy, today, baseline),
    ...judgeSelection(record, policy, baseline),
    ...judgeAsked(record, policy, baseline),
    ...(baseline ? judgeBaseline(baseline, record, records, policy) : []),
    ...(baseline ? judgeBehaviour(record, baseline, policy) : []),
    ...(comparison?.findings ?? []),
  ].sort((a, b) => (findingLine(a) < findingLine(b) ? -1 : 1));
  const has = (wanted: Finding['level']) => findings.some(({ level }) => level === wanted);
  return {
    verdict: has('block') ? 'block' : has('review') ? 'review' : 'allow',
    reasons: findings.filter(({ level }) => level !== 'note'),
    notes: findings.filter(({ level }) => level === 'note'),
    changes: comparison?.changes,
    next: nextStep(findings, commands),
  };
}
