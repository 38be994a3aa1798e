import { button, html } from '../shared/dom.js';
import { request } from './api.js';
import { complaint, put } from './parts.js';

/** A kept run's HTML report, in a frame on this page, so that Stop and the questions stay on screen. */
export function reportViewer() {
  const element = html('section', { id: 'report', tabindex: -1, 'aria-label': 'Report', hidden: '' });
  const refusal = complaint();

  async function open(id: string): Promise<void> {
    const opener = document.activeElement as HTMLElement | null;
    const route = `runs/${encodeURIComponent(id)}`;
    const close = () => {
      element.hidden = true;
      put(element);
      opener?.focus();
    };
    const frame = html('iframe', { src: 'frame.html', sandbox: 'allow-scripts', title: `The report of run ${id}` });
    const loaded = new Promise((resolve) => frame.addEventListener('load', resolve, { once: true }));
    const buttons = [
      button({}, () => refusal.attempt(save(`${route}/report`, `${id}.html`)), 'Save the report'),
      button({}, () => refusal.attempt(save(route, `${id}.json`)), 'Save the record'),
      button({}, close, 'Close'),
    ];
    put(element, html('div', { class: 'row' }, html('h2', {}, `Run ${id}`), ...buttons), refusal.element, frame);
    element.hidden = false;
    element.focus();
    element.scrollIntoView();
    const filled = Promise.all([request(`${route}/report`).then((response) => response.text()), loaded]);
    // A sandboxed frame has no origin to name.
    frame.hidden = !(await refusal.attempt(filled.then(([text]) => frame.contentWindow?.postMessage(text, '*'))));
  }

  return { element, open };
}

async function save(route: string, name: string): Promise<void> {
  const href = URL.createObjectURL(await (await request(route)).blob());
  html('a', { href, download: name }).click();
  URL.revokeObjectURL(href);
}
