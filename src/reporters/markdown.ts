import { overviewOf } from '../record/overview.js';
import { doubtsOf, isBroken } from '../record/results.js';
import type { RunRecord, TestRecord } from '../record/schema.js';
import { escapeMarkup } from './markup.js';
import {
  boardRemarks,
  causesOf,
  doubtLines,
  doubtTally,
  duration,
  identityOf,
  placeOf,
  remarksOf,
  tally,
  titleOf,
} from './phrases.js';

/** A job summary holds 1 MiB, and a report has at most eight lists. */
const LIST_BYTES = 100_000;
const CELL_LINES = 8;
const LINE_CHARACTERS = 400;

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
  const blocks = [
    `## test-master: ${HEADLINES[outcome]}`,
    `${tally(summary)}${doubtTally(tests)}`,
    ...notices.map((notice) => `> **Note:** ${text(notice)}`),
    list(faults, (fault) => `- **Fault:** ${text(fault)}`),
    list(record.boards, (board) => row([[board.name], [identityOf(board), ...boardRemarks(board)]]), [
      'Board',
      'Firmware',
    ]),
    section('Failures', table(tests.filter(isBroken), 'Why', explainFailure)),
    section('To review', table(doubtful, 'Why', doubtLines)),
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

/** As many items as fit, and how many did not. With headings it is a table. */
function list<T>(items: T[], show: (item: T) => string, headings?: string[]): string {
  if (items.length === 0) return '';
  const lines = headings ? [`| ${headings.join(' | ')} |`, `|${'---|'.repeat(headings.length)}`] : [];
  let bytes = 0;
  for (const [index, item] of items.entries()) {
    const line = show(item);
    bytes += Buffer.byteLength(line) + 1;
    if (bytes > LIST_BYTES) return `${lines.join('\n')}\n\n… and ${items.length - index} more, in the run record.`;
    lines.push(line);
  }
  return lines.join('\n');
}

function row(cells: string[][]): string {
  const cell = (lines: string[]) => {
    const more = lines.length > CELL_LINES ? [`… and ${lines.length - CELL_LINES} more`] : [];
    return [...lines.slice(0, CELL_LINES).map(text), ...more].join('<br>');
  };
  return `| ${cells.map(cell).join(' | ')} |`;
}

/** No escape stops a mention, an issue number, an emoji or a bare link, so a zero-width space breaks those. */
function text(raw: string): string {
  const clipped =
    raw.length > LINE_CHARACTERS ? `${raw.slice(0, LINE_CHARACTERS).replace(/\p{Surrogate}$/u, '')}…` : raw;
  return escapeMarkup(clipped)
    .replaceAll('&quot;', '"')
    .replace(/[\\`*[\]~$]|(?<![a-z\d])_|_(?![a-z\d])/gi, '\\$&')
    .replace(/@|#(?=\d)|\bgh-(?=\d)|:(?=\/\/|[\w+-]+:)|www(?=\.)/gi, '$&&#8203;')
    .replaceAll('|', '&#124;');
}
