import kleur from 'kleur';
import { explainCheck } from '../analysis/explain.js';
import { commandLine } from '../command-line.js';
import { printable } from '../printable.js';
import { overviewOf } from '../record/overview.js';
import { checksInDoubt, doubtsOf, groupBy, isBroken } from '../record/results.js';
import type { BoardRecord, Check, RunRecord, TestRecord, WireLine } from '../record/schema.js';
import type { Headline } from './html-view.js';
import {
  counted,
  duration,
  explainDoubt,
  identityOf,
  measurementsOf,
  metaLines,
  placeOf,
  remarksOf,
  settingChanges,
  titleOf,
  warningsOf,
} from './phrases.js';
import { caveatOf, isListed, resultOf } from './results.js';
import { type ReportOptions, summaryOf } from './summary.js';

export { commandLine };

export interface TestView {
  verbosity: number;
  showReplies?: boolean;
  showExceptions?: boolean;
  namesBoard?: boolean;
  /** How to run the test at that place again. */
  rerun?(place: string, test: TestRecord): string;
}

/** The width of a test's result and title together. */
const HEAD_WIDTH = 49;
const INDENT = ' '.repeat(6);
const alarming = (text: string) => kleur.red().bold(text);
const TAGS = {
  passed: ['PASS ', kleur.green],
  unchecked: ['UNCHECKED', kleur.yellow],
  failed: ['FAIL ', alarming],
  error: ['ERROR', alarming],
  skipped: ['SKIP ', kleur.yellow],
  'not-run': ['-----', kleur.dim],
  setup: ['SETUP', kleur.dim],
} as const;
const HEADLINES: Record<Headline, [word: string, paint: (text: string) => string]> = {
  passed: ['PASSED', kleur.green],
  'partly-unchecked': ['PASSED', kleur.yellow],
  unchecked: ['UNCHECKED', kleur.yellow],
  failed: ['FAILED', kleur.red],
  error: ['ERROR', kleur.red],
  interrupted: ['INTERRUPTED', kleur.red],
};

const row = (name: string, text: string, paint: (text: string) => string = kleur.dim) =>
  `${INDENT}${paint(printable(name))}  ${printable(text)}\n`;

export function renderBoard(board: BoardRecord): string {
  return `${kleur.bold(printable(identityOf(board)))}\n`;
}

export function renderNote(kind: 'note' | 'exception', text: string): string {
  return `${(kind === 'note' ? kleur.yellow : kleur.magenta)(kind)}  ${printable(text)}\n`;
}

