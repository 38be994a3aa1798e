import { overviewOf } from '../record/overview.js';
import { doubtsOf, isBroken } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { list, row, text } from './markdown-text.js';
import {
  boardRemarks,
  causesOf,
  doubtLines,
  doubtTally,
  duration,
  identityOf,
  measurementsOf,
  metaLines,
  placeOf,
  remarksOf,
  tally,
  titleOf,
} from './phrases.js';

const HEADLINES = { passed: '✅ passed', failed: '❌ failed', error: '❌ error', interrupted: '❌ interrupted' };

export function render(record: RunRecord): string {
  const { outcome, summary, tests, faults, notices } = overviewOf(record);
  const manyBoards = record.boards.length > 1;
  const table = (some: TestRecord[], heading: string, explain: (test: TestRecord) => string[]) =>
    list(
      some,
      (test) => row([[titleOf(test)], [placeOf(test), ...(manyBoards ? [`on ${test.board}`] : [])], explain(test)]),
      ['Test', 'Where', heading],
    );
  const doubtful = tests.filter((test) => doubtsOf(test).length > 0);
  const withOutcome = (wanted: TestRecord['outcome']) => tests.filter((test) => test.outcome === wanted);
  const remarked = record.tests.filter((test) => remarksOf(test).length > 0);
  const measured = tests.filter((test) => measurementsOf(test).length > 0);
  const blocks = [
    `## test-master: ${HEADLINES[outcome]}`,
    `${tally(summary)}${doubtTally(tests)}`,
    list(metaLines(record), (line) => `- ${text(line)}`),
    ...notices.map((notice) => `> **Note:** ${text(notice)}`),
    list(faults, (fault) => `- **Fault:** ${text(fault)}`),
    list(record.boards, (board) => row([[board.name], [identityOf(board), ...boardRemarks(board)]]), [
      'Board',
      'Firmware',
    ]),
    section('Failures', table(tests.filter(isBroken), 'Why', explainFailure)),
    section('To review', table(doubtful, 'Why', doubtLines)),
    section('Measurements', table(measured, 'What', measurementsOf)),
    folded('Not run', table(withOutcome('not-run'), 'Why', causesOf)),
    folded('Skipped', table(withOutcome('skipped'), 'Why', causesOf)),
    folded('Warnings and exception reports', table(remarked, 'What', remarksOf)),
    folded(
      'Passed',
      table(withOutcome('passed'), 'Time', (test) => [duration(test.durationMs)]),
    ),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

function explainFailure(test: TestRecord): string[] {
  const causes = causesOf(test).map((cause) => (test.outcome === 'error' ? `error: ${cause}` : cause));
  return test.lastReport ? [...causes, `last report: ${test.lastReport}`] : causes;
}

function section(title: string, body: string): string {
  return body && `### ${title}\n\n${body}`;
}

function folded(title: string, body: string): string {
  return body && `<details><summary>${title}</summary>\n\n${body}\n\n</details>`;
}
