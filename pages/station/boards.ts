import type { Point } from '../../src/reporters/html-view.js';
import { plots } from '../../src/reporters/plot.js';
import type { BoardView } from '../../src/station/view.js';
import { html, svg } from '../shared/dom.js';
import { wireBox, wireTable } from '../shared/wire.js';
import { keyedList, notices, onChange, type Part, put } from './parts.js';

const READINGS = { posx: 'X', posy: 'Y', posz: 'Z', posa: 'A', vel: 'Velocity' } as const;

export function boards(): Part {
  const element = html('div', { id: 'live-boards', class: 'stack' });
  let id = '';
  const list = keyedList(element, ({ name }: BoardView) => `${id} ${name}`, boardPanel);
  const idle = html('p', { class: 'muted' });
  element.append(idle);
  return {
    element,
    show({ run, menu }) {
      id = run?.id ?? '';
      idle.hidden = run !== null;
      put(idle, `${menu.ports.join(', ') || 'The board'}: connected only during a run.`);
      const panels = list(run?.boards ?? []);
      for (const [index, board] of run?.boards.entries() ?? []) panels[index]?.show(board, run?.status === 'ended');
    },
  };
}

function boardPanel({ name }: BoardView) {
  const [head, readings, drawing] = [
    html('div', { class: 'stack' }),
    html('dl', { class: 'readings' }),
    html('div', {}),
  ];
  const wire = wireBox();
  const element = html('section', { class: 'panel board-panel', 'aria-label': name }, head, readings, drawing, wire);

  const drawHead = onChange((identity: string | null, test: string | null, stop: BoardView['stop'], ended: boolean) =>
    put(
      head,
      html('h2', {}, name, html('small', {}, identity ?? (ended ? 'not identified' : 'connecting…'))),
      html(
        'p',
        { class: ended ? 'muted' : 'large current' },
        ended ? 'Not connected. This is the last known state.' : (test ?? ''),
      ),
      ...(stop
        ? notices(stop.confirmed ? 'muted' : 'error', [`Stop ${stop.confirmed ? '' : 'not '}confirmed: ${stop.detail}`])
        : []),
    ),
  );
  const drawReadings = onChange((state: string | null, position: Point) => {
    const reading = (key: string, title: string, value: string) =>
      html('div', {}, html('dt', { class: key }, title), html('dd', { 'data-reading': key }, value));
    const known = Object.entries(READINGS).map(([key, title]) => {
      const value = position[key as keyof typeof READINGS];
      return value !== undefined && reading(key, title, value.toFixed(key === 'vel' ? 0 : 3));
    });
    put(readings, reading('state', 'State', state ?? 'unknown'), ...known);
  });
  const drawPath = onChange((path: Point[], position: Point) =>
    put(drawing, path.length > 0 && plots<Node>({ html, svg }, [...path, position])),
  );
  const drawWire = onChange((lines: BoardView['wire']) => {
    put(wire, wireTable(lines));
    wire.scrollTop = wire.scrollHeight;
  });

  return {
    element,
    show({ identity, test, stop, state, position, path, wire: lines }: BoardView, ended: boolean) {
      drawHead(identity, test, stop, ended);
      drawReadings(state, position);
      drawPath(path, position);
      // The log does not scroll while someone is reading earlier lines.
      const isRead = wire.matches(':focus, :hover') && wire.scrollHeight - wire.scrollTop - wire.clientHeight > 4;
      if (!isRead) drawWire(lines);
    },
  };
}
