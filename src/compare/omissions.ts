import { groupBy } from '../record/results.js';
import type { TestRecord } from '../record/schema.js';
import { counted, placeOf, titleOf } from '../reporters/phrases.js';
import type { Omission } from './change.js';

/** Why a whole test is not compared. */
const WHOLE = {
  added: 'only in the new record',
  removed: 'only in the old record',
  oneSided: 'skipped, not run or interrupted on one side',
  edited: 'sent other lines: edited, or with another --seed or --var',
};

/** What is left out of a test that is otherwise compared. */
const PARTS = {
  landing: 'where a moving axis was stopped',
  race: 'what followed a command that came so near the start or the end of a move that the outcome is chance',
  stall: 'what a stall of the host may have decided',
  aftermath: 'what followed from a test whose outcome was chance',
  moment: 'values that depend on the moment at which a moving machine was asked',
  inherited: 'values that differ only as they did before the test',
  start: 'the time and speed of a move that began at another place',
  operator: 'the time of a test that waited for the operator',
  cutShort: 'the state, path and time of a test that was cut short',
  unkept: 'replies beyond those that a record keeps',
  ignored: 'what --ignore or the policy names',
};

export type Why = keyof typeof WHOLE | keyof typeof PARTS;

export interface LeftOut {
  test: TestRecord;
  why: Why;
  /** Such as the axis or the key. */
  what?: string;
}

const TESTS_NAMED = 3;
const isWhole = (why: string): why is keyof typeof WHOLE => Object.hasOwn(WHOLE, why);

export function omissionsOf(all: LeftOut[]): Omission[] {
  const byReason = groupBy(all, ({ why }) => [why]);
  return Object.entries({ ...WHOLE, ...PARTS }).flatMap(([why, summary]) => {
    const some = (byReason.get(JSON.stringify([why])) ?? []).filter(
      ({ test }) => test.kind === 'test' || !isWhole(why),
    );
    const tests = [...groupBy(some, ({ test }) => [test.id]).values()].map((group) => {
      const [{ test }] = group;
      const what = [...new Set(group.flatMap((one) => one.what ?? []))];
      return { id: test.id, label: titleOf({ ...test, round: undefined }), place: placeOf(test), what };
    });
    return tests.length > 0 ? { why, summary, tests } : [];
  });
}

export function describeOmission({ why, summary, tests }: Omission): string {
  if (isWhole(why)) return `Not compared: ${counted(tests.length, 'test')} ${summary}.`;
  const named = tests
    .slice(0, TESTS_NAMED)
    .map(({ place, what }) => (what.length > 0 ? `${place} (${what.slice(0, TESTS_NAMED).join(', ')})` : place));
  const more = tests.length > TESTS_NAMED ? ` and ${tests.length - TESTS_NAMED} more` : '';
  return `Left out in ${counted(tests.length, 'test')}: ${summary}. See ${named.join(', ')}${more}.`;
}
