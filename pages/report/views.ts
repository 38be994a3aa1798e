import type { TestView, View } from '../../src/reporters/html-view.js';
import { entry } from '../shared/detail.js';
import { badge, button, html, table } from '../shared/dom.js';

/** A way to show the tests that the filter lets through, a page of rows at a time. */
export interface Layout {
  rows: number;
  page(from: number, to: number): HTMLElement;
}

const URGENCY: Record<string, number> = { error: 0, failed: 0, unchecked: 1, 'not-run': 2, passed: 3, skipped: 3 };

/** What needs a look comes first; the rest keeps the order of the run. */
export function list(view: View, tests: TestView[]): Layout {
  const rank = ({ outcome, doubts }: TestView) => Math.min(URGENCY[outcome] ?? 0, doubts.length > 0 ? 1 : 3);
  const sorted = tests.toSorted((a, b) => rank(a) - rank(b));
  return {
    rows: sorted.length,
    page: (from, to) => html('div', {}, ...sorted.slice(from, to).map((test) => entry(view, test))),
  };
}

/** A row is shown whole if any of its cells matches, so that a failure stands beside the other boards' results. */
export function matrix(view: View, tests: TestView[]): Layout {
  const rows = new Map<number, TestView[]>(tests.map(({ row }) => [row, []]));
  for (const test of view.tests) rows.get(test.row)?.push(test);
  return {
    rows: rows.size,
    page: (from, to) =>
      table(
        { class: 'matrix' },
        ['Test', ...view.boards],
        [...rows.values()].slice(from, to).map((results) => matrixRow(view, results)),
      ),
  };
}

function matrixRow(view: View, results: TestView[]): HTMLElement {
  const [first] = results;
  const cell = (test: TestView) =>
    button({ 'aria-haspopup': 'dialog' }, () => showDialog(view, test), ...[test.outcome, ...test.doubts].map(badge));
  return html(
    'tr',
    {},
    html('th', { scope: 'row' }, first?.title, html('small', {}, first?.place)),
    ...view.boards.map((_, board) => html('td', {}, ...results.filter((test) => test.board === board).map(cell))),
  );
}

function showDialog(view: View, test: TestView): void {
  const content = entry(view, test);
  const dialog = html('dialog', { 'aria-label': test.title }, content);
  dialog.append(button({ class: 'close' }, () => dialog.close(), 'Close'));
  dialog.addEventListener('close', () => dialog.remove());
  document.body.append(dialog);
  content.open = true;
  dialog.showModal();
}
