import { groupBy, isBroken, outcomeOf, ran } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { causesOf, duration } from '../reporters/phrases.js';
import { describeEdit, type Edit, editsOf } from './edits.js';
import { type Finding, nameTest, testFinding, testsFinding } from './finding.js';
import type { Policy } from './policy.js';
import { leftOutAsMeant } from './selection-rules.js';

export type Changes = Record<'broken' | 'fixed' | 'added' | 'removed' | 'edited', Change[]>;

interface Change {
  id: string;
  firmware: string;
  name: string;
}

/** One test on one firmware, with its results from every board and round. */
interface Subject {
  test: TestRecord;
  firmware: string;
  results: TestRecord[];
}

interface Pair {
  old: Subject;
  now: Subject;
  edits: Edit[];
}

/** Compares by test and firmware, since a board's name changes with its port. */
export function judgeChanges(
  record: RunRecord,
  baseline: RunRecord,
  policy: Policy,
): { findings: Finding[]; changes: Changes } {
  const { pairs: all, ...unpaired } = pairUp(subjectsOf(baseline), subjectsOf(record));
  const isTest = ({ test }: Subject) => test.kind === 'test';
  const pairs = all.filter(({ now }) => isTest(now));
  const isMeant = leftOutAsMeant(record, policy);
  const added = unpaired.added.filter(isTest);
  const removed = unpaired.removed.filter((old) => isTest(old) && !isMeant(old.test, old.firmware));
  const broken = ({ results }: Subject) => results.some(isBroken);
  const where = (holds: (pair: Pair) => boolean) => describe(pairs.filter(holds).map(({ now }) => now));
  return {
    findings: [
      ...removed.map(({ test, firmware }) =>
        testFinding('gone', test, 'it is in the baseline, but not in this run', firmware),
      ),
      ...pairs.flatMap(({ old, now }) => judgePair(old, now, policy)),
      ...judgeEdits(all),
    ],
    changes: {
      broken: where(({ old, now }) => !broken(old) && broken(now)),
      fixed: where(({ old, now }) => broken(old) && !broken(now) && now.results.some(ran)),
      added: describe(added),
      removed: describe(removed),
      edited: where(({ old, now, edits }) => old.test.id !== now.test.id || edits.length > 0),
    },
  };
}

/** An edit that many tests share, as one in an included file is, is told once. */
function judgeEdits(pairs: Pair[]): Finding[] {
  const edits = pairs.flatMap(({ now: { test, firmware }, edits }) =>
    edits.map((edit) => ({ ...edit, test, firmware })),
  );
  return [...groupBy(edits, (edit) => [describeEdit(edit), edit.isStricter]).values()].map(([first, ...rest]) => {
    const tests = rest.map(({ test }) => test);
    const test = { ...first.test, round: undefined };
    return testsFinding(
      first.isStricter ? 'stricter' : 'edited',
      [test, ...tests],
      describeEdit(first),
      first.firmware,
    );
  });
}

function judgePair(old: Subject, now: Subject, { slower }: Policy): Finding[] {
  const { test, firmware } = now;
  const skipped = ({ results }: Subject) => results.every((result) => outcomeOf(result) === 'skipped');
  if (skipped(now) && !skipped(old)) {
    return [
      testFinding('skipped', test, `now skipped, unlike in the baseline: ${causesOf(test).join('; ')}`, firmware),
    ];
  }
  const [before, after] = [usualDuration(old), usualDuration(now)];
  if (before === undefined || after === undefined) return [];
  if (after <= before * slower.ratio || after - before <= slower.floorMs) return [];
  const limit = `over ${slower.ratio} times as long, and over ${duration(slower.floorMs)} more`;
  return [
    testFinding('slower', test, `${duration(after)}, against ${duration(before)} in the baseline (${limit})`, firmware),
  ];
}

/** The median pass on the slowest board. A failure's time is mostly waiting, and says nothing of speed. */
function usualDuration({ results }: Subject): number | undefined {
  const passes = results.filter((result) => outcomeOf(result) === 'passed');
  const medians = [...groupBy(passes, ({ board }) => [board]).values()].flatMap(
    (rounds) => rounds.map(({ durationMs }) => durationMs).sort((a, b) => a - b)[rounds.length >> 1] ?? [],
  );
  return medians.length > 0 ? Math.max(...medians) : undefined;
}

function subjectsOf({ boards, tests }: RunRecord): Map<string, Subject> {
  const firmwares = new Map(boards.map(({ name, firmware }) => [name, firmware]));
  const subjects = new Map<string, Subject>();
  for (const [key, results] of groupBy(tests, ({ id, board, kind }) => [id, firmwares.get(board), kind])) {
    // A result that was tried tells the most of its test.
    const test = results.find(({ outcome }) => outcome === 'passed') ?? results.find(isBroken) ?? results[0];
    const firmware = firmwares.get(test.board);
    if (firmware) subjects.set(key, { test, firmware, results });
  }
  return subjects;
}

/** Editing a test's lines changes its id, so a lost id and a new one with the same file and label are one test. */
function pairUp(before: Map<string, Subject>, after: Map<string, Subject>) {
  const place = ({ test, firmware }: Subject) => [test.suite ?? test.file, test.file, test.label, test.kind, firmware];
  const lost = [...before].filter(([key]) => !after.has(key)).map(([, subject]) => subject);
  const unpaired = groupBy(lost, place);
  const pairs: Pair[] = [];
  const added: Subject[] = [];
  for (const [key, now] of after) {
    const old = before.get(key) ?? unpaired.get(JSON.stringify(place(now)))?.shift();
    if (old) pairs.push({ old, now, edits: editsBetween(old, now) });
    else added.push(now);
  }
  return { pairs, added, removed: [...unpaired.values()].flat() };
}

/** Separate runs may have had different files, so every version of the test counts. */
function editsBetween(old: Subject, { results }: Subject): Edit[] {
  const tried = results.filter(({ outcome }) => outcome !== 'skipped' && outcome !== 'not-run');
  if (old.test.outcome === 'skipped') return [];
  return [...groupBy(tried, ({ digest }) => [digest]).values()].flatMap(([now]) => editsOf(old.test, now));
}

function describe(subjects: Subject[]): Change[] {
  return subjects
    .map(({ test, firmware }) => ({ id: test.id, firmware, name: nameTest({ ...test, round: undefined }, firmware) }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}
