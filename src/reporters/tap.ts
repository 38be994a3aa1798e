import { printable } from '../printable.js';
import { overviewOf } from '../record/overview.js';
import { isBroken } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import {
  boardRemarks,
  causesOf,
  doubtLines,
  identityOf,
  measurementsOf,
  metaLines,
  placeOf,
  remarksOf,
  titleOf,
} from './phrases.js';

/** Version 13, which every harness reads. A fault outside the tests is a failing point of its own. */
export function render(record: RunRecord): string {
  const { outcome, summary, tests, faults, notices } = overviewOf(record);
  const boards = record.boards.flatMap((board) =>
    [identityOf(board), ...boardRemarks(board)].map((text) => `board ${board.name}: ${text}`),
  );
  return `${[
    'TAP version 13',
    ...[...metaLines(record).map((line) => `meta ${line}`), ...notices, ...boards].map(
      (text) => `# ${printable(text)}`,
    ),
    ...tests.flatMap((test, index) => point(test, index + 1, record.boards.length > 1)),
    ...faults.map((fault, index) => `not ok ${tests.length + index + 1} - run: ${escapeTap(fault)}`),
    `1..${tests.length + faults.length}`,
    `# ${outcome}: ${tally(summary)}`,
  ].join('\n')}\n`;
}

/** The record's own counts, which agree with the test points. */
function tally({ passed, failed, error, skipped, notRun }: RunRecord['summary']): string {
  const rest = Object.entries({ failed, 'in error': error, skipped, 'not run': notRun }).filter(([, n]) => n > 0);
  return [`${passed} passed`, ...rest.map(([word, n]) => `${n} ${word}`)].join(', ');
}

function point(test: TestRecord, number: number, nameBoard: boolean): string[] {
  const broken = isBroken(test);
  const name = `${titleOf(test)}${nameBoard ? ` on ${test.board}` : ''}`;
  const line = `${broken ? 'not ok' : 'ok'} ${number} - ${escapeTap(name)}`;
  if (!broken && test.outcome !== 'passed') {
    const why = `${test.outcome === 'not-run' ? 'not run: ' : ''}${causesOf(test).join('; ')}`;
    return [`${line} # SKIP ${escapeTap(why)}`];
  }
  const notes = [...doubtLines(test), ...measurementsOf(test), ...remarksOf(test)];
  if (!broken && notes.length === 0) return [line];
  const quote = (text: string) => JSON.stringify(printable(text));
  const yaml = [
    `outcome: ${test.outcome}`,
    ...(broken ? [`message: ${quote(causesOf(test).join('; '))}`] : []),
    `at: ${quote(placeOf(test))}`,
    `duration_ms: ${test.durationMs}`,
    ...(broken && test.lastReport ? [`last_report: ${quote(test.lastReport)}`] : []),
    ...(notes.length > 0 ? ['notes:', ...notes.map((note) => `  - ${quote(note)}`)] : []),
  ];
  return [line, ...['---', ...yaml, '...'].map((text) => `  ${text}`)];
}

/** A bare `# TODO` would turn a failure into a pass, and a closing `{` would open a subtest. */
function escapeTap(text: string): string {
  return printable(text)
    .replace(/\{(?=\s*$)/, '\\x7b')
    .replace(/[\\#]/g, '\\$&');
}
