import type { Dialect } from '../protocol/driver.js';
import { failedOnlyByStall } from '../record/causes.js';
import { partsByBoard, productOf } from '../record/parts.js';
import { groupBy, isBroken, outcomeOf, ran } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { failsAs, symptomsOf } from './failures.js';
import { filesOf, knownFailuresIn, names } from './known-failures.js';
import type { KnownFailure, Policy, Selection } from './policy.js';
import { missingKeysIn } from './selection-rules.js';

const NO_REASON_YET = 'TODO: say why this failure is accepted';

export interface Adoption {
  /** The entries to add. */
  entries: KnownFailure[];
  /** The keys that tests require and the boards lack, which would otherwise need a review. */
  selections: Selection[];
  /** The failed results, by what became of them. Those in `changed` failed in a new way, and got a new entry. */
  excused: TestRecord[];
  changed: TestRecord[];
  expired: TestRecord[];
  /** No policy excuses an error or a failed setup step. */
  refused: TestRecord[];
}

interface Terms {
  today: string;
  reason?: string;
  baseline?: RunRecord;
}

/** Works out the entries that a policy needs in order to excuse the failed tests of a run. */
export function adoptFailures(record: RunRecord, policy: Policy, { today, reason, baseline }: Terms): Adoption {
  const known = knownFailuresIn(record, policy.knownFailures, today, baseline);
  const missing = missingKeysIn(record, policy, baseline).filter(({ isMeant }) => !isMeant);
  const selections = [...groupBy(missing, ({ board }) => [board?.firmware]).values()].map((same) => ({
    missingKeys: [...new Set(same.map(({ key }) => key))],
    firmware: same[0].board?.firmware ?? undefined,
    reason: reason ?? 'TODO: check that these keys are spelt right, and say why the board lacks them',
  }));
  const adoption: Adoption = { entries: [], selections, excused: [], changed: [], expired: [], refused: [] };
  const fresh: TestRecord[] = [];
  for (const test of record.tests.filter((one) => isBroken(one) && !failedOnlyByStall(one))) {
    const { is } =
      test.kind === 'test' && outcomeOf(test) === 'failed' ? known.standingOf(test) : ({ is: 'refused' } as const);
    if (is !== 'unknown') adoption[is].push(test);
    if (is === 'unknown' || is === 'changed') fresh.push(test);
  }
  const scopeOf = scopesIn(record, known.dialectFor);
  for (const same of groupBy(fresh, (test) => [test.id, scopeOf(test)]).values()) {
    const ways: KnownFailure[] = [];
    for (const test of same) {
      if (ways.some(({ failsWith = [] }) => failsAs(test, failsWith, known.dialectFor(test)))) continue;
      const symptoms = symptomsOf(test, known.dialectFor(test));
      const failsWith = symptoms.length > 0 ? symptoms : undefined;
      ways.push({ ...nameOf(test, record), ...scopeOf(test), failsWith, reason: reason ?? NO_REASON_YET });
    }
    adoption.entries.push(...ways);
  }
  return adoption;
}

/**
 * Names a test by file and label, which people can read. Uses the id if another test has the same file and label, or if
 * the label can change from run to run.
 */
function nameOf(test: TestRecord, { tests }: RunRecord): Pick<KnownFailure, 'id' | 'file' | 'label'> {
  const { id, label, terms } = test;
  const byLabel = { file: filesOf(test).at(-1), label, reason: '' };
  // A label with a variable can change if its table has random values (only then is `each` in the terms), or if it has
  // no table, so that the value comes from --var or a capture.
  const isFilledIn = id.includes('${') && (terms?.each !== undefined || !/\[\d+\](\*\d+)?$/.test(id));
  const isShared = tests.some((other) => other.id !== id && names(byLabel, other));
  return isFilledIn || isShared ? { id } : { file: byLabel.file, label };
}

/**
 * An entry holds for its firmware and product, so that the next build inherits it. It is narrowed to its build only
 * where another build passes the test, or fails it in another way.
 */
function scopesIn(record: RunRecord, dialectFor: (test: TestRecord) => Dialect) {
  const parts = partsByBoard(record);
  const benches = new Map(
    record.boards.map(({ name, firmware, build }) => [name, { firmware, build, product: productOf(parts.get(name)) }]),
  );
  const results = groupBy(record.tests.filter(ran), ({ id }) => [id]);
  return (test: TestRecord): Pick<KnownFailure, 'firmware' | 'product' | 'builds'> => {
    const { firmware, build, product } = benches.get(test.board) ?? {};
    const differs = (other: TestRecord) => {
      const bench = benches.get(other.board);
      if (bench?.firmware !== firmware || bench?.product !== product || bench?.build === build) return false;
      const dialect = dialectFor(test);
      return (
        !isBroken(other) ||
        !failsAs(other, symptomsOf(test, dialect), dialect) ||
        !failsAs(test, symptomsOf(other, dialect), dialect)
      );
    };
    const isNarrow = typeof build === 'number' && results.get(JSON.stringify([test.id]))?.some(differs);
    return { firmware: firmware ?? undefined, product, builds: isNarrow ? { from: build, to: build } : undefined };
  };
}
