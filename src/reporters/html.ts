import type { BoardRecord, RunRecord } from '../record/schema.js';
import { viewOf } from './html-data.js';
import { badge, escapeMarkup as text } from './markup.js';
import { ownerReport } from './owner-report.js';
import { built, page } from './page.js';
import { boardRemarks, duration, measurementsOf, titleOf } from './phrases.js';
import { isListed, marksOf, resultOf } from './results.js';
import { countResults, type ReportOptions, type Summary, summaryOf, tallyOf } from './summary.js';

const MEASUREMENTS_LISTED = 50;
const RESULTS =
  '<section id="results" aria-label="Results"><noscript>The list of tests needs JavaScript.</noscript></section>';

/** One file that loads nothing. The verdict and the boards are plain HTML, for viewers that block scripts. */
export function render(record: RunRecord, options: ReportOptions = {}): string {
  const isAcceptance = record.boards.some(({ acceptance }) => acceptance);
  const summary = summaryOf(record, options);
  const tests = record.tests.filter((test) => isListed(test, options.verbosity));
  const data = JSON.stringify(viewOf({ ...record, tests })).replaceAll('<', '\\u003c');
  const main = isAcceptance
    ? `<main>${ownerReport(record, summary)}
<details id="details"><summary>Each test in detail, with what was sent and received</summary>${otherFirmwareLine(summary)}${RESULTS}</details></main>`
    : `${header(record, summary)}
<main>
${boards(record.boards, summary)}
${measurements(record, summary)}
${RESULTS}
</main>`;
  const body = `${main}
<script type="application/json" id="view">${data}</script>`;
  return page(`${headlineWords(summary)}: test-master report`, body, built('main.js'));
}

const headlineWords = ({ headline }: Summary) =>
  headline === 'partly-unchecked' ? 'passed, partly unchecked' : headline;

function otherFirmwareLine({ otherFirmware }: Summary): string {
  return otherFirmware ? `<p id="other-firmware" class="muted">${text(otherFirmware)}</p>` : '';
}

function header(record: RunRecord, summary: Summary): string {
  const { headline, tally, tests, faults, notices, unchecked } = summary;
  const { version, startedAt, durationMs, seed, asked } = record;
  const facts = [
    `test-master ${version ?? 'report'}`,
    startedAt?.replace(/T([\d:]+)(\.\d+)?Z$/, ' $1 UTC'),
    durationMs !== undefined && duration(durationMs),
    seed !== undefined && `seed ${seed}`,
    asked?.commit && `suite at ${asked.commit.slice(0, 12)}`,
  ];
  const bar = countResults(tests)
    .filter(([, count]) => count)
    .map(([name, count]) => `<i class="${name}" style="flex:${count}"></i>`);
  return `<header>
<p class="muted">${text(facts.filter(Boolean).join(' · '))}</p>
<h1><span id="verdict" class="${headline}">${headlineWords(summary)}</span> <span>${tally}</span></h1>
${otherFirmwareLine(summary)}
${metaList(record)}
<div class="bar" aria-hidden="true">${bar.join('')}</div>
${faults.map((fault) => `<p class="notice error">${text(fault)}</p>`).join('\n')}
${[unchecked ?? [], notices]
  .flat()
  .map((notice) => `<p class="notice doubt">${text(notice)}</p>`)
  .join('\n')}
</header>`;
}

function metaList({ meta = {} }: RunRecord): string {
  const facts = Object.entries(meta).map(([name, value]) => `<div><dt>${text(name)}</dt><dd>${text(value)}</dd></div>`);
  return facts.length > 0 ? `<dl id="meta">${facts.join('')}</dl>` : '';
}

/** The measurements are never folded away, so that a printed report has them. */
function measurements(record: RunRecord, { tests }: Summary): string {
  const rows = tests.flatMap((test) => {
    const title = `${titleOf(test)}${record.boards.length > 1 ? ` on ${test.board}` : ''}`;
    const lines = measurementsOf(test).map((line) => `<p>${text(line)}</p>`);
    const result = [resultOf(test), ...marksOf(test)].map(badge).join(' ');
    return lines.length > 0
      ? `<tr><th scope="row">${text(title)}</th><td>${lines.join('')}</td><td>${result}</td></tr>`
      : [];
  });
  if (rows.length === 0) return '';
  const more =
    rows.length > MEASUREMENTS_LISTED
      ? `<tr><td colspan="3">${rows.length - MEASUREMENTS_LISTED} more are in the tests below.</td></tr>`
      : '';
  const headings = ['Test', 'Measured', 'Result'].map((name) => `<th scope="col">${name}</th>`);
  return `<div class="card"><table id="measurements" aria-label="Measurements"><thead><tr>${headings.join('')}</tr></thead>
<tbody>${rows.slice(0, MEASUREMENTS_LISTED).join('\n')}${more}</tbody></table></div>`;
}

function boards(list: BoardRecord[], { tests }: Summary): string {
  const rows = list.map((board) => {
    const { name, firmware, build, id, port, simulated, stop } = board;
    const own = tests.filter((test) => test.board === name);
    const cells = [
      `${firmware ?? 'not identified'}${simulated ? ' (simulated)' : ''}`,
      String(build ?? ''),
      id ?? '',
      port,
      tallyOf(own),
    ];
    const remarks = [...(stop?.confirmed ? [`stop confirmed: ${stop.detail}`] : []), ...boardRemarks(board)];
    const more = `<tr class="remarks"><td></td><td colspan="5"><details><summary>Remarks (${remarks.length})</summary>
${remarks.map((remark) => `<p>${text(remark)}</p>`).join('')}</details></td></tr>`;
    return `<tr><th scope="row">${text(name)}</th>${cells.map((cell) => `<td>${text(cell)}</td>`).join('')}</tr>${remarks.length > 0 ? more : ''}`;
  });
  const headings = ['Board', 'Firmware', 'Build', 'Id', 'Port', 'Result'].map((name) => `<th scope="col">${name}</th>`);
  return `<div class="card"><table id="boards" aria-label="Boards"><thead><tr>${headings.join('')}</tr></thead>
<tbody>${rows.join('\n')}</tbody></table></div>`;
}
