import { type Bench, targetsOf } from '../record/benches.js';
import { causeOf, requirementOf } from '../record/causes.js';
import { type Part, partsOf } from '../record/parts.js';
import { groupBy, ran } from '../record/results.js';
import type { Asked, BoardRecord, RunRecord, TestRecord } from '../record/schema.js';
import { counted } from '../reporters/phrases.js';
import { type Finding, finding, namePart, testsFinding } from './finding.js';
import { plainPath } from './known-failures.js';
import type { Policy, Selection } from './policy.js';

/** The rules about tests that were left out: by a flag, by `require`, by the operator or by `--split`. */
export function judgeSelection(record: RunRecord, policy: Policy, baseline?: RunRecord): Finding[] {
  return [
    ...partsOf(record).flatMap((part) => [
      ...judgePaths(part, policy),
      ...judgeFlags(record, part, policy),
      ...judgeSplit(record, part),
    ]),
    ...judgeSkips(record, policy, baseline),
    ...(baseline ? [] : noteUntried(record)),
  ];
}

/**
 * Notes the tests that no board ran, as after a `require` of one build or a SKIP. Tests for another firmware are not
 * noted.
 */
function noteUntried({ tests }: RunRecord): Finding[] {
  const tried = new Set(tests.filter(ran).map(({ id }) => id));
  const [first, ...more] = tests.filter(
    (test) =>
      test.kind === 'test' &&
      test.outcome === 'skipped' &&
      !tried.has(test.id) &&
      requirementOf(test)?.key !== 'firmware',
  );
  return first ? [testsFinding('untried', [first, ...more], `ran on no board: ${first.reason}`)] : [];
}

/** Whether a test of the baseline is missing from a run only because of a selection that the policy names. */
export function leftOutAsMeant(record: RunRecord, policy: Policy): (old: TestRecord, bench: Bench) => boolean {
  const meant = partsOf(record).flatMap((part) => {
    const boards = boardsOf(record, part);
    return part.asked && selectionFor(part.asked, boards, policy)
      ? { ...part.asked.selection, ids: new Set(part.asked.leftOut), boards }
      : [];
  });
  return ({ id, label, suite, tags: had = [] }, bench) =>
    meant.some(({ ids, boards, grep, tags, skipTags = [] }) => {
      // The baseline's tags decide, so that adding or removing a tag cannot take a test out of the run unnoticed.
      const hadAny = (some: string[]) => some.some((tag) => had.includes(tag));
      const wasOut =
        hadAny(skipTags) || (tags && !hadAny(tags)) || (grep !== undefined && !new RegExp(grep).test(label));
      // An included test goes with the file that includes it.
      return ids.has(id) && boards.some((board) => bench.boards.includes(board)) && Boolean(wasOut || suite);
    });
}

/** The tests that a part's flags left out, and that no other part ran on the same build and product. */
export function missedBy(record: RunRecord, part: Part): string[] {
  const { leftOut = [] } = part.asked ?? {};
  if (leftOut.length === 0) return [];
  const covered = [...coverageOf(record, part).values()];
  return leftOut.filter((id) => covered.some((ids) => !ids.has(id)));
}

export function selectionFor({ selection }: Asked, boards: BoardRecord[], policy: Policy): Selection | undefined {
  const { grep, tags, skipTags = [], ...unnameable } = selection;
  if (Object.keys(unnameable).length > 0) return undefined;
  return policy.selections.find(
    (named) =>
      boards.every((board) => isFor(named, board)) &&
      (grep === undefined || grep === named.grep) &&
      (tags === undefined || (named.tags?.every((tag) => tags.includes(tag)) ?? false)) &&
      skipTags.every((tag) => named.skipTags?.includes(tag)),
  );
}

function judgePaths(part: Part, { paths }: Policy): Finding[] {
  const given = part.asked?.paths.map(plainPath);
  if (!paths || paths.every((path) => given?.includes(plainPath(path)))) return [];
  const what = given ? `ran ${given.join(', ')}` : 'does not say which files it ran';
  return [finding('selection', `${namePart(part)} ${what}, but the policy names ${paths.join(', ')}`)];
}

