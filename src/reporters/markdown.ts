import { doubtsOf, isBroken } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import type { Headline } from './html-view.js';
import { list, row, text } from './markdown-text.js';
import {
  boardRemarks,
  causesOf,
  doubtLines,
  duration,
  identityOf,
  measurementsOf,
  metaLines,
  placeOf,
  remarksOf,
  titleOf,
} from './phrases.js';
import { caveatOf, type Result, resultOf } from './results.js';
import { type ReportOptions, summaryOf } from './summary.js';

const HEADLINES: Record<Headline, string> = {
  passed: '✅ passed',
  'partly-unchecked': '⚠️ passed, partly unchecked',
  unchecked: '⚠️ unchecked',
  failed: '❌ failed',
  error: '❌ error',
  interrupted: '❌ interrupted',
};

export function render(record: RunRecord, options?: ReportOptions): string {
  const { headline, tally, tests, faults, notices, unchecked, otherFirmware } = summaryOf(record, options);
  const manyBoards = record.boards.length > 1;
  const table = (some: TestRecord[], heading: string, explain: (test: TestRecord) => string[]) =>
    list(
      some,
      (test) => row([[titleOf(test)], [placeOf(test), ...(manyBoards ? [`on ${test.board}`] : [])], explain(test)]),
      ['Test', 'Where', heading],
    );
  const doubtful = tests.filter((test) => doubtsOf(test).length > 0 && resultOf(test) !== 'unchecked');
  const withResult = (wanted: Result) => tests.filter((test) => resultOf(test) === wanted);
  const remarked = record.tests.filter((test) => remarksOf(test).length > 0);
  const measured = tests.filter((test) => measurementsOf(test).length > 0);
  const blocks = [
    `## test-master: ${HEADLINES[headline]}`,
    tally,
    otherFirmware,
    list(metaLines(record), (line) => `- ${text(line)}`),
    ...[unchecked, ...notices].map((notice) => notice && `> **Note:** ${text(notice)}`),
    list(faults, (fault) => `- **Fault:** ${text(fault)}`),
    list(record.boards, (board) => row([[board.name], [identityOf(board), ...boardRemarks(board)]]), [
      'Board',
      'Firmware',
    ]),
    section('Failures', table(tests.filter(isBroken), 'Why', explainFailure)),
    section('Unchecked', table(withResult('unchecked'), 'Why', doubtLines)),
    section('To review', table(doubtful, 'Why', doubtLines)),
    section('Measurements', table(measured, 'What', measurementsOf)),
    folded('Not run', table(withResult('not-run'), 'Why', causesOf)),
    folded('Skipped', table(withResult('skipped'), 'Why', causesOf)),
    folded('Warnings and exception reports', table(remarked, 'What', remarksOf)),
    folded(
      'Passed',
      table(withResult('passed'), 'Time', (test) => [duration(test.durationMs), caveatOf(test) ?? []].flat()),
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
