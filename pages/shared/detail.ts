import type { AttemptView, CheckView, TestView, View } from '../../src/reporters/html-view.js';
import { overlay, plots, samplePlot } from '../../src/reporters/plot.js';
import { badge, type Child, disclosure, html, svg, table } from './dom.js';
import { wireBox, wireTable } from './wire.js';

/** A test's row in a list, which opens to its detail. */
export function entry({ boards }: Pick<View, 'boards'>, test: TestView): HTMLDetailsElement {
  const summary = [
    badge(test.outcome),
    html('span', { class: 'title' }, test.title, ...test.doubts.map(badge), html('small', {}, test.why)),
    html('span', { class: 'muted place' }, test.place),
    html('span', { class: 'muted board' }, boards.length > 1 && boards[test.board]),
    html('span', { class: 'muted time' }, test.duration),
  ];
  return disclosure({ class: 'test' }, summary, () => detail(test));
}

/** Everything that the record holds of one test on one board. */
function detail(test: TestView): HTMLElement {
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
  const { remarks, checks, trace, expectedTrace, wire, stats = [] } = attempt;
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
    expectedTrace
      ? overlay<Node>({ html, svg }, expectedTrace, trace, ['expected', 'actual'])
      : trace.length > 1 && plots<Node>({ html, svg }, trace),
    wire.length > 0 && wireBox(wireTable(wire, attempt.wireOmitted)),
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

function fact(name: string, value: string): Child {
  return value && html('p', { class: 'fact' }, html('span', { class: 'muted' }, name), html('code', {}, value));
}
