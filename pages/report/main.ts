// The script of the HTML report. `npm run build` bundles it, and src/reporters/html.ts puts it into the file.
import type { TestView, View } from '../../src/reporters/html-view.js';
import { button, html } from '../shared/dom.js';
import { list, matrix } from './views.js';

const PAGE_ROWS = 200;
const KINDS = [
  'all',
  'failed',
  'error',
  'not-run',
  'flaky',
  'marginal',
  'unchecked',
  'partly-unchecked',
  'without-checks',
  'passed',
  'skipped',
  'setup',
];

const view: View = JSON.parse(document.getElementById('view')?.textContent ?? '');
const state = { kind: 'all', layout: 'Tests', page: 0 };

const search = html('input', { type: 'search', placeholder: 'Filter by text  ( / )', 'aria-label': 'Filter by text' });
const content = html('div', { class: 'card' });
const status = html('span', { role: 'status', class: 'muted' });
const previous = button({}, () => turn(-1), 'Previous');
const next = button({}, () => turn(1), 'Next');

/** As in the summary, a setup step counts only where it went wrong. */
function isOfKind({ outcome, doubts, setup }: TestView, kind: string): boolean {
  if (kind === 'setup') return setup;
  if (setup && outcome !== 'failed' && outcome !== 'error') return false;
  return kind === 'all' || kind === outcome || doubts.includes(kind);
}

function holds({ title, place, board, why, tags, id }: TestView, words: string[]): boolean {
  const text = [title, place, view.boards[board], why, ...tags].join(' ').toLowerCase();
  return words.every((word) => text.includes(word)) || id.toLowerCase() === words.join(' ');
}

function show(page = 0): void {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const tests = view.tests.filter((test) => isOfKind(test, state.kind) && holds(test, words));
  const layout = (state.layout === 'Matrix' ? matrix : list)(view, tests);
  const from = page * PAGE_ROWS;
  const to = Math.min(from + PAGE_ROWS, layout.rows);
  state.page = page;
  content.replaceChildren(layout.page(from, to));
  content.hidden = layout.rows === 0;
  status.textContent = layout.rows === 0 ? 'No test matches.' : `${from + 1} to ${to} of ${layout.rows}`;
  previous.hidden = page === 0;
  next.hidden = to === layout.rows;
}

function turn(pages: number): void {
  show(state.page + pages);
  content.querySelector<HTMLElement>('summary, button')?.focus();
}

/** Radio buttons, which the browser already works by keyboard. */
function choice(name: 'kind' | 'layout', title: string, options: [value: string, count?: number][]): HTMLElement {
  const labels = options.map(([value, count]) => {
    const input = html('input', { type: 'radio', name, value, autocomplete: 'off' });
    input.checked = state[name] === value;
    input.addEventListener('change', () => {
      state[name] = value;
      show();
    });
    return html(
      'label',
      {},
      input,
      value.replace('-', ' '),
      count !== undefined && html('b', { class: value }, ` ${count}`),
    );
  });
  return html('div', { role: 'radiogroup', 'aria-label': title }, ...labels);
}

const counts = KINDS.map((kind): [string, number] => [kind, view.tests.filter((test) => isOfKind(test, kind)).length]);
const controls = html(
  'div',
  { class: 'controls' },
  choice('layout', 'View', [['Tests'], ['Matrix']]),
  choice(
    'kind',
    'Filter by outcome',
    counts.filter(([kind, count]) => count > 0 || kind === 'all'),
  ),
  search,
);
document
  .getElementById('results')
  ?.append(controls, content, html('nav', { 'aria-label': 'Pages' }, status, previous, next));

search.addEventListener('input', () => show());
document.addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === search) return;
  event.preventDefault();
  search.focus();
});
show();
