import { escapeMarkup } from './markup.js';

/** A job summary holds 1 MiB, and a report has at most eleven lists. */
const LIST_BYTES = 90_000;
const CELL_LINES = 8;
const LINE_CHARACTERS = 400;

/** As many items as fit, and how many did not. With headings it is a table. */
export function list<T>(items: T[], show: (item: T) => string, headings?: string[]): string {
  if (items.length === 0) return '';
  const lines = headings ? [`| ${headings.join(' | ')} |`, `|${'---|'.repeat(headings.length)}`] : [];
  let bytes = 0;
  for (const [index, item] of items.entries()) {
    const line = show(item);
    bytes += Buffer.byteLength(line) + 1;
    if (bytes > LIST_BYTES)
      return `${lines.join('\n')}\n\n… and ${items.length - index} more. The run record (--json) has them all.`;
    lines.push(line);
  }
  return lines.join('\n');
}

export function row(cells: string[][]): string {
  const cell = (lines: string[]) => {
    const more = lines.length > CELL_LINES ? [`… and ${lines.length - CELL_LINES} more`] : [];
    return [...lines.slice(0, CELL_LINES).map(text), ...more].join('<br>');
  };
  return `| ${cells.map(cell).join(' | ')} |`;
}

/** GitHub has no escape for a mention, an issue number, an emoji or a bare link, so a zero-width space is put into them. */
export function text(raw: string): string {
  const clipped =
    raw.length > LINE_CHARACTERS ? `${raw.slice(0, LINE_CHARACTERS).replace(/\p{Surrogate}$/u, '')}…` : raw;
  return escapeMarkup(clipped)
    .replaceAll('&quot;', '"')
    .replace(/[\\`*[\]~$]|(?<![a-z\d])_|_(?![a-z\d])/gi, '\\$&')
    .replace(/@|#(?=\d)|\bgh-(?=\d)|:(?=\/\/|[\w+-]+:)|www(?=\.)/gi, '$&&#8203;')
    .replaceAll('|', '&#124;');
}
