import { explainCheck } from '../analysis/explain.js';
import { STATISTICS, type Statistic, statisticOf } from '../analysis/stats.js';
import { checksInDoubt, type Doubt, doubtsOf, hasFailed } from '../record/results.js';
import type { Attempt, BoardRecord, Check, RunRecord, TestRecord } from '../record/schema.js';

// The wording that the report files and the gate share. Each escapes it in its own way.

type Remarked = Partial<Pick<Attempt, 'exceptions' | 'warnings' | 'mismatches'>>;

const SAMPLES_LISTED = 100;

export const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function placeOf({ file, line }: TestRecord): string {
  return `${file}:${line}`;
}

export function titleOf({ label, line, kind, round }: TestRecord): string {
  const title = label.trim() === '' ? `(no label, line ${line})` : label;
  return `${kind === 'setup' ? 'setup: ' : ''}${title}${round ? ` (round ${round})` : ''}`;
}

export function identityOf({ firmware, build, id, simulated, port }: BoardRecord): string {
  if (!firmware) return `no board identified, on ${port}`;
  return `${firmware} build ${build ?? 'unknown'}, ${id === '' ? '' : `id ${id ?? 'unknown'}, `}on ${port}${simulated ? ', simulated' : ''}`;
}

export function duration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  const seconds = Math.round(ms / 1000);
  return seconds < 100 ? `${(ms / 1000).toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** Why a test did not pass: at least one line. */
export function causesOf(test: TestRecord): string[] {
  const causes = [...(test.reason ? [test.reason] : []), ...test.checks.filter(hasFailed).map(checkLine)];
  if (causes.length > 0) return causes;
  // Under --strict, the unchecked checks are the cause.
  const unchecked = explainDoubt(test, 'unchecked');
  return unchecked.length > 0 ? unchecked.map((line) => `unchecked: ${line}`) : ['no reason given'];
}

export function explainDoubt(test: TestRecord, doubt: Doubt): string[] {
  const { attempts = [] } = test;
  if (doubt === 'flaky')
    return [`passed only on ${attempts.length > 0 ? `attempt ${attempts.length + 1}` : 'a retry'}`];
  return checksInDoubt(test, doubt).map(checkLine);
}

export function doubtLines(test: TestRecord): string[] {
  return doubtsOf(test).flatMap((doubt) => explainDoubt(test, doubt).map((line) => `${doubt}: ${line}`));
}

/** The board's exception reports, and the runner's warnings. */
export function remarksOf(subject: Remarked): string[] {
  return [
    ...(subject.exceptions ?? []).map((body) => `exception: ${JSON.stringify(body)}`),
    ...warningsOf(subject).map((warning) => `warning: ${warning}`),
  ];
}

/** The warnings, including each mismatch of a setup step once. */
export function warningsOf({ warnings = [], mismatches = [] }: Remarked): string[] {
  return [...warnings, ...mismatches.map(checkLine).filter((line) => !warnings.includes(line))];
}

export function metaLines({ meta = {} }: Pick<RunRecord, 'meta'>): string[] {
  return Object.entries(meta).map(([name, value]) => `${name}: ${value}`);
}

/** Such as `range 0.004, mean -5.001, stddev 0.002, min -5.003, max -4.999`. Empty for too few samples. */
export function statisticsOf(samples: number[]): string {
  const figures = (Object.keys(STATISTICS) as Statistic[]).flatMap((name) => {
    const value = statisticOf(name, samples);
    return value === undefined ? [] : `${name} ${Number(value.toFixed(6))}`;
  });
  return figures.join(', ');
}

export function listSamples(samples: number[]): string {
  const more = samples.length > SAMPLES_LISTED ? ` and ${samples.length - SAMPLES_LISTED} more` : '';
  return `${counted(samples.length, 'sample')}${samples.length > 0 ? ': ' : ''}${samples.slice(0, SAMPLES_LISTED).join(', ')}${more}`;
}

/** What a test measured, which is worth filing even where it passed: its samples, and the operator's number. */
export function measurementsOf({ stats = [], checks }: Attempt): string[] {
  const answers = checks.filter(({ path, outcome }) => path === 'answer' && outcome !== 'unchecked').map(checkLine);
  const series = stats.map(({ path, samples }) => [`${path}, ${listSamples(samples)}`, statisticsOf(samples)]);
  return [...answers, ...series.map((parts) => parts.filter(Boolean).join('; '))];
}

export function settingChanges({ changedSettings = [] }: BoardRecord): string[] {
  return changedSettings.map(
    ({ file, key, before, after }) =>
      `${file} changed ${key} from ${JSON.stringify(before)} to ${JSON.stringify(after)}`,
  );
}

export function boardRemarks(board: BoardRecord): string[] {
  return [...remarksOf(board), ...settingChanges(board)];
}

export function checkLine(check: Check): string {
  return `${check.path} ${explainCheck(check)}`;
}
