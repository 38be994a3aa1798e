import { exceeds, leastTimeOf, mostTimeOf, waitedForOperator } from '../compare/duration.js';
import { type Bench, benchesOf, pairBenches } from '../record/benches.js';
import { failedOnlyByStall, isStalled } from '../record/causes.js';
import { groupBy, isBroken, outcomeOf, ran } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { causesOf, counted, duration } from '../reporters/phrases.js';
import { describeEdit, type Edit, editsOf } from './edits.js';
import { type Finding, finding, nameTest, testFinding, testsFinding } from './finding.js';
import { filesOf } from './known-failures.js';
import type { Policy } from './policy.js';
import { leftOutAsMeant } from './selection-rules.js';

export type Changes = Record<'broken' | 'fixed' | 'added' | 'removed' | 'edited', Change[]>;

interface Change {
  id: string;
  firmware: string;
  name: string;
}

/** One test on one bench, with its results from every board and round. */
interface Subject {
  test: TestRecord;
  firmware: string;
  /** The bench's name in a message. */
  bench: string;
  results: TestRecord[];
}

interface Pair {
  old: Subject;
  now: Subject;
  edits: Edit[];
}

/** Judges each bench of the baseline by itself. Ports and builds may differ. */
export function judgeChanges(
  record: RunRecord,
  baseline: RunRecord,
  policy: Policy,
): { findings: Finding[]; changes: Changes } {
  const [before, after] = [benchesOf(baseline), benchesOf(record)];
  const benches = pairBenches(before, after);
  const subjectsOn = (bench: Bench) => subjectsOf(bench, nameOf(bench, [before, after]));
  const isMeant = leftOutAsMeant(record, policy);
  const paired = benches.pairs.map(({ old, now, isExtra }) => {
    const { pairs, added, removed } = pairUp(subjectsOn(old), subjectsOn(now));
    // A bench that the baseline did not have need not run all of the baseline's tests.
    const lost = isExtra ? [] : removed.filter((subject) => isTest(subject) && !isMeant(subject.test, now));
    const skips = isExtra ? [] : pairs.filter((pair) => isTest(pair.now)).flatMap(judgeSkip);
    return { pairs, added, lost, skips };
  });
  const missing = benches.missing.map((bench) => ({ bench, tests: [...subjectsOn(bench).values()].filter(isTest) }));
  const all = paired.flatMap(({ pairs }) => pairs);
  const pairs = all.filter(({ now }) => isTest(now));
  const lost = paired.flatMap((one) => one.lost);
  const added = [
    ...paired.flatMap((one) => one.added),
    ...benches.added.flatMap((bench) => [...subjectsOn(bench).values()]),
  ];
  const broken = ({ results }: Subject) => results.some((test) => isBroken(test) && !failedOnlyByStall(test));
  const where = (holds: (pair: Pair) => boolean) => describe(pairs.filter(holds).map(({ now }) => now));
  return {
    findings: [
      ...missing.flatMap(({ bench, tests }) => judgeMissing(bench, tests)),
      ...lost.map(({ test, bench }) => testFinding('gone', test, 'it is in the baseline, but not in this run', bench)),
      ...paired.flatMap(({ skips }) => skips),
      ...pairs.flatMap((pair) => judgeTime(pair, policy)),
      ...judgeEdits(all),
    ],
    changes: {
      broken: where(({ old, now }) => !broken(old) && broken(now)),
      fixed: where(({ old, now }) => broken(old) && !broken(now) && now.results.some(isJudged)),
      added: describe(added.filter(isTest)),
      removed: describe([...lost, ...missing.flatMap(({ tests }) => tests)]),
      edited: where(({ old, now, edits }) => old.test.id !== now.test.id || edits.length > 0),
    },
  };
}

/** A stall may have hidden a failure. */
const isJudged = (test: TestRecord) => ran(test) && !test.checks.some(isStalled);

const isTest = ({ test }: Subject) => test.kind === 'test';

