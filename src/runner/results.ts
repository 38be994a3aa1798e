import type { Attempt, TestRecord } from '../record/schema.js';
import type { Suite, Test } from '../suite/plan/plan.js';
import { termsOf } from '../suite/plan/terms.js';

export interface Place {
  suite: Suite;
  round?: number;
}

export function resultOf({ suite, round }: Place, test: Test, board: string, attempt: Attempt): TestRecord {
  const { id, file, line, label, kind, tags } = test;
  const optional = {
    suite: suite.file === file ? undefined : suite.file,
    tags: tags.length > 0 ? tags : undefined,
    round,
  };
  return { id, file, line, label, board, kind, ...optional, ...termsOf(suite, test), ...attempt };
}

export function untried(outcome: 'skipped' | 'not-run', reason: string): Attempt {
  return { outcome, reason, durationMs: 0, checks: [], status: {}, exceptions: [], warnings: [] };
}