export function renderTest(test: TestRecord, view: TestView): string {
  const { verbosity, showReplies = true, showExceptions = true } = view;
  const broken = isBroken(test);
  const exceptions = showExceptions ? test.exceptions : [];
  if (verbosity === 0 || (verbosity === 1 && !broken && exceptions.length === 0)) return '';
  if (!isListed(test, verbosity)) return '';
  const warnings = warningsOf(test);
  const isSetup = test.kind === 'setup' && test.outcome === 'passed';
  if (isSetup && verbosity < 3 && !test.flaky && exceptions.length + warnings.length === 0) return '';

  const isPlain = (check: Check) => check.outcome === 'passed' && !check.marginal;
  const checks = test.checks.filter((check) => verbosity === 3 || !isPlain(check));
  const [tag, paint] = TAGS[isSetup ? 'setup' : resultOf(test)];
  const title = printable(titleOf(isSetup ? { ...test, kind: 'test' } : test)).padEnd(HEAD_WIDTH - tag.length);
  const where = printable(`${placeOf(test)}${view.namesBoard ? ` on ${test.board}` : ''}`);
  const caveat = caveatOf(test);
  const rows = [`${paint(tag)} ${title}  ${kleur.dim(where)}${caveat ? kleur.yellow(`  (${caveat})`) : ''}\n`];

  if (test.reason) rows.push(`${INDENT}${printable(test.reason)}\n`);
  for (const check of checks) {
    rows.push(
      row(
        check.path,
        explainCheck(check),
        check.outcome === 'failed' ? kleur.red : isPlain(check) ? kleur.green : kleur.yellow,
      ),
    );
  }
  for (const reply of new Set(checks.map(({ reply }) => reply))) if (reply) rows.push(row('reply', reply));
  const unlisted = test.checks.filter((check) => !checks.includes(check));
  for (const line of measurementsOf({ ...test, checks: unlisted })) rows.push(row('measured', line));
  if (test.flaky) rows.push(row('flaky', explainDoubt(test, 'flaky').join(), kleur.yellow));
  for (const body of exceptions) rows.push(row('exception', JSON.stringify(body), kleur.magenta));
  for (const warning of warnings) rows.push(row('warning', warning, kleur.yellow));
  if (verbosity === 3 && test.wire) {
    const isHidden = ({ dir, data }: WireLine) =>
      dir === 'rx' && ((!showReplies && /^\{"?r"?:/.test(data)) || (!showExceptions && /^\{"?er"?:/.test(data)));
    for (const { t, dir, data, own } of test.wire.filter((line) => !isHidden(line))) {
      rows.push(row(`${t.toFixed(0).padStart(6)} ms ${dir === 'tx' ? '>' : '<'}`, own ? `${data}  (runner)` : data));
    }
    if (test.wireOmitted) rows.push(row('wire', `${test.wireOmitted} lines were left out of the middle`));
    rows.push(row('status', JSON.stringify(test.status)));
  }
  if (broken && test.lastReport) rows.push(row('last report', test.lastReport));
  if (broken && view.rerun) rows.push(row('rerun', view.rerun(test.suite ?? placeOf(test), test)));
  return rows.join('');
}

/** The summary ends with the failed tests, because they have scrolled away among the passes. */
export function renderSummary(record: RunRecord, options?: ReportOptions): string {
  const { headline, tally, tests, notices, unchecked, otherFirmware, reservations } = summaryOf(record, options);
  const where = (test: TestRecord) => `${placeOf(test)}${record.boards.length > 1 ? ` on ${test.board}` : ''}`;
  const list = (name: string, paint: (text: string) => string, lines: string[]) =>
    lines.map((line) => `${paint(name)}  ${printable(line)}\n`);
  const broken = [
    ...groupBy(tests.filter(isBroken), ({ id, board, outcome }) => [id, board, outcome]).values(),
  ].flatMap(([test, ...later]) => {
    const more = later.length > 0 ? ` and in ${counted(later.length, 'more round')}` : '';
    return list(test.outcome, kleur.red, [`${where(test)}  ${titleOf(test)}${more}`]);
  });
  const doubts = tests.flatMap((test) =>
    (isBroken(test) ? [] : doubtsOf(test)).flatMap((doubt) => {
      const paths = checksInDoubt(test, doubt).map(({ path }) => path);
      return list(doubt, kleur.yellow, [
        `${where(test)}  ${titleOf(test)}${paths.length > 0 ? `: ${[...new Set(paths)].join(', ')}` : ''}`,
      ]);
    }),
  );
  const changes = record.boards.flatMap(settingChanges);
  const time = record.durationMs === undefined ? '' : ` in ${duration(record.durationMs)}`;
  const [word, paint] = HEADLINES[headline];
  return [
    '\n',
    ...list('meta', kleur.dim, metaLines(record)),
    ...doubts,
    ...list('setting', kleur.yellow, changes),
    ...[unchecked, otherFirmware, ...notices].map((notice) => (notice ? renderNote('note', notice) : '')),
    `${kleur.bold(paint(word))}  ${tally}${time}${reservations && kleur.yellow(`; ${reservations}: see the notes above`)}\n`,
    ...broken,
  ].join('');
}

/** A whole record, as `report` shows it. */
export function renderRecord(record: RunRecord, { verbosity = 2 }: ReportOptions = {}): string {
  const portOf = (test: TestRecord) => record.boards.find(({ name }) => name === test.board)?.port ?? '';
  const rerun: TestView['rerun'] = (place, test) => commandLine(place, '-v', '3', '--port', portOf(test));
  const view = { verbosity, namesBoard: record.boards.length > 1, rerun };
  const notes = (board: BoardRecord) => remarksOf(board).map((remark) => renderNote('note', remark));
  return [
    ...record.boards.flatMap((board) => [renderBoard(board), ...notes(board)]),
    ...record.tests.filter(({ outcome }) => outcome !== 'not-run').map((test) => renderTest(test, view)),
    ...overviewOf(record).faults.map((fault) => `${kleur.red().bold('fault')}  ${printable(fault)}\n`),
    renderSummary(record, { verbosity }),
  ].join('');
}
