import { requirementOf } from '../record/causes.js';
import { checksInDoubt, type Doubt, doubtsOf, type Outcome, outcomeOf } from '../record/results.js';
import type { TestRecord } from '../record/schema.js';

// What a person is shown as the result of one test. The record, JUnit and TAP use the record's own outcomes.

export type Result = Outcome | 'unchecked';
export type Mark = Doubt | 'partly-unchecked';

/** The record calls a test passed when no check failed. If no check could be made at all, it is shown as unchecked. */
export function resultOf(test: TestRecord): Result {
  const outcome = outcomeOf(test);
  const { kind, checks } = test;
  const checkedNothing = kind === 'test' && checks.length > 0 && checks.every(({ outcome }) => outcome === 'unchecked');
  return outcome === 'passed' && checkedNothing ? 'unchecked' : outcome;
}

/** What is shown beside the result, such as `flaky`. */
export function marksOf(test: TestRecord): Mark[] {
  const result = resultOf(test);
  return doubtsOf(test).flatMap((doubt): Mark[] => {
    if (doubt !== 'unchecked') return [doubt];
    return result === 'unchecked' ? [] : [result === 'passed' ? 'partly-unchecked' : doubt];
  });
}

/** Such as `1 of 3 checks unchecked`, for a test that passed its other checks. */
export function uncheckedShareOf(test: TestRecord): string | undefined {
  if (!marksOf(test).includes('partly-unchecked')) return undefined;
  return `${checksInDoubt(test, 'unchecked').length} of ${test.checks.length} checks unchecked`;
}

/** Whether the test was skipped because its `require` names another firmware. */
export function isForOtherFirmware(test: TestRecord): boolean {
  return outcomeOf(test) === 'skipped' && requirementOf(test)?.key === 'firmware';
}

/** Tests for other firmware are listed only at `-v 3`. */
export function isListed(test: TestRecord, verbosity?: number): boolean {
  return verbosity === 3 || !isForOtherFirmware(test);
}
