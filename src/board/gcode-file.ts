import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { TextDecoder } from 'node:util';
import type { Dialect } from '../protocol/driver.js';
import { LONGEST_LINE_BYTES } from '../protocol/split-lines.js';

export interface FileLine {
  number: number;
  text: string;
  /** How much of the file has been read. */
  fraction: number;
}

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

/** A comment after a semicolon, one in brackets (which people nest), or one that is never closed. */
const COMMENT = /;.*|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\([^)]*\)?/g;
/** These print something or end the job, and on g2core JSON in a comment is a command. */
const ACTIVE = /^\((\{|\s*msg|\s*(print|debug|abort)\s*,)/i;

export type Prepared =
  | { kind: 'line'; text: string }
  | { kind: 'nothing to send' }
  /** Outside its comments, the line has a character that the board could take for a real-time command. */
  | { kind: 'unsafe' };

/** Makes a line of a file safe to send. */
export function prepareLine(written: string, dialect: Dialect): Prepared {
  const line = written.replace(/\x1a$/, '').trim();
  if (line.startsWith('%')) return { kind: 'nothing to send' };
  const code = line.startsWith('{') ? line : line.replace(COMMENT, '').trim();
  if (/[!~%\x00-\x08\x0b-\x1f\x7f]/.test(code)) return { kind: 'unsafe' };
  const text = code === line ? line : withSafeComments(code, line, dialect);
  return text === '' ? { kind: 'nothing to send' } : { kind: 'line', text };
}

/** Replaces the characters that would act inside a comment. If the line is too long, plain comments are dropped. */
function withSafeComments(code: string, line: string, { lineLimit, actsInComments }: Dialect): string {
  const defuse = (comment: string) =>
    comment.startsWith('({') ? comment : comment.replace(actsInComments, '_').replace(/(?<=^\(.*)(\(|\)(?!$))/g, '_');
  const comments = (line.match(COMMENT) ?? []).map(defuse);
  const active = comments.filter((comment) => ACTIVE.test(comment));
  // Comments go last, since TinyG ignores what follows one. It also takes a lone comment for a move of no length.
  const whole = [code, ...(code ? comments : active)].join(' ').trim();
  const commands = active.filter((comment) => !/^\(\s*msg/i.test(comment));
  return Buffer.byteLength(whole) <= lineLimit ? whole : [code, ...commands].join(' ').trim();
}
