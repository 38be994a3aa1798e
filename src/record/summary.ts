import type { RunRecord, TestRecord } from './schema.js';

/** A setup step is no test, but one that timed out or lost the board must not vanish from the counts. */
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
