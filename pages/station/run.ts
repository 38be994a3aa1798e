import type { TestView } from '../../src/reporters/html-view.js';
import type { RunView, Verdict } from '../../src/station/view.js';
import { entry } from '../shared/detail.js';
import { button, html } from '../shared/dom.js';
import { keyedList, notices, onChange, type Part, put, timeOf } from './parts.js';

const WORDS: Record<Verdict['headline'], string> = {
  passed: 'PASS',
  'partly-unchecked': 'PASS',
  unchecked: 'UNCHECKED',
  failed: 'FAIL',
  error: 'ERROR',
  interrupted: 'STOPPED',
};

/** How the run is going, and then its verdict. */
export function runStatus(openReport: (id: string) => void): Part {
  const word = html('h2', { id: 'outcome', role: 'status' });
  const [about, tally, remarks] = [
    html('p', { class: 'muted' }),
    html('p', { class: 'large' }),
    html('div', { class: 'stack' }),
  ];
  const bar = html('progress', { 'aria-label': 'Progress' });
  const element = html(
    'section',
    { id: 'run', 'aria-label': 'The run' },
    word,
    html('div', {}, tally, about),
    bar,
    remarks,
  );

  const drawWord = onChange((status?: RunView['status'], outcome?: Verdict['headline']) => {
    const text = outcome ? WORDS[outcome] : status === 'stopping' ? 'Stopping' : status ? 'Running' : 'Ready';
    element.className = `panel ${outcome ? `verdict ${outcome}` : ''}`;
    document.title = `${text}: test-master station`;
    put(word, text);
  });
  const drawText = onChange((counts: string, facts: string) => {
    put(tally, counts);
    put(about, facts);
  });
  const drawRemarks = onChange((id: string, verdict: Verdict | null, notes: string[], alerts: string[]) => {
    const faults = verdict?.faults ?? [];
    const otherNotes = notes.filter((note) => !faults.some((fault) => fault.endsWith(note)));
    put(
      remarks,
      ...notices('error', [...alerts, ...faults]),
      ...notices('doubt', [...(verdict?.notices ?? []), ...otherNotes]),
      !!verdict &&
        html(
          'p',
          {},
          button({}, () => openReport(id), 'Open the report'),
        ),
    );
  });

  return {
    element,
    show({ run, alerts }) {
      drawWord(run?.status, run?.status === 'ended' ? (run.verdict?.headline ?? 'error') : undefined);
      drawText(run ? countsOf(run) : '', run ? factsOf(run) : 'No run since the server started.');
      drawRemarks(run?.id ?? '', run?.verdict ?? null, run?.notes ?? [], alerts);
      bar.hidden = !run || run.status === 'ended';
      [bar.max, bar.value] = [run?.progress.total || 1, run?.progress.done ?? 0];
    },
  };
}

function countsOf({ serial, verdict, progress: { done, failed, total } }: RunView): string {
  const counts = verdict?.tally ?? `${done} of ${total} done${failed > 0 ? `, ${failed} failed` : ''}`;
  return serial ? `Unit ${serial}: ${counts}` : counts;
}

function factsOf({ startedAt, startedBy, stoppedBy }: RunView): string {
  return `Started ${timeOf(startedAt)} by ${startedBy}${stoppedBy ? `, stopped by ${stoppedBy}` : ''}`;
}

/** The failures as they come, each as the report shows it. */
export function failures(): Part {
  const [heading, rows] = [html('h2', {}), html('div', { class: 'card' })];
  const element = html('section', { id: 'failures', hidden: '' }, heading, rows);
  let [id, boards] = ['', ['']];
  const show = keyedList(
    rows,
    ({ row }: TestView) => `${id} ${row}`,
    (test) => ({ element: entry({ boards }, test) }),
  );
  const drawHeading = onChange((shown: number, failed: number) =>
    put(heading, shown < failed ? `Failures: the latest ${shown} of ${failed}` : 'Failures'),
  );
  return {
    element,
    show({ run }) {
      [id, boards] = [run?.id ?? '', run?.boards.map(({ name }) => name) ?? []];
      const { length } = show(run?.failures ?? []);
      element.hidden = length === 0;
      drawHeading(length, run?.progress.failed ?? 0);
    },
  };
}
