import { readFileSync } from 'node:fs';

/** A record's text, which is UTF-8 or, as PowerShell's `>` writes it, UTF-16. */
export function recordText(path: string): string {
  const bytes = readFileSync(path);
  const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
  // As a stream, so that a file that ends inside a character is reported as cut off.
  return new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: true });
}
