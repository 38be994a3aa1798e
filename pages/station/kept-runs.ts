import { type KeptRun, type KeptRuns, OUTCOMES } from '../../src/station/view.js';
import { badge, button, html, table } from '../shared/dom.js';
import { request } from './api.js';
import { complaint, form, onChange, type Part, put, timeOf } from './parts.js';

export function keptRuns(openReport: (id: string) => void): Part & { refresh(): void } {
  const serial = html('input', { type: 'search', placeholder: 'Serial number', 'aria-label': 'Find by serial number' });
  const options = OUTCOMES.map((outcome) => html('option', {}, outcome));
  const outcome = html(
    'select',
    { 'aria-label': 'Find by outcome' },
    html('option', { value: '' }, 'any outcome'),
    ...options,
  );
  const [rows, pages, refusal] = [html('div', { class: 'card' }), html('nav', { 'aria-label': 'Pages' }), complaint()];
  const search = form({ class: 'row', role: 'search' }, () => turnTo([]), serial, outcome);
  const element = html('section', { id: 'kept' }, html('h2', {}, 'Earlier runs'), search, refusal.element, rows, pages);

  /** Where each page before this one ends. */
  let ends: number[] = [];
  let [isAsking, isStale] = [false, false];

  /** One request at a time, however fast a scanner types. */
  async function refresh(): Promise<void> {
    isStale = true;
    if (isAsking) return;
    isAsking = true;
    while (isStale) {
      isStale = false;
      await refusal.attempt(load());
    }
    isAsking = false;
  }

  function turnTo(earlier: number[]): void {
    ends = earlier;
    void refresh();
  }

  async function load(): Promise<void> {
    const offset = ends.at(-1) ?? 0;
    const query = new URLSearchParams({ serial: serial.value, offset: String(offset) });
    if (outcome.value) query.set('outcome', outcome.value);
    const { runs, total }: KeptRuns = await (await request(`runs?${query}`)).json();
    const end = offset + runs.length;
    put(rows, table({}, ['Outcome', 'Unit', 'Started', 'By', 'Result', 'Report'], runs.map(rowOf)));
    rows.hidden = runs.length === 0;
    const wasTurned = pages.contains(document.activeElement);
    put(
      pages,
      html('span', { class: 'muted' }, total === 0 ? 'None found.' : `${offset + 1} to ${end} of ${total}`),
      offset > 0 && button({}, () => turnTo(ends.slice(0, -1)), 'Newer'),
      end < total && button({}, () => turnTo([...ends, end]), 'Older'),
    );
    if (wasTurned) rows.querySelector('button')?.focus();
  }

  function rowOf({ id, headline, serial, startedAt, startedBy, tally, faults }: KeptRun): HTMLElement {
    const cells = [
      [badge(headline)],
      [serial ?? ''],
      [startedAt ? timeOf(startedAt) : id],
      [startedBy ?? ''],
      [tally, html('small', {}, faults.at(-1))],
      [button({ 'aria-label': `Open the report of ${serial ?? id}` }, () => openReport(id), 'Open')],
    ];
    return html('tr', {}, ...cells.map((cell) => html('td', {}, ...cell)));
  }

  search.addEventListener('input', () => turnTo([]));
  const follow = onChange((_lastEnded: string | false) => void refresh());
  return { element, refresh, show: ({ run }) => follow(run?.status === 'ended' && run.id) };
}
