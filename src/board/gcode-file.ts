// Reads a G-code file line by line, and makes each line safe to send.

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { TextDecoder } from 'node:util';
import type { Dialect } from '../protocol/driver.js';
import { LONGEST_LINE_BYTES } from '../protocol/split-lines.js';

export interface FileLine {
  number: number;
  text: string;
  /** How much of the file has been read, from 0 to 1. */
  fraction: number;
}

/**
 * Reads a text file of any size. It reads synchronously, because the simulator's clock would skip ahead during a wait.
 */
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

/** A comment: after a semicolon, in brackets (nested up to three deep), or after a bracket that is never closed. */
const COMMENT = /;.*|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\([^)]*\)?/g;
/** Comments that do something: they print a message or end the job. On g2core, JSON in a comment is a command. */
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
  // Comments go last, because TinyG ignores all that follows one. A plain comment with no code is dropped, because
  // TinyG takes it for a move of zero length.
  // Test: "the words between the comments of a G-code file are sent".
  const whole = [code, ...(code ? comments : active)].join(' ').trim();
  const commands = active.filter((comment) => !/^\(\s*msg/i.test(comment));
  return Buffer.byteLength(whole) <= lineLimit ? whole : [code, ...commands].join(' ').trim();
}
