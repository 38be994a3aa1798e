// Cuts the bytes from a board into lines.

import { ReadlineParser } from '@serialport/parser-readline';

export const LONGEST_LINE_BYTES = 64 * 1024;

/**
 * Returns a function that takes chunks of bytes. It calls `line` for each line, with the line's ending and one
 * character for each byte. For a line over the limit, it calls `overflow` with the start of the line, and drops the
 * rest.
 */
export function lineSplitter(line: (raw: string) => void, overflow: (start: string) => void): (chunk: Buffer) => void {
  const parser = new ReadlineParser({ delimiter: '\n', includeDelimiter: true, encoding: 'latin1' });
  let length = 0;
  let discarding = false;

  const feed = (bytes: Buffer, deliver: (raw: string) => void) => {
    parser.write(bytes);
    const raw: string | null = parser.read();
    if (raw !== null) deliver(raw);
  };

  return (chunk) => {
    for (let start = 0; start < chunk.length; ) {
      const lineFeed = chunk.indexOf(0x0a, start);
      const end = lineFeed < 0 ? chunk.length : lineFeed + 1;
      length += end - start;
      if (length <= LONGEST_LINE_BYTES) feed(chunk.subarray(start, end), (raw) => splitAtReturns(raw).forEach(line));
      else if (!discarding) {
        // The parser has no length limit, so we end the line to make it empty its buffer.
        discarding = true;
        feed(Buffer.concat([chunk.subarray(start, end - 1), Buffer.from('\n')]), (raw) => overflow(raw.slice(0, 60)));
      }
      if (lineFeed >= 0) [length, discarding] = [0, false];
      start = end;
    }
  };
}

/**
 * With echo on, TinyG echoes a CR that has no LF, and starts its reply directly after it. So a CR ends a line too.
 * Test: "separates an echo that ends in CR from the reply after it".
 */
function splitAtReturns(raw: string): string[] {
  return raw.includes('\r') ? raw.split(/(?<=[^\r\x11\x13]\r)(?![\r\n\x11\x13])/) : [raw];
}
