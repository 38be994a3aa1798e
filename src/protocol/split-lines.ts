import { ReadlineParser } from '@serialport/parser-readline';

export const LONGEST_LINE_BYTES = 64 * 1024;

/**
 * Cuts a byte stream into lines, each with its ending and one character per byte.
 * Of a line beyond the limit only the start is kept, and handed to `overflow`.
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
        // The parser has no limit of its own, so its line is ended for it.
        discarding = true;
        feed(Buffer.concat([chunk.subarray(start, end - 1), Buffer.from('\n')]), (raw) => overflow(raw.slice(0, 60)));
      }
      if (lineFeed >= 0) [length, discarding] = [0, false];
      start = end;
    }
  };
}

/** TinyG echoes a lone CR and starts its reply right behind it. */
function splitAtReturns(raw: string): string[] {
  return raw.includes('\r') ? raw.split(/(?<=[^\r\x11\x13]\r)(?![\r\n\x11\x13])/) : [raw];
}
