import { groupBy } from '../record/results.js';
import type { TestRecord } from '../record/schema.js';
import { counted, placeOf, titleOf } from '../reporters/phrases.js';
import type { Omission } from './change.js';

/** Why a whole test is not compared. */
const WHOLE = {
  added: 'only in the new record',
  removed: 'only in the old record',
  oneSided: 'skipped, not run or interrupted on one side',
  edited: 'that sent different lines, after an edit or with another --seed or --var',
};

/** What is left out of a test that is otherwise compared. */
const PARTS = {
  landing: 'the position at which a moving axis was stopped',
  race: 'everything after a real-time command that came at the very start or end of a move, where its effect is chance',
  stall: 'results that a stall of the host may have changed',
  aftermath: 'results that depend on an earlier test whose outcome was chance',
  moment: 'values that depend on the moment at which a moving machine was asked',
  inherited: 'values that already differed in the same way before the test',
  start: 'the time and speed of a move that began at a different position',
  operator: 'the time of a test that waited for the operator',
  cutShort: 'the state, tool path and time of a test that was cut short',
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
