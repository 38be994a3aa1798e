import type { RunView } from '../../src/station/view.js';
import { button, html } from '../shared/dom.js';
import { request } from './api.js';
import { onChange, type Part, put } from './parts.js';

const DEADLINE_MS = 3000;

type Line = [kind: string, text: string];

/** The Stop button, and what came of it. It is tried even while the server seems lost. */
export function stopControl(): Part {
  const status = html('div', { id: 'stop-status', role: 'status' });
  const stop = button({ id: 'stop', accesskey: 's' }, press, 'Stop');
  const draw = onChange((lines: Line[]) =>
    put(status, ...lines.map(([kind, text]) => html('p', { class: kind }, text))),
  );
  let run: RunView | null = null;
  /** The result of pressing Stop on this page. It is shown until the run's status changes. */
  let pressed: Line[] = [];
  const forget = onChange((_id?: string, _status?: string) => {
    pressed = [];
  });

  async function press(): Promise<void> {
    try {
      const { stopping } = await (await request('stop', {}, AbortSignal.timeout(DEADLINE_MS))).json();
      pressed = stopping ? [] : [['muted', 'No run is in progress, so nothing was sent.']];
    } catch (error) {
      pressed = [['alarm', `STOP NOT DELIVERED. ${(error as Error).message} Use the machine's emergency stop.`]];
    }
    draw([...pressed, ...linesOf(run)]);
  }

  return {
    element: html('div', { class: 'stopping' }, status, stop),
    show(state, you) {
      run = state.run;
      stop.disabled = you.role !== 'operator';
      forget(run?.id, run?.status);
      draw([...pressed, ...linesOf(run)]);
    },
  };
}

/** A confirmed stop of one board says nothing about another board. */
function linesOf(run: RunView | null): Line[] {
  if (!run) return [];
  const { boards, status, stoppedBy } = run;
  const stops = boards.flatMap(({ name, stop }) => (stop ? { ...stop, name } : []));
  const unconfirmed = stops.filter(({ confirmed }) => !confirmed);
  if (unconfirmed.length > 0) {
    return [['alarm', `STOP NOT CONFIRMED on ${unconfirmed.map(({ name }) => name).join(', ')}. Check the machine.`]];
  }
  if (status === 'stopping') return [['doubt', 'Stopping…']];
  if (stops.length === boards.length) return [['passed', 'Stop confirmed']];
  const others = boards.filter(({ stop }) => !stop).map(({ name }) => name);
  const confirmed: Line[] =
    stops.length > 0 ? [['passed', `Stop confirmed on ${stops.map(({ name }) => name).join(', ')}`]] : [];
  const unsent: Line = [
    'doubt',
    `No stop was sent to ${others.join(', ')}: its run had not started, or had already ended.`,
  ];
  return stoppedBy ? [...confirmed, unsent] : confirmed;
}
