import type { Attempt, Cause, TestRecord } from '../record/schema.js';
import type { Suite, Test } from '../suite/plan/plan.js';
import { termsOf } from '../suite/plan/terms.js';

/** Why a test is skipped, in words and as data. */
export interface Skip {
  reason: string;
  cause: Cause;
}

export const marked = (reason: string): Skip => ({ reason, cause: { kind: 'marked' } });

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

export function untried(outcome: 'skipped' | 'not-run', reason: string, cause?: Cause): Attempt {
  return { outcome, reason, cause, durationMs: 0, checks: [], status: {}, exceptions: [], warnings: [] };
}
