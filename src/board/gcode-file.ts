import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { TextDecoder } from 'node:util';
import { LONGEST_LINE_BYTES } from '../protocol/lines.js';

export interface FileLine {
  number: number;
  text: string;
  /** How much of the file has been read. */
  fraction: number;
}

const COMMENTS = /\([^)]*\)?|;.*/g;
/** One firmware or the other acts on these even inside a comment. */
const CONTROLS = /[!~%\x00-\x08\x0b-\x1f\x7f]/g;

/** Reads a text file of any size line by line. Reads are synchronous, so that a skipping clock cannot run ahead. */
export function* linesOf(path: string, longest = LONGEST_LINE_BYTES): Generator<FileLine> {
  const file = openSync(path, 'r');
  try {
    const { size } = fstatSync(file);
    const chunk = Buffer.alloc(64 * 1024);
    let decoder: TextDecoder | undefined;
    let [rest, number, done] = ['', 0, 0];
    for (let count = -1; count !== 0; done += count) {
      count = readSync(file, chunk);
      decoder ??= new TextDecoder({ fffe: 'utf-16le', feff: 'utf-16be' }[chunk.toString('hex', 0, 2)]);
      const text = rest + decoder.decode(chunk.subarray(0, count), { stream: count > 0 });
      // A CR at the end of a chunk may be half of a CR LF.
      const lines = text.split(count > 0 ? /\r\n|\n|\r(?!$)/ : /\r\n|\n|\r/);
      const last = lines.at(-1) ?? '';
      rest = (count > 0 && last.length <= longest) || last === '' ? (lines.pop() ?? '') : '';
      for (const [index, text] of lines.entries()) {
        yield { number: ++number, text, fraction: (done + (count * (index + 1)) / lines.length) / size };
      }
    }
  } finally {
    closeSync(file);
  }
}

/** A file's line as it is safe to send: empty if there is nothing to send, undefined if a control character is left. */
export function sendable(text: string, lineLimit: number): string | undefined {
  const trimmed = text.replace(/\x1a$/, '').trim();
  if (trimmed.startsWith('%')) return '';
  const isJson = trimmed.startsWith('{');
  // From the first comment on, since people nest brackets.
  const defused = isJson ? trimmed : trimmed.replace(/[(;].*/, (comments) => comments.replace(CONTROLS, '_'));
  // TinyG takes a line that is only a comment for a move of no length, and refuses it after an arc.
  if (/^(\((?!\{|msg).*\)|;.*)$/i.test(defused) && !/\)\s*[a-z][-+.\d]/i.test(defused)) return '';
  if (defused.search(CONTROLS) >= 0) return undefined;
  if (isJson || Buffer.byteLength(defused) <= lineLimit) return defused;
  // A comment that holds JSON is a command on g2core.
  return defused.replace(COMMENTS, (comment) => (comment.startsWith('({') ? comment : '')).trim();
}
