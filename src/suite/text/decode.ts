import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { relative, sep } from 'node:path';
import { messageOf } from '../../errors.js';

/** A file's text, with LF line ends. */
export interface Source {
  path: string;
  /** As shown to people. */
  file: string;
  text: string;
  lineStarts: number[];
  /** Where a file that was taken for Windows-1252 looks like something else. */
  garbledAt?: number;
}

export interface Place {
  source: Source;
  offset: number;
}

const MOST_BYTES = 16 * 1024 * 1024;
/** What other scripts' code pages, and UTF-8 with a stray byte, look like in Windows-1252. */
const GARBLED = /[^\0-\x7f]{5}|[ÂÃ][\xa0-\xbf]|â€|\ufffd/;

export function shown(path: string, from = '.'): string {
  return relative(from, path).replaceAll(sep, '/') || '.';
}

export function readSource(path: string): Source | { code: 'unreadable-file' | 'over-limit'; message: string } {
  const file = shown(path);
  const refuse = (why: string) => ({ code: 'unreadable-file' as const, message: `${file} ${why}` });
  try {
    const stats = statSync(path);
    // Reading a device or a pipe could block for ever.
    if (!stats.isFile()) return refuse(stats.isDirectory() ? 'is a folder, not a file' : 'is not a regular file');
    if (stats.size > MOST_BYTES) return { code: 'over-limit', message: `${file} is larger than the limit of 16 MiB` };
    const { text, guessed } = decode(readFileSync(path));
    if (isBinary(text)) return refuse('is a binary file, not text');
    const garbledAt = guessed ? GARBLED.exec(text)?.index : undefined;
    return { path, file, text, lineStarts: lineStarts(text), garbledAt };
  } catch (error) {
    return refuse(`cannot be read: ${messageOf(error)}`);
  }
}

/** Tests of the firmware's control characters may hold a few raw ones, but never NUL. */
function isBinary(text: string): boolean {
  const start = text.slice(0, 4096);
  const controls = start.match(/[\x01-\x08\x0e-\x1f\ufffd]/g)?.length ?? 0;
  return text.includes('\0') || controls > 2 + start.length / 20;
}

function decode(bytes: Buffer): { text: string; guessed: boolean } {
  const encoding = wideEncoding(bytes);
  let text = bytes.toString('utf8');
  const guessed = !encoding && !isUtf8(bytes);
  if (encoding || guessed) {
    // Loaded only when needed. Node 20's own Windows-1252 decoder is wrong.
    const iconv: typeof import('iconv-lite') = createRequire(import.meta.url)('iconv-lite');
    text = iconv.decode(text.startsWith('\ufeff') ? bytes.subarray(3) : bytes, encoding ?? 'windows-1252');
  }
  // DOS tools end a file with Ctrl-Z.
  if (text.endsWith('\x1a')) text = text.slice(0, -1);
  return { text: text.replace(/^\ufeff+/, '').replace(/\r(\r?\n)?/g, '\n'), guessed };
}

/** By the byte-order mark, or else by the zero bytes that ASCII characters have in UTF-16. */
function wideEncoding(bytes: Buffer): string | undefined {
  const mark = bytes.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') return 'utf-32';
  if (/^(fffe|feff)/.test(mark)) return 'utf-16';
  if (!bytes.includes(0)) return undefined;
  const zeros = (parity: number) => bytes.subarray(0, 1024).filter((byte, at) => !byte && at % 2 === parity).length;
  const enough = Math.min(bytes.length, 1024) / 8;
  if (zeros(1) > enough) return 'utf-16le';
  return zeros(0) > enough ? 'utf-16be' : undefined;
}

function lineStarts(text: string): number[] {
  const starts = [0];
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) starts.push(at + 1);
  return starts;
}

/** Counted from 1. */
export function lineOf({ source: { lineStarts }, offset }: Place): number {
  let [low, high] = [1, lineStarts.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((lineStarts[middle] ?? 0) > offset) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function positionOf(place: Place): { file: string; line: number; column: number; excerpt: string[] } {
  const { file, text, lineStarts } = place.source;
  const line = lineOf(place);
  const textOf = (line: number) => text.slice(lineStarts[line - 1], (lineStarts[line] ?? text.length + 1) - 1);
  const excerpt = line > 1 ? [textOf(line - 1), textOf(line)] : [textOf(line)];
  return { file, line, column: place.offset - (lineStarts[line - 1] ?? 0) + 1, excerpt };
}
