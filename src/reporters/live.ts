import kleur from 'kleur';
import { printable } from '../printable.js';
import type { RunRecord } from '../record/schema.js';
import { counts } from '../record/summary.js';
import type { RunEvent } from '../runner/context.js';
import type { ReportOptions } from './summary.js';
import { renderBoard, renderNote, renderSummary, renderTest, type TestView } from './terminal.js';

export interface Screen {
  write(text: string): void;
  /** For what ends a run. */
  alert(text: string): void;
  /** Replaces the line that a terminal shows below the rest. */
  progress(text: string): void;
}

export interface LiveView extends Pick<TestView, 'namesBoard' | 'rerun'>, ReportOptions {
  /** How many tests are to run. */
  total: number;
}

/** Shows a run as it happens. */
export function liveReporter(screen: Screen, view: LiveView) {
  let [done, failed] = [0, 0];
  let label = '';
  const progress = (more = '') =>
    screen.progress(`${done}/${view.total}${failed > 0 ? `, ${failed} failed` : ''}  ${label}${more}`);
  const say = (text: string) => view.verbosity === 0 || screen.write(text);

  return {
    onEvent(event: RunEvent): void {
      const who = view.namesBoard ? `${event.board.name}: ` : '';
      if (event.type === 'connected') say(renderBoard(event.board));
      else if (event.type === 'notice') say(renderNote('note', who + event.text));
      else if (event.type === 'exception')
        say(renderNote('exception', `${who}${JSON.stringify(event.body)} arrived while no test was running`));
      else if (event.type === 'halted') screen.alert(renderError(who + event.reason));
      else if (event.type === 'progress') progress(`: ${jobProgress(event)}`);
      else if (event.type === 'started') {
        label = event.label;
        progress();
      } else {
        const { test, result } = event;
        const text = renderTest(result, { ...view, ...test.expect, verbosity: test.verbosity });
        done += Number(counts(result));
        failed += Number(result.outcome === 'failed');
        if (text) screen.write(text);
      }
    },

    finish(record: RunRecord): void {
      screen.progress('');
      for (const { name, stop } of record.boards) {
        const who = view.namesBoard ? `${name}: ` : '';
        if (stop?.confirmed) say(`${kleur.yellow('stopped')}  ${printable(who + stop.detail)}\n`);
        else if (stop) screen.alert(renderUnconfirmed(who + stop.detail));
      }
      if (record.reason) screen.alert(renderError(record.reason));
      screen.write(renderSummary(record, view));
    },
  };
}

/** `part.nc line 1200, 40%, about 2 min 5 s left` */
export function jobProgress({
  file,
  lines,
  fraction,
  secondsLeft,
}: Omit<Extract<RunEvent, { type: 'progress' }>, 'type' | 'board'>): string {
  const where = `${file} line ${lines}, ${Math.floor(fraction * 100)}%`;
  if (secondsLeft === undefined) return where;
  const minutes = Math.floor(secondsLeft / 60);
  return `${where}, about ${minutes > 0 ? `${minutes} min ` : ''}${secondsLeft % 60} s left`;
}

export function renderUnconfirmed(detail: string): string {
  return `${kleur.bgRed().white().bold('STOP NOT CONFIRMED')}  ${printable(detail)}. Check the machine: it may still be moving, and its spindle may be on.\n`;
}

/** Our own messages may span lines. */
export function renderError(message: string): string {
  return `${kleur.red().bold('error:')} ${message.split('\n').map(printable).join('\n')}\n`;
}