function judgeFlags(record: RunRecord, part: Part, policy: Policy): Finding[] {
  const missed = missedBy(record, part);
  if (!part.asked || missed.length === 0) return [];
  const { grep, tags = [], skipTags = [], lines = [], files, failed, watch } = part.asked.selection;
  const flags = [
    grep !== undefined && `--grep ${grep}`,
    ...tags.map((tag) => `--tag ${tag}`),
    ...skipTags.map((tag) => `--skip-tag ${tag}`),
    ...lines,
    files && `the operator's choice of ${files.join(', ')}`,
    failed && '--failed',
    watch && '--watch',
  ];
  const text = `${namePart(part)}: ${flags.filter(Boolean).join(' ')} left out ${counted(missed.length, 'test')}`;
  const named = selectionFor(part.asked, boardsOf(record, part), policy);
  if (named) return [finding('meant', `${text} (${named.reason ?? 'the policy allows this'})`)];
  return [finding('selection', `${text}, ${missed.length > 1 ? 'such as ' : ''}${missed[0]}`)];
}

/**
 * With --split, each test runs on only one board. So the boards must be alike, or some tests never run on one firmware.
 */
function judgeSplit(record: RunRecord, part: Part): Finding[] {
  if (part.boards.length < 2) return [];
  const tests = record.tests.filter(({ board, kind }) => kind === 'test' && part.boards.includes(board));
  const all = [...new Set(tests.map(({ id }) => id))];
  const unlike = [...coverageOf(record, part)].flatMap(([firmware, covered]) => {
    const missed = all.filter((id) => !covered.has(id));
    const text = `${counted(missed.length, 'test')} went to another firmware and never ran on ${firmware}`;
    return missed.length > 0 && missed.length < all.length ? finding('split', `${text}, such as ${missed[0]}`) : [];
  });
  const isByBench = (test: TestRecord) => !['firmware', 'fb'].includes(requirementOf(test)?.key ?? 'fb');
  const tried = new Set(record.tests.filter(ran).map(({ id }) => id));
  const [first, ...more] = part.asked?.overrides.split
    ? tests.filter((test) => isByBench(test) && !tried.has(test.id))
    : [];
  if (!first) return unlike;
  return [
    ...unlike,
    testsFinding('split', [first, ...more], `skipped on this board, and --split tried it on no other: ${first.reason}`),
  ];
}

function judgeSkips(record: RunRecord, policy: Policy, baseline?: RunRecord): Finding[] {
  const byOperator = record.tests.filter((test) => causeOf(test)?.kind === 'operator');
  return [
    ...[...groupBy(byOperator, ({ board }) => [board]).values()].map((tests) =>
      testsFinding('selection', tests, `${tests[0].reason}`),
    ),
    ...missingKeysIn(record, policy, baseline).map(({ tests, isMeant }) =>
      testsFinding(isMeant ? 'meant' : 'require', tests, `skipped: ${tests[0].reason}`),
    ),
  ];
}

/** The keys that a test requires and no board has. A misspelt key skips a test as quietly as a missing feature does. */
export function missingKeysIn(record: RunRecord, policy: Policy, baseline?: RunRecord) {
  const boards = new Map(record.boards.map((board) => [board.name, board]));
  // The key is spelt correctly if some board ran the test. A skip that the baseline had too is already accepted.
  const lackOf = (test: TestRecord) => JSON.stringify([test.id, requirementOf(test)]);
  const settled = new Set([...record.tests.filter(ran).map(({ id }) => id), ...(baseline?.tests ?? []).map(lackOf)]);
  const doubtful = record.tests.filter(
    (test) => requirementOf(test)?.isMissing && !settled.has(test.id) && !settled.has(lackOf(test)),
  );
  return [...groupBy(doubtful, (test) => [test.board, requirementOf(test)?.key]).values()].map((tests) => {
    const [key = '', board] = [requirementOf(tests[0])?.key, boards.get(tests[0].board)];
    const isMeant = policy.selections.some((named) => isFor(named, board) && named.missingKeys?.includes(key));
    return { key, board, tests, isMeant };
  });
}

function isFor({ firmware, id }: Selection, board: BoardRecord | undefined): boolean {
  return (firmware === undefined || firmware === board?.firmware) && (id === undefined || id === board?.id);
}

export function boardsOf({ boards }: RunRecord, part: Part): BoardRecord[] {
  return boards.filter(({ name }) => part.boards.includes(name));
}

/** For each build and product of a part, the ids of the tests that the whole record has on it. */
function coverageOf(record: RunRecord, part: Part): Map<string, Set<string>> {
  const targets = targetsOf(record);
  const ids = new Map(
    part.boards.flatMap((name) => targets.get(name) ?? []).map((target) => [target, new Set<string>()]),
  );
  for (const { id, board } of record.tests) ids.get(targets.get(board) ?? '')?.add(id);
  return ids;
}
