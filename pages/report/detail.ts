import type { AttemptView, CheckView, TestView } from '../../src/reporters/html-view.js';
import { plots, samplePlot } from '../../src/reporters/plot.js';
import { badge, type Child, disclosure, html, svg, table } from './dom.js';

/** Everything that the record holds of one test on one board. */
export function detail(test: TestView): HTMLElement {
  const earlier = test.attempts.map((attempt, index) =>
    disclosure({ class: 'attempt' }, [`Attempt ${index + 1} `, badge(attempt.outcome), ` ${attempt.duration}`], () =>
      html('div', { class: 'detail' }, ...evidence(attempt)),
    ),
  );
  return html(
    'div',
    { class: 'detail' },
    ...evidence(test),
    ...earlier,
    fact('Tags', test.tags.join(', ')),
    fact('Id', test.id),
  );
}

function evidence(attempt: AttemptView): Child[] {
  const { remarks, checks, trace, wire, stats = [] } = attempt;
  return [
    ...remarks.map((remark) => html('p', { class: 'remark' }, remark)),
    checks.length > 0 && table({ class: 'checks' }, ['Check', 'Expected', 'Actual', 'Result'], checks.map(checkRow)),
    ...stats.map(({ path, words }) => fact(path, words)),
    stats.length > 0 &&
      html(
        'div',
        { class: 'plots' },
        ...stats.map(({ path, samples }) => samplePlot<Node>({ html, svg }, path, samples)),
      ),
    trace.length > 1 && plots<Node>({ html, svg }, trace),
    wire.length > 0 && wireLog(attempt),
    fact('Last report', attempt.lastReport),
    fact('Status', attempt.status),
  ];
}

function checkRow({ path, expected, actual, outcome, note }: CheckView): HTMLElement {
  return html(
    'tr',
    {},
    html('th', { scope: 'row' }, path),
    html('td', {}, expected),
    html('td', { class: outcome === 'passed' ? '' : outcome }, actual),
    html('td', {}, badge(outcome), html('span', { class: 'muted' }, note && ` ${note}`)),
  );
}

function wireLog({ wire, wireOmitted }: AttemptView): HTMLElement {
  const rows = wire.map(([t, dir, data, own]) =>
    html(
      'tr',
      { class: own ? 'muted' : dir },
      html('td', {}, t.toFixed(1)),
      html('td', {}, `${dir === 'tx' ? '→ sent' : '← received'}${own ? ' (runner)' : ''}`),
      html('td', {}, data),
    ),
  );
  const heading = wireOmitted > 0 ? `Line (${wireOmitted} more were left out of the middle)` : 'Line';
  // Focusable, so that the arrow keys scroll it.
  return html(
    'div',
    { class: 'wire', tabindex: 0, role: 'region', 'aria-label': 'Wire' },
    table({}, ['ms', 'Wire', heading], rows),
  );
}

function fact(name: string, value: string): Child {
  return value && html('p', { class: 'fact' }, html('span', { class: 'muted' }, name), html('code', {}, value));
}
