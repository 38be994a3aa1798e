import { type Overview, overviewOf } from '../record/overview.js';
import { groupBy } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import type { Verbosity } from '../suite/plan/plan.js';
import type { Headline } from './html-view.js';
import { counted } from './phrases.js';
import { isForOtherFirmware, isListed, marksOf, type Result, resultOf } from './results.js';

export interface ReportOptions {
  /** At 3, the tests for other firmware are listed too. */
  verbosity?: Verbosity;
}

/** What a person is told about a whole run. `tests` holds only the tests to list. */
export interface Summary extends Omit<Overview, 'summary'> {
  headline: Headline;
  /** Such as `5 passed (1 flaky), 1 unchecked, 2 failed`. */
  tally: string;
  /** The sentence that explains unchecked checks, if there are any in tests that did not fail. */
  unchecked?: string;
  /** The sentence that counts the tests for other firmware, if there are any. */
  otherFirmware?: string;
  otherFirmwareCount: number;
}

export function summaryOf(record: RunRecord, { verbosity }: ReportOptions = {}): Summary {
  const { tests, ...overview } = overviewOf(record);
  const unchecked = tests.filter((test) => resultOf(test) === 'unchecked' || isPartlyUnchecked(test)).length;
  const others = tests.filter(isForOtherFirmware).length;
  const hasPass = tests.some((test) => resultOf(test) === 'passed');
  const passedAs = unchecked === 0 ? 'passed' : hasPass ? 'partly-unchecked' : 'unchecked';
  return {
    ...overview,
    tests: tests.filter((test) => isListed(test, verbosity)),
    headline: overview.outcome === 'passed' ? passedAs : overview.outcome,
    tally: tallyOf(tests),
    unchecked:
      unchecked === 0
        ? undefined
        : `${counted(unchecked, 'test')} ${unchecked === 1 ? 'has' : 'have'} a check that could not be made (unchecked), so it proves nothing. With --strict, such a test fails.`,
    otherFirmwareCount: others,
    otherFirmware:
      others === 0
        ? undefined
        : `${counted(others, 'test')} for other firmware ${others === 1 ? 'does' : 'do'} not apply here.${verbosity === 3 ? '' : ` -v 3 lists ${others === 1 ? 'it' : 'them'}.`}`,
  };
}

const isPartlyUnchecked = (test: TestRecord) => marksOf(test).includes('partly-unchecked');

const WORDS: Record<Result, string> = {
  passed: 'passed',
  unchecked: 'unchecked',
  failed: 'failed',
  error: 'in error',
  skipped: 'skipped',
  'not-run': 'not run',
};

/** How many tests have each result, in the order that they are shown. Tests for other firmware are not counted. */
export function countResults(tests: TestRecord[]): [Result, number][] {
  const results = tests.filter((test) => !isForOtherFirmware(test)).map(resultOf);
  return (Object.keys(WORDS) as Result[])
    .map((result): [Result, number] => [result, results.filter((one) => one === result).length])
    .filter(([result, count]) => count > 0 || result === 'passed');
}

export function tallyOf(tests: TestRecord[]): string {
  const marks = tests.flatMap((test) => (resultOf(test) === 'passed' ? marksOf(test) : [])).sort();
  const groups = [...groupBy(marks, (mark) => [mark]).values()];
  const doubts = groups.map((group) => `${group.length} ${group[0].replace('-', ' ')}`).join(', ');
  return countResults(tests)
    .map(([result, count]) => `${count} ${WORDS[result]}${result === 'passed' && doubts ? ` (${doubts})` : ''}`)
    .join(', ');
}
