import type { RunRecord, TestRecord } from './schema.js';

/** Whether the summary counts this result. A setup step counts only if it failed or ended in an error. */
export function counts(test: TestRecord): boolean {
  return test.kind === 'test' || test.outcome === 'failed' || test.outcome === 'error';
}

export function summarize(tests: TestRecord[]): RunRecord['summary'] {
  const summary = { passed: 0, failed: 0, skipped: 0, error: 0, notRun: 0 };
  for (const { outcome } of tests.filter(counts)) summary[outcome === 'not-run' ? 'notRun' : outcome]++;
  return summary;
}

const WORST_FIRST = ['interrupted', 'error', 'failed', 'passed'] as const;

/** No outcome at all is an error, never a pass. */
export function worstOf(outcomes: RunRecord['outcome'][]): RunRecord['outcome'] {
  return WORST_FIRST.find((outcome) => outcomes.includes(outcome)) ?? 'error';
}
