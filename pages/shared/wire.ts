import type { AttemptView } from '../../src/reporters/html-view.js';
import { html, table } from './dom.js';

export function wireTable(wire: AttemptView['wire'], omitted = 0): HTMLElement {
  const rows = wire.map(([t, dir, data, own]) =>
    html(
      'tr',
      { class: own ? 'muted' : dir },
      html('td', {}, t.toFixed(1)),
      html('td', {}, `${dir === 'tx' ? '→ sent' : '← received'}${own ? ' (runner)' : ''}`),
      html('td', {}, data),
    ),
  );
  const heading = omitted > 0 ? `Line (${omitted} more were left out of the middle)` : 'Line';
  return table({}, ['ms', 'Wire', heading], rows);
}

/** Focusable, so that the arrow keys scroll it. */
export function wireBox(...content: Node[]): HTMLElement {
  return html('div', { class: 'wire', tabindex: 0, role: 'region', 'aria-label': 'Wire' }, ...content);
}
