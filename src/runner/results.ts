// Builds the entry of one test in the run record.

import type { Attempt, Cause, TestRecord } from '../record/schema.js';
import type { Suite, Test } from '../suite/plan/plan.js';
import { termsOf } from '../suite/plan/terms.js';

/** Why a test is skipped, in words and as data. */
export interface Skip {
  reason: string;
  cause: Cause;
}

/** For a test that its own file marks as skipped. */
export const marked = (reason: string): Skip => ({ reason, cause: { kind: 'marked' } });

/** One file in one round of --repeat. */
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

/** The result of a test that was not tried at all. */
export function untried(outcome: 'skipped' | 'not-run', reason: string, cause?: Cause): Attempt {
  return { outcome, reason, cause, durationMs: 0, checks: [], status: {}, exceptions: [], warnings: [] };
}
