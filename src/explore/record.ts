import type { Halt } from '../protocol/halt.js';
import type { Explored, KeptCase } from '../record/explored.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { summarize } from '../record/summary.js';
import { counted } from '../reporters/phrases.js';
import { VERSION } from '../version.js';
import type { Finding } from './findings.js';
import type { Machine } from './machine.js';
import type { ExploreOptions } from './options.js';
import type { Subject } from './subject.js';
import type { Tally } from './tally.js';

export interface Outcome {
  options: ExploreOptions;
  startedAt: Date;
  pairs: { now: Subject; old: Subject | undefined }[];
  /** Unset if no board got as far as its survey. */
  machine: Machine | undefined;
  tally: Tally;
  findings: Finding[];
  kept: KeptCase[][] | undefined;
  halt: Halt | undefined;
}

const STANDINGS = { known: 'Known finding', both: 'Wrong in both builds', old: 'Wrong only in the old build' };

/**
 * A run record like any other. Each new finding is a failed test, and each feature that no new finding needs is one
 * passed test, which stands for all its cases. Only the new build's boards are listed, since the verdict is on those.
 */
export function recordOf({ options, startedAt, pairs, machine, tally, findings, kept, halt }: Outcome): RunRecord {
  const boards = pairs.map(({ now }) => now.session.record);
  const [board] = boards;
  const features = machine ? tally.featuresOn(machine) : [];
  const fresh = findings.filter(({ standing }) => standing === 'new');
  const isSuspect = (name: string) => fresh.some(({ features }) => features.includes(name));
  const tests = [
    ...fresh.map((finding) => failedTest(finding, board?.name ?? '')),
    ...features
      .filter(({ name, cases }) => cases > 0 && !isSuspect(name))
      .map((one) => passedTest(one, board?.name ?? '')),
  ];
  const remarks = findings.flatMap(({ standing, label }) =>
    standing === 'new' ? [] : `${STANDINGS[standing]}: ${label}`,
  );
  if (board && remarks.length > 0) board.warnings = [...(board.warnings ?? []), ...remarks];

  const subjects = pairs.flatMap(({ now, old }) => (old ? [now, old] : [now]));
  const oldFaults = pairs.flatMap(({ old }) =>
    old?.session.record.fault ? `${old.session.record.name}: ${old.session.record.fault}` : [],
  );
  const hasFault = oldFaults.length > 0 || boards.some(({ fault }) => fault);
  // A board that a finding has killed cannot have its settings back, and the finding is still the news.
  const outcome = halt?.outcome ?? (hasFault ? 'error' : fresh.length > 0 ? 'failed' : 'passed');
  const explored: Explored | undefined = machine && {
    mode: options.room ? 'room' : 'bare-board',
    against: options.baseline?.path ?? options.lanes[0]?.old?.port,
    still: { ...tally.still, ms: Math.round(tally.still.ms) },
    moving: { ...tally.moving, ms: Math.round(tally.moving.ms) },
    skipped: tally.skipped,
    unconfirmed: tally.unconfirmed,
    writes: Math.max(0, ...subjects.map(({ isRestartable, session }) => (isRestartable ? 0 : session.writes))),
    ...{ axes: machine.axes, codes: machine.codes, features },
    findings: findings.map(({ result: _, features: __, ...finding }) => finding),
    kept,
  };
  return {
    formatVersion: 1,
    outcome,
    reason: [halt?.message, ...oldFaults].filter(Boolean).join('; ') || undefined,
    version: VERSION,
    startedAt: startedAt.toISOString(),
    durationMs: Date.now() - startedAt.getTime(),
    seed: options.seed,
    asked: { paths: [], selection: {}, leftOut: [], overrides: {}, warnings: [] },
    boards,
    summary: summarize(tests),
    tests,
    explored,
  };
}

const BLANK = {
  kind: 'test',
  durationMs: 0,
  checks: [],
  status: {},
  exceptions: [],
  warnings: [],
} satisfies Partial<TestRecord>;

function failedTest({ result, label, file = '', caveat }: Finding, board: string): TestRecord {
  const warnings = [...(result?.warnings ?? []), ...(caveat ? [caveat] : [])];
  const id = result?.tags ? result.id : `explore::${file}`;
  return { ...BLANK, line: 1, ...result, id, file, label, board, kind: 'test', outcome: 'failed', warnings };
}

function passedTest({ name, about, cases }: Explored['features'][number], board: string): TestRecord {
  const check = {
    path: 'findings',
    expected: 0,
    actual: 0,
    outcome: 'passed',
    note: `in ${counted(cases, 'case')}`,
  } as const;
  return {
    ...BLANK,
    id: `explore::${name}`,
    file: 'explore',
    line: 1,
    label: `Explored ${about}`,
    board,
    outcome: 'passed',
    checks: [check],
  };
}