/** A bench's name in a message: just its firmware, unless several benches have that firmware. */
function nameOf(bench: Bench, records: Bench[][]): string {
  const [{ firmware, name }] = bench.boards;
  const isAmong = (alike: (other: Bench) => boolean) => records.some((benches) => benches.filter(alike).length > 1);
  if (isAmong((other) => other.name === bench.name)) return `${bench.name} on ${name}`;
  return isAmong(({ boards }) => boards[0].firmware === firmware) ? bench.name : String(firmware);
}

function judgeMissing({ name, boards }: Bench, tests: Subject[]): Finding[] {
  const what = `the baseline has ${counted(tests.length, 'test')} of ${name} on ${boards.map((board) => board.name).join(', ')}`;
  return tests.length > 0 ? [finding('gone', `${what}, and this run has no such bench`)] : [];
}

/** An edit that affects many tests, such as one in an included file, is reported once. */
function judgeEdits(pairs: Pair[]): Finding[] {
  const edits = pairs.flatMap(({ now: { test, bench }, edits }) => edits.map((edit) => ({ ...edit, test, bench })));
  return [...groupBy(edits, (edit) => [describeEdit(edit), edit.isStricter]).values()].map(([first, ...rest]) => {
    const tests = rest.map(({ test }) => test);
    const test = { ...first.test, round: undefined };
    return testsFinding(first.isStricter ? 'stricter' : 'edited', [test, ...tests], describeEdit(first), first.bench);
  });
}

function judgeSkip({ old, now }: Pair): Finding[] {
  const skipped = ({ results }: Subject) => results.every((result) => outcomeOf(result) === 'skipped');
  if (!skipped(now) || skipped(old)) return [];
  return [
    testFinding(
      'skipped',
      now.test,
      `now skipped, unlike in the baseline: ${causesOf(now.test).join('; ')}`,
      now.bench,
    ),
  ];
}

/** Compares the lower bound of a test's time now with the upper bound in the baseline. */
function judgeTime({ old, now }: Pair, { slower }: Policy): Finding[] {
  const before = usualTime(old, (test) => mostTimeOf(test, now.test));
  const after = usualTime(now, leastTimeOf);
  if (before === undefined || after === undefined || !exceeds(after, before, slower)) return [];
  const limit = `over ${slower.ratio} times as long, and over ${duration(slower.floorMs)} more`;
  return [
    testFinding(
      'slower',
      now.test,
      `${duration(after)}, against ${duration(before)} in the baseline (${limit})`,
      now.bench,
    ),
  ];
}

/** The median pass on the slowest board. A failure's time is mostly waiting, and says nothing of speed. */
function usualTime({ results }: Subject, timeOf: (test: TestRecord) => number): number | undefined {
  const passes = results.filter(
    (test) => outcomeOf(test) === 'passed' && test.late !== 'commands' && !waitedForOperator(test),
  );
  const medians = [...groupBy(passes, ({ board }) => [board]).values()].flatMap(
    (rounds) => rounds.map(timeOf).sort((a, b) => a - b)[rounds.length >> 1] ?? [],
  );
  return medians.length > 0 ? Math.max(...medians) : undefined;
}

function subjectsOf({ boards, tests }: Bench, bench: string): Map<string, Subject> {
  const subjects = new Map<string, Subject>();
  for (const [key, results] of groupBy(tests, ({ id, kind }) => [id, kind])) {
    // A result that ran says more about its test than one that was skipped.
    const test = results.find(({ outcome }) => outcome === 'passed') ?? results.find(isBroken) ?? results[0];
    subjects.set(key, { test, firmware: String(boards[0].firmware), bench, results });
  }
  return subjects;
}

/** Editing a test's lines changes its id, so a lost id and a new one with the same file and label are one test. */
function pairUp(before: Map<string, Subject>, after: Map<string, Subject>) {
  const place = ({ test }: Subject) => [...filesOf(test), test.label, test.kind];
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
    .map(({ test, firmware, bench }) => ({
      id: test.id,
      firmware,
      name: nameTest({ ...test, round: undefined }, bench),
    }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}
