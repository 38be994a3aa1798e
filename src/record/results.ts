import type { Check, TestRecord } from './schema.js';

export type Outcome = TestRecord['outcome'];
export type Doubt = 'flaky' | 'marginal' | 'unchecked';

/**
 * A test with a failed check has failed, whatever its `outcome` says. A setup step's failed checks are only warnings.
 */
export function outcomeOf(test: TestRecord): Outcome {
  const contradicted = test.kind === 'test' && test.outcome !== 'error' && test.checks.some(hasFailed);
  return contradicted ? 'failed' : test.outcome;
}

export function isBroken(test: TestRecord): boolean {
  const outcome = outcomeOf(test);
  return outcome === 'failed' || outcome === 'error';
}

/** Whether this is a test, not a setup step, and was tried on a board. */
export function ran(test: TestRecord): boolean {
  return test.kind === 'test' && (test.outcome === 'passed' || isBroken(test));
}

/** What makes a result less than certain. */
export function doubtsOf(test: TestRecord): Doubt[] {
  const doubts: Doubt[] = [];
  if (test.flaky || (test.outcome === 'passed' && test.attempts?.length)) doubts.push('flaky');
  if (test.kind === 'setup') return doubts;
  if (checksInDoubt(test, 'marginal').length > 0) doubts.push('marginal');
  if (checksInDoubt(test, 'unchecked').length > 0) doubts.push('unchecked');
  return doubts;
}

export function checksInDoubt({ checks }: TestRecord, doubt: Doubt): Check[] {
  return checks.filter((check) => (doubt === 'marginal' ? check.marginal : check.outcome === doubt));
}

export function hasFailed(check: Check): boolean {
  return check.outcome === 'failed';
}

/** `Map.groupBy` needs Node 21. */
export function groupBy<T>(items: T[], keyOf: (item: T) => unknown[]): Map<string, [T, ...T[]]> {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
