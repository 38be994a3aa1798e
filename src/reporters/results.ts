import { requirementOf } from '../record/causes.js';
import { checksInDoubt, type Doubt, doubtsOf, type Outcome, outcomeOf } from '../record/results.js';
import type { TestRecord } from '../record/schema.js';

// What a person is shown as the result of one test. The record, JUnit and TAP use the record's own outcomes.

export type Result = Outcome | 'unchecked';
export type Mark = Doubt | 'partly-unchecked' | 'without-checks';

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
  const doubts = doubtsOf(test).flatMap((doubt): Mark[] => {
    if (doubt !== 'unchecked') return [doubt];
    return result === 'unchecked' ? [] : [result === 'passed' ? 'partly-unchecked' : doubt];
  });
  return result === 'passed' && checksNothing(test) ? [...doubts, 'without-checks'] : doubts;
}

/** Terms and steps that can fail a test without leaving a passed check in its record. */
const SILENT_TERMS = /^(stats|capture|fail_|snapshot|ask)/;
const SILENT_STEPS = /^\s*(until|file|ask|accept)\s/i;

function checksNothing({ kind, checks, terms = {} }: TestRecord): boolean {
  if (kind !== 'test' || checks.length > 0) return false;
  const hasSilentStep = [terms.send].flat().some((step) => SILENT_STEPS.test(String(step)));
  return !hasSilentStep && !Object.keys(terms).some((name) => SILENT_TERMS.test(name));
}

/** What a pass does not prove, such as `1 of 3 checks unchecked`. It is shown on the test's own line. */
export function caveatOf(test: TestRecord): string | undefined {
  const marks = marksOf(test);
  if (marks.includes('without-checks')) return 'checks nothing';
  if (!marks.includes('partly-unchecked')) return undefined;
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
