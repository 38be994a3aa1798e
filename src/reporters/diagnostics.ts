import kleur from 'kleur';
import { printable } from '../printable.js';
import type { Diagnostic } from '../suite/text/diagnostic.js';

const MOST_FRAMES = 200;
const WIDTH = 110;

/** Each diagnostic with its code frame, include chain and suggested fix. After 200 errors or warnings, each gets only one line. */
export function renderDiagnostics(diagnostics: readonly Diagnostic[]): string {
  const counts = { error: 0, warning: 0 };
  return diagnostics
    .map((diagnostic) => {
      const { severity, code, message, file, line, column, includedFrom, mend } = diagnostic;
      const paint = severity === 'error' ? kleur.red : kleur.yellow;
      const place = file === undefined ? '' : `${safe([file, line, column].filter(Boolean).join(':'))}: `;
      const head = `${kleur.bold(place)}${paint(severity)} ${safe(message)} ${kleur.dim(`[${code}]`)}\n`;
      if (++counts[severity] > MOST_FRAMES) return head;
      const details = [
        ...codeFrame(diagnostic),
        ...includedFrom.map((from) => kleur.dim(`from ${safe(from.file)}:${from.line}`)),
        ...(mend ? [`${kleur.cyan('fix:')} ${safe(mend)}`] : []),
      ];
      return `${head}${details.map((detail) => `  ${detail}\n`).join('')}\n`;
    })
    .join('');
}

/** The numbered lines, cut to a window around the column, and a caret under it. */
export function codeFrame({ excerpt = [], line = 1, column = 1 }: Diagnostic): string[] {
  const last = excerpt.at(-1);
  if (last === undefined) return [];
  const start = column > WIDTH ? column - WIDTH / 2 : 0;
  const cut = (text: string, end: number) =>
    (start > 0 ? '...' : '') + printable(text.slice(start, end).replaceAll('\t', '  '));
  const gutter = (label: number | '') => `${String(label).padStart(String(line).length)} |`;
  const rows = excerpt.map((text, index) => {
    const more = text.length > start + WIDTH ? '...' : '';
    return `${gutter(line - excerpt.length + 1 + index)} ${cut(text, start + WIDTH)}${more}`.trimEnd();
  });
  return [...rows, `${gutter('')} ${' '.repeat(cut(last, column - 1).length)}^`];
}

const safe = (text: string) => printable(text.length > 2000 ? `${text.slice(0, 2000)}...` : text);
