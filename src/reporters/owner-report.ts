import { runNotices } from '../record/overview.js';
import { partsOf } from '../record/parts.js';
import { groupBy, hasFailed, isBroken } from '../record/results.js';
import type { BoardRecord, Measurement, RunRecord, Sheet, TestRecord } from '../record/schema.js';
import type { Headline } from './html-view.js';
import { badge, escapeMarkup as text } from './markup.js';
import { causesOf, counted, duration, identityOf, titleOf } from './phrases.js';
import { marksOf, resultOf } from './results.js';
import type { Summary } from './summary.js';

// The page that is filed with a machine. It is plain HTML, so that it prints, and shows where scripts are blocked.

const VERDICTS: Record<Headline, string> = {
  passed: 'Passed',
  'partly-unchecked': 'Passed',
  unchecked: 'Unchecked',
  failed: 'Failed',
  error: 'Not completed',
  interrupted: 'Stopped',
};
const SOURCES: Record<string, string> = {
  board: "the board's setting",
  confirmed: "the board's setting, confirmed",
  given: 'given with --var',
  operator: 'given by the operator',
};
const META_NAMES: Record<string, string> = { serial: 'Serial number', startedBy: 'Started by' };

/** The first screen, and the list of checks. */
export function ownerReport(record: RunRecord, summary: Summary): string {
  const { headline, tally, tests, faults } = summary;
  const reservations = summary.reservations || (headline === 'partly-unchecked' ? 'with unchecked checks' : '');
  const notices = [
    ...faults.map((fault) => notice('error', fault)),
    ...runNotices(record).map((one) => notice('doubt', one)),
  ];
  const machines = record.boards.map((board) => {
    const own = tests.filter((test) => test.board === board.name);
    return machine(record, board, own);
  });
  return `<div id="acceptance"><header>
<h1><span id="verdict" class="${reservations ? 'doubt' : headline}">${VERDICTS[headline]}${reservations && ` ${reservations}`}</span>
<span>Machine acceptance: ${tally}</span></h1>
${facts(record)}
${notices.join('\n')}
</header>
${machines.join('\n')}</div>`;
}

const notice = (kind: string, words: string) => `<p class="notice ${kind}">${text(words)}</p>`;

function facts({ meta = {}, startedAt, durationMs, version, boards }: RunRecord): string {
  const given = Object.entries({ serial: 'none given', ...meta });
  const rows = [
    ...given.map(([name, value]) => [Object.hasOwn(META_NAMES, name) ? META_NAMES[name] : name, value]),
    ['Controller', boards.length === 1 ? boards.map(identityOf).join() : undefined],
    ['Date', startedAt?.replace(/T(\d+:\d+).*Z$/, ' $1 UTC')],
    ['Tested by', `test-master ${version ?? ''}${durationMs === undefined ? '' : `, in ${duration(durationMs)}`}`],
  ];
  const items = rows.flatMap(([name = '', value]) =>
    value ? `<div><dt>${text(name)}</dt><dd>${text(value)}</dd></div>` : [],
  );
  return `<dl id="meta">${items.join('')}</dl>`;
}

function machine(record: RunRecord, board: BoardRecord, tests: TestRecord[]): string {
  const heading = record.boards.length > 1 ? `<h2>${text(identityOf(board))}</h2>` : '';
  const sheet = board.acceptance;
  if (!sheet) return `${heading}${notice('error', 'No acceptance check was made on this board.')}`;
  const failures = tests.filter(isBroken).flatMap((test) => whyFailed(test).map((why) => ({ test, why })));
  const remarks = sheet.remarks.filter((remark) => !failures.some(({ why }) => why === remark));
  const selection = selectionOf(record, board);
  const leftOut = [sheet.leftOut.length > 0 && `Not checked: ${sheet.leftOut.join('; ')}.`, selection].filter(Boolean);
  const notices = [
    ...failures.map(
      ({ test, why }) => `<p class="notice error"><b>Failed: ${text(titleOf(test))}.</b> ${text(why)}</p>`,
    ),
    ...remarks.map((remark) => notice('doubt', remark)),
    leftOut.length > 0 ? notice('doubt', leftOut.join(' ')) : '<p class="muted">Nothing was left out.</p>',
  ];
  return `<section>${heading}
<div class="notices">${notices.join('\n')}</div>
<div class="sheet">${settings(sheet)}${measurements(sheet)}</div>
${checklist(tests)}${(board.warnings ?? []).map((warning) => `<p class="muted">${text(warning)}</p>`).join('')}</section>`;
}

/** The note of an acceptance check explains the failure. The values are shown only in the details. */
function whyFailed(test: TestRecord): string[] {
  const notes = test.checks.flatMap((check) => (check.outcome !== 'passed' && check.note) || []);
  const isExplained = notes.length > 0 && test.checks.filter(hasFailed).every(({ note }) => note);
  return test.cause?.phase !== undefined && test.reason ? [test.reason] : isExplained ? notes : causesOf(test);
}

