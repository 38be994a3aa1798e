import { dialectOn } from '../compare/behaviour.js';
import { benchesOf, pairBenches } from '../record/benches.js';
import { partsByBoard, productOf } from '../record/parts.js';
import { groupBy } from '../record/results.js';
import type { BoardRecord, RunRecord, TestRecord } from '../record/schema.js';
import { failsAs, symptomsIn } from './failures.js';
import type { KnownFailure, Symptom } from './policy.js';

/** What a policy's known failures make of one failed test. */
export type Standing =
  | { is: 'unknown' }
  /** `known` is how the test is allowed to fail, if the entry or the baseline says so. */
  | { is: 'excused'; entry: KnownFailure; known?: Symptom[] }
  | { is: 'expired'; entry: KnownFailure }
  | { is: 'changed'; entry: KnownFailure; known: Symptom[] };

/** Looks up the results of one run among the known failures. `today` is a date such as 2030-01-31. */
export function knownFailuresIn(record: RunRecord, entries: KnownFailure[], today: string, baseline?: RunRecord) {
  const boards = new Map(record.boards.map((board) => [board.name, board]));
  const parts = partsByBoard(record);
  const earlier = baseline && entries.length > 0 ? earlierResults(record, baseline) : () => [];

  const entriesFor = (test: TestRecord) =>
    entries.filter(
      (entry) => names(entry, test) && appliesTo(entry, boards.get(test.board), productOf(parts.get(test.board))),
    );

  const dialectFor = (test: TestRecord) => dialectOn(boards.get(test.board));

  function standingOf(test: TestRecord): Standing {
    const named = entriesFor(test);
    const valid = named.filter(({ expires = today }) => today <= expires);
    if (valid.length === 0) return named[0] ? { is: 'expired', entry: named[0] } : { is: 'unknown' };
    const dialect = dialectFor(test);
    const inBaseline = symptomsIn(earlier(test), dialect);
    // An entry without `failsWith` must not excuse more than another entry for the same test that has it.
    const saysHow = named.some(({ failsWith }) => failsWith);
    const ways = valid.flatMap((entry) =>
      (entry.failsWith ? [entry.failsWith] : (inBaseline ?? (saysHow ? [] : [undefined]))).map((known) => ({
        entry,
        known,
      })),
    );
    const match = ways.find(({ known }) => !known || failsAs(test, known, dialect));
    if (match) return { is: 'excused', ...match };
    const expired = named.find((entry) => !valid.includes(entry) && failsAs(test, entry.failsWith ?? [], dialect));
    const [{ entry, known = [] } = { entry: named[0] as KnownFailure }] = ways;
    return expired ? { is: 'expired', entry: expired } : { is: 'changed', entry, known };
  }

  return { entriesFor, standingOf, dialectFor };
}

/** Gives a test's results on the same bench of the baseline. Editing its lines changes its id, but not its label. */
function earlierResults(record: RunRecord, baseline: RunRecord): (test: TestRecord) => TestRecord[] {
  const { pairs } = pairBenches(benchesOf(baseline), benchesOf(record));
  const byBoard = new Map(
    pairs.flatMap(({ old, now }) => {
      const index = { byId: groupBy(old.tests, ({ id }) => [id]), byLabel: groupBy(old.tests, placeOf) };
      return now.boards.map(({ name }) => [name, index]);
    }),
  );
  return (test) => {
    const { byId, byLabel } = byBoard.get(test.board) ?? {};
    return byId?.get(JSON.stringify([test.id])) ?? byLabel?.get(JSON.stringify(placeOf(test))) ?? [];
  };
}

const placeOf = (test: TestRecord) => [...filesOf(test), test.label];

/**
 * The file that was run, and the included one if the test is from there, as its id has them. Unlike `file`, these do not
 * depend on the folder that the run began in.
 */
export function filesOf({ id, file, suite }: TestRecord): string[] {
  const parts = id.split('::');
  const count = suite === undefined ? 1 : 2;
  return parts.length > count ? parts.slice(0, count) : [suite ?? [], file].flat();
}

/** A path with forward slashes, and without any leading `./` or `../`. */
export const plainPath = (path: string) => path.replaceAll('\\', '/').replace(/^(\.\.?\/)+|\/$/g, '');

/**
 * Whether an entry names this test. A setup step is never excused: the tests after it ran on a machine in an unknown
 * state.
 */
export function names({ id, file = '', label }: KnownFailure, test: TestRecord): boolean {
  if (test.kind !== 'test') return false;
  if (id !== undefined) return id === test.id;
  return label === test.label && [test.file, ...filesOf(test).slice(-1)].map(plainPath).includes(plainPath(file));
}

function appliesTo(entry: KnownFailure, board: BoardRecord | undefined, product: string | undefined): boolean {
  const { firmware, builds } = entry;
  if ((firmware && firmware !== board?.firmware) || (entry.product && entry.product !== product)) return false;
  if (!builds) return true;
  const { from = 0, to = Infinity } = builds;
  return typeof board?.build === 'number' && from <= board.build && board.build <= to;
}
