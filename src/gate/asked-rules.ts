import { basename } from 'node:path';
import { type Part, partsOf, productOf } from '../record/parts.js';
import { groupBy, ran } from '../record/results.js';
import type { Asked, RunRecord, TestRecord } from '../record/schema.js';
import { counted } from '../reporters/phrases.js';
import { DEFAULT_TIMEOUT } from '../suite/plan/plan.js';
import { type Finding, finding, namePart, testsFinding } from './finding.js';
import type { Policy } from './policy.js';

type Warning = Asked['warnings'][number];

/** These warnings never mean that a check or a test was lost. selection-rules.ts judges the selection. */
const HARMLESS = [
  'letter-case',
  'doubtful-encoding',
  'broken-skipped',
  'several-commands',
  'line-too-long',
  'typographic-line',
  'unknown-tag',
  'unknown-test',
  'kept-despite-tag',
];
const DAY_MS = 86_400_000;

/** The rules about how a run was asked for: its overrides, its files' warnings, and whether its parts belong together. */
export function judgeAsked(record: RunRecord, policy: Policy, baseline?: RunRecord): Finding[] {
  const parts = partsOf(record);
  return [
    ...parts.flatMap((part) => judgeOverrides(part, record.tests, policy)),
    ...judgeWarnings(record, policy, baseline),
    ...judgeParts(parts),
    ...noteUnnamedProducts(parts),
  ];
}

const stalledMs = ({ stalls = [] }: TestRecord) => stalls.reduce((sum, { ms }) => sum + ms, 0);

function judgeOverrides(part: Part, all: TestRecord[], policy: Policy): Finding[] {
  const { overrides = {}, cutOff } = part.asked ?? {};
  const tests = all.filter((test) => ran(test) && part.boards.includes(test.board));
  const findings = (['timeout', 'delay', 'listen'] as const).flatMap((name) => {
    const value = overrides[name];
    if (typeof value !== 'number') return [];
    const own = ({ terms }: TestRecord) => Number(terms?.[name] ?? (name === 'timeout' ? DEFAULT_TIMEOUT : 0));
    // A longer --timeout matters to a test that has its own timeout, or that took longer than the default.
    const isLetOff = (test: TestRecord) =>
      test.terms?.timeout !== undefined || test.durationMs - stalledMs(test) > own(test) * 1000;
    const [first, ...more] = tests.filter((test) =>
      name === 'timeout' ? value > own(test) && isLetOff(test) : value !== own(test),
    );
    const rule = policy.overrides?.[name] === value ? 'meant' : 'override';
    return first
      ? testsFinding(rule, [first, ...more], `--${name} ${value} replaced the test's own value of ${own(first)} s`)
      : [];
  });
  if (cutOff)
    findings.push(finding('asked', `${namePart(part)}: EOF in the master file cut off ${counted(cutOff, 'file')}`));
  return findings;
}

function judgeWarnings(record: RunRecord, { acceptedWarnings }: Policy, baseline?: RunRecord): Finding[] {
  const isOld = baseline ? wasInBaseline(record, baseline) : () => false;
  const warnings = warningsOf(record).filter(({ code }) => !HARMLESS.includes(code));
  const fresh = warnings.filter((warning) => !isOld(warning) && !acceptedWarnings.includes(warning.code));
  const findings = [...groupBy(fresh, ({ code, file, message }) => [code, file, message]).values()].map(
    ([first, ...more]) => {
      const place = [first.file, first.line].filter(Boolean).join(':');
      const others = more.length > 0 ? ` (and ${more.length} more)` : '';
      return finding('warning', `${place}: ${first.message} [${first.code}]${others}`);
    },
  );
  const accepted = warnings.length - fresh.length;
  if (accepted > 0)
    findings.push(finding('meant', `the baseline or the policy accepts ${counted(accepted, 'warning')} in the files`));
  if (partsOf(record).some(({ asked }) => asked?.warningsOmitted) && !acceptedWarnings.includes('too-many-warnings')) {
    findings.push(finding('warning', 'the files have more warnings than a record holds [too-many-warnings]'));
  }
  return findings;
}

/** Every shard lists all the warnings. This gives each warning once. */
function warningsOf(record: RunRecord): Warning[] {
  const all = partsOf(record).flatMap(({ asked }) => asked?.warnings ?? []);
  return [...groupBy(all, ({ code, file, line, message }) => [code, file, line, message]).values()].map(([one]) => one);
}

/**
 * Line numbers change, so a warning is identified by the text that it points at. Each warning of the baseline excuses
 * one.
 */
function wasInBaseline(record: RunRecord, baseline: RunRecord): (warning: Warning) => boolean {
  if (partsOf(baseline).some(({ asked }) => asked)) {
    // An older record has only the message. Folders are ignored, because they depend on where the run was started.
    const hasSubjects = [baseline, record].every((run) => warningsOf(run).every(({ subject }) => subject));
    const keyOf = ({ code, file = '', subject, message }: Warning) => [
      code,
      basename(file),
      hasSubjects ? subject : message.replace(/:\d+/g, ''),
    ];
    const left = groupBy(warningsOf(baseline), keyOf);
    return (warning) => left.get(JSON.stringify(keyOf(warning)))?.pop() !== undefined;
  }
  // The oldest records list no warnings, so a warning in one of their tests is accepted. A lost check still shows as an
  // edit.
  const ids = new Set(baseline.tests.map(({ id }) => id));
  const byFile = groupBy(
    record.tests.toSorted((a, b) => a.line - b.line),
    ({ file }) => [file],
  );
  return ({ code, file, line = 0 }) => {
    const tests = byFile.get(JSON.stringify([file]));
    const test = tests?.findLast((one) => one.line <= line) ?? tests?.[0];
    // A file with no tests holds hooks or defaults. Text that is no test may have been meant as a new one.
    return code !== 'not-a-test' && (!test || ids.has(test.id));
  };
}

/**
 * Only `product`, `model` and `variant` keep shards apart. Any other `--meta` value may just name the host that ran a
 * shard.
 */
function noteUnnamedProducts(parts: Part[]): Finding[] {
  const metas = parts.flatMap((part) => (part.shard && !productOf(part) ? [part.meta ?? {}] : []));
  const names = [...new Set(metas.flatMap(Object.keys))].filter(
    (name) => new Set(metas.map((meta) => meta[name])).size > 1,
  );
  const text = `the shards differ in --meta ${names.join(', ')}, and count as one product; if they are different products, give each run --meta product=NAME`;
  return names.length > 0 ? [finding('asked', text)] : [];
}

/** A shard that is left over from another build may have the same build number. */
function judgeParts(parts: Part[]): Finding[] {
  const commits = [...new Set(parts.flatMap(({ asked }) => asked?.commit?.slice(0, 12) ?? []))].sort();
  const starts = parts.flatMap(({ shard, startedAt }) => (shard && startedAt ? startedAt : [])).sort();
  const [first = '', last = ''] = [starts[0], starts.at(-1)];
  return [
    ...(commits.length > 1 ? [`the runs used different commits of the suite: ${commits.join(', ')}`] : []),
    ...(Date.parse(last) - Date.parse(first) > DAY_MS
      ? [`the shards began over a day apart: ${first} and ${last}`]
      : []),
  ].map((message) => finding('mixed', message));
}