function selectionOf(record: RunRecord, { name }: BoardRecord): string | undefined {
  const { selection, leftOut = [] } = partsOf(record).find(({ boards }) => boards.includes(name))?.asked ?? {};
  const flags = [
    selection?.grep !== undefined && `--grep ${selection.grep}`,
    ...(selection?.tags ?? []).map((tag) => `--tag ${tag}`),
    ...(selection?.skipTags ?? []).map((tag) => `--skip-tag ${tag}`),
    ...(selection?.lines ?? []),
    selection?.files && 'the files that were picked',
    selection?.failed && '--failed',
  ].filter(Boolean);
  if (leftOut.length === 0) return undefined;
  // `accept` adds this flag by itself on the simulator.
  const cause =
    flags.join() === '--skip-tag operator'
      ? 'Nobody answered the questions, which'
      : `The selection (${flags.join(', ')})`;
  return `${cause} left out ${counted(leftOut.length, 'test')}.`;
}

/** A table with a column for each axis. A row is its heading and its cells, all as markup. */
function byAxis(id: string, title: string, { sizes }: Sheet, rows: string[][]): string {
  const headings = [title, ...sizes.map(({ axis }) => text(axis))].map((name) => `<th scope="col">${name}</th>`);
  const body = rows.map(
    ([name, ...cells]) => `<tr><th scope="row">${name}</th>${cells.map((cell) => `<td>${cell}</td>`).join('')}</tr>`,
  );
  return `<div class="card"><table id="${id}"><thead><tr>${headings.join('')}</tr></thead><tbody>${body.join('\n')}</tbody></table></div>`;
}

function rowsOf<Item extends { name: string; axis: string }>(
  { sizes }: Sheet,
  items: Item[],
  heading: (row: [Item, ...Item[]]) => string,
  cell: (item: Item) => string,
): string[][] {
  return [...groupBy(items, ({ name }) => [name]).values()].map((row) => [
    heading(row),
    ...sizes.map(({ axis }) => {
      const item = row.find((one) => one.axis === axis);
      return item ? cell(item) : '<span class="muted">–</span>';
    }),
  ]);
}

function settings(sheet: Sheet): string {
  const { sizes } = sheet;
  if (sizes.length === 0) return '';
  const source = (from: string) => (Object.hasOwn(SOURCES, from) ? String(SOURCES[from]) : from);
  // FluidNC's names differ only in the axis.
  const keys = (row: Sheet['settings']) => [
    ...new Set(row.map(({ key }) => key.replace(/^\/axes\/\w\//, '').replace(' and ', '/'))),
  ];
  const rows = [
    ['Size', ...sizes.map(({ size, from }) => `<b>${size} mm</b><small>${text(source(from))}</small>`)],
    [
      'Travelled',
      ...sizes.map(({ travelled }) => (travelled === undefined ? '<span class="muted">–</span>' : `${travelled} mm`)),
    ],
    ...rowsOf(
      sheet,
      sheet.settings,
      (row) => `${text(row[0].name)} <span class="key">${text(keys(row).join(' '))}</span>`,
      ({ value, triedUpTo }) =>
        `${text(value)}${triedUpTo === undefined ? '' : `<small class="doubt">tested up to ${triedUpTo}</small>`}`,
    ),
  ];
  return byAxis('settings', 'Sizes and settings', sheet, rows);
}

function measurements(sheet: Sheet): string {
  if (sheet.measurements.length === 0) return '<p class="muted">Nothing was measured.</p>';
  const rows = rowsOf(sheet, sheet.measurements, ([{ name }]) => text(name), measured);
  return byAxis('measurements', 'Measured, with tolerances', sheet, rows);
}

/** A failure is marked in words too, for a print in black and white. */
function measured({ value, unit, min, max, outcome }: Measurement): string {
  const limits = min === undefined ? `at most ${max}` : min === -max ? `±${max}` : `${min} to ${max}`;
  const mark = outcome === 'failed' ? ' failed' : '';
  return `<b class="${outcome}">${value.toFixed(3)} ${text(unit)}${mark}</b><small>${limits} ${text(unit)}</small>`;
}

function checklist(tests: TestRecord[]): string {
  const items = tests.map((test) => {
    const why = test.outcome === 'skipped' && test.reason ? `<small>${text(test.reason)}</small>` : '';
    const result = resultOf(test);
    const shown = (result === 'passed' && marksOf(test).at(-1)) || result;
    return `<li>${badge(shown)}<span>${text(titleOf(test))}${why}</span></li>`;
  });
  return `<h2>Checks</h2><ul class="checklist">${items.join('\n')}</ul>`;
}
