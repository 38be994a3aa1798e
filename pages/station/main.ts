// The script of the station page. `npm run build` bundles it, and src/station/page-files.ts serves it.
import type { Holder, State } from '../../src/station/view.js';
import { html } from '../shared/dom.js';
import { hasKey, takeKeyFromAddress, useKey } from './api.js';
import { boards } from './boards.js';
import { follow } from './follow.js';
import { keptRuns } from './kept-runs.js';
import { form, notices, onChange, put } from './parts.js';
import { questions } from './questions.js';
import { reportViewer } from './report.js';
import { failures, runStatus } from './run.js';
import { startForm } from './start.js';
import { stopControl } from './stop.js';

const report = reportViewer();
const [stop, kept] = [stopControl(), keptRuns(report.open)];
const parts = [questions(), runStatus(report.open), startForm(), failures(), boards(), kept];

const who = html('small', {});
const lostBanner = html('p', { id: 'lost', class: 'alarm', role: 'alert', hidden: '' });
const title = html('h1', {}, 'test-master station', who);
const warning = html(
  'p',
  { id: 'no-e-stop' },
  'This Stop button is not an emergency stop. Keep the machine’s emergency stop within reach.',
);
const main = html('main', { hidden: '' }, ...parts.map(({ element }) => element), report.element);
document.body.append(html('header', {}, title, stop.element, warning, lostBanner), main);

const drawWho = onChange(({ name, role }: Holder) => put(who, role === 'viewer' ? `${name}: can only watch` : name));

function show(state: State, you: Holder): void {
  if (main.inert) kept.refresh();
  [main.hidden, main.inert, lostBanner.hidden] = [false, false, true];
  drawWho(you);
  for (const part of [stop, ...parts]) part.show(state, you);
}

function lost(why: string): void {
  [main.inert, lostBanner.hidden] = [true, false];
  const text = `${why} This page is out of date, and the machine may be moving. Trying again…`;
  if (lostBanner.textContent !== text) put(lostBanner, text);
}

function askForKey(): void {
  const input = html('input', { id: 'key', type: 'password', autocomplete: 'current-password', required: '' });
  const enter = () => {
    useKey(input.value);
    location.reload();
  };
  const refused = 'The key is wrong or was removed. A key that the server printed works only until that server stops.';
  const panel = form(
    { class: 'panel' },
    enter,
    // A browser's password store wants a name beside it.
    html('input', { autocomplete: 'username', value: 'station', hidden: '' }),
    ...notices('error', hasKey() ? [refused] : []),
    html('label', { for: 'key' }, 'Your access key, or the address that the server printed'),
    html('div', { class: 'row' }, input, html('button', { class: 'primary' }, 'Enter')),
  );
  main.replaceWith(html('main', {}, panel));
  lostBanner.hidden = true;
  document.title = 'test-master station';
  put(who);
  input.focus();
}

takeKeyFromAddress();
addEventListener('hashchange', () => takeKeyFromAddress() && location.reload());
void (hasKey() ? follow({ show, lost }) : Promise.resolve()).then(askForKey);
