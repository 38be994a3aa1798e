import { partsOf } from '../record/parts.js';
import { groupBy, isBroken, outcomeOf, ran } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { shardProblems } from '../record/shards.js';
import { causesOf, duration } from '../reporters/phrases.js';
import { type Finding, finding, nameTest, testFinding } from './finding.js';
import type { Policy } from './policy.js';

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

/** Compares by test and firmware, since a board's name changes with its port. */
export function compare(
  record: RunRecord,
  baseline: RunRecord,
  policy: Policy,
): { findings: Finding[]; changes: Changes } {
  const { pairs, added, removed } = pairUp(subjectsOf(baseline), subjectsOf(record));
  const broken = ({ results }: Subject) => results.some(isBroken);
  const where = (holds: (old: Subject, now: Subject) => boolean) =>
    describe(pairs.filter(([old, now]) => holds(old, now)).map(([, now]) => now));
  return {
    findings: [
      ...judgeBaseline(baseline),
      ...removed.map(({ test, firmware }) =>
        testFinding('gone', test, 'it is in the baseline, but not in this run', firmware),
      ),
      ...pairs.flatMap(([old, now]) => judgePair(old, now, policy)),
    ],
    changes: {
      broken: where((old, now) => !broken(old) && broken(now)),
      fixed: where((old, now) => broken(old) && !broken(now) && now.results.some(ran)),
      added: describe(added),
      removed: describe(removed),
      edited: where((old, now) => old.test.id !== now.test.id),
    },
  };
}

/** A baseline with holes would let a test vanish unnoticed. */
function judgeBaseline(baseline: RunRecord): Finding[] {
  const problems = shardProblems(partsOf(baseline), baseline.boards);
  if (!baseline.tests.some(ran)) problems.push('no test ran');
  return problems.map((problem) => finding('baseline', `the baseline is incomplete: ${problem}`));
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
    const [test] = results;
    const firmware = firmwares.get(test.board);
    if (firmware && test.kind === 'test') subjects.set(key, { test, firmware, results });
  }
  return subjects;
}

/** Editing a test's lines changes its id, so a lost id and a new one with the same file and label are one test. */
function pairUp(before: Map<string, Subject>, after: Map<string, Subject>) {
  const place = ({ test, firmware }: Subject) => [test.suite ?? test.file, test.file, test.label, firmware];
  const lost = [...before].filter(([key]) => !after.has(key)).map(([, subject]) => subject);
  const unpaired = groupBy(lost, place);
  const pairs: [old: Subject, now: Subject][] = [];
  const added: Subject[] = [];
  for (const [key, now] of after) {
    const old = before.get(key) ?? unpaired.get(JSON.stringify(place(now)))?.shift();
    if (old) pairs.push([old, now]);
    else added.push(now);
  }
  return { pairs, added, removed: [...unpaired.values()].flat() };
}

function describe(subjects: Subject[]): Change[] {
  return subjects
    .map(({ test, firmware }) => ({ id: test.id, firmware, name: nameTest({ ...test, round: undefined }, firmware) }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}
