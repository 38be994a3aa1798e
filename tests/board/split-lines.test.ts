import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { lineSplitter } from '../../src/protocol/split-lines.js';

describe('splitting the input into lines', () => {
  const split = (chunks) => {
    const found = [];
    const feed = lineSplitter(
      (line) => found.push(line),
      (start) => found.push(`overflow ${start.length}`),
    );
    for (const chunk of chunks) feed(Buffer.from(chunk, 'latin1'));
    return found;
  };

  it('keeps every byte, wherever the chunks end', () => {
    const chunks = fc.array(fc.string({ unit: fc.constantFrom(...'a{\n\r\x11\xff') }));
    fc.assert(
      fc.property(chunks, (parts) => {
        expect(split([...parts, '\n']).join('')).toBe(`${parts.join('')}\n`);
        expect(split([...parts, '\n'])).toEqual(split([`${parts.join('')}\n`]));
      }),
      { seed: 1 },
    );
  });

  it('separates an echo that ends in CR from the reply after it', () => {
    expect(split(['{fv:n}\r{"r":1}\r\n'])).toEqual(['{fv:n}\r', '{"r":1}\r\n']);
  });

  it('keeps a line of 64 KiB, and reports a longer one once', () => {
    const long = `${'x'.repeat(65_535)}\n`;
    expect(split([long, long, ...Array(200).fill('y'.repeat(1000)), '\nnext\n'])).toEqual([
      long,
      long,
      'overflow 60',
      'next\n',
    ]);
  });
});
