import { describe, expect, it } from 'vitest';
import { aTest, load, loadClean } from './files.js';

const A = aTest('a');

describe('the size limits for test files', () => {
  const nested = (levels: number) => `{t: {send: ["x"]}, r: ${'{a:'.repeat(levels - 1)}1${'}'.repeat(levels)}`;
  const chain = (levels: number, line: (next: string) => string, last: string) =>
    Object.fromEntries(
      Array.from({ length: levels + 1 }, (_, n) => [`${n}.json`, n < levels ? line(`${n + 1}.json`) : last]),
    );
  const once = (next: string) => `# include ${next}\n`;

  it('allow what is just within them', () => {
    expect(loadClean(nested(64)).tests).toHaveLength(1);
    expect(loadClean(chain(32, once, A)).tests).toHaveLength(1);
    expect(loadClean(A.padEnd(16 * 2 ** 20)).tests).toHaveLength(1);
  });

  it.each([
    ['16 MiB', () => A.padEnd(16 * 2 ** 20 + 1)],
    ['64 levels', () => nested(65)],
    ['64 levels', () => `{a:${'['.repeat(1e6)}`],
    ['32 levels', () => chain(33, once, A)],
    ['a million tests', () => aTest('a', { repeat: 1_000_001 })],
    ['a million tests', () => aTest('a', { each: { x: { $range: [0, 1e9] }, y: { $range: [0, 1e300] } } })],
    ['a million tests', () => chain(9, (next) => once(next).repeat(10), A)],
    ['a million tests', () => ({ 'm.cfg': 'a.json\na.json', 'a.json': aTest('a', { repeat: 600_000 }) })],
    ['four million objects', () => chain(30, (next) => once(next).repeat(2), '')],
    ['512 MiB', () => aTest('${x}'.repeat(1000), { each: { x: { $range: [1, 900_000] } } })],
  ])('refuse more than %s', (limit, files) => {
    const { diagnostics, tests } = load(files());
    expect(diagnostics).toMatchObject([{ code: 'over-limit', message: expect.stringContaining(limit) }]);
    expect(tests).toEqual([]);
  });

  it('refuse a binary file', () => {
    const png = Buffer.from('89504e470d0a1a0a0000000d49484452000000100000001008060000001ff3ff61', 'hex');
    expect(load({ 'a.json': png }).diagnostics).toMatchObject([{ message: expect.stringContaining('binary') }]);
  });

  it('cap the number of errors that are listed', () => {
    expect(load('{t:1}\n'.repeat(20_000)).diagnostics).toHaveLength(10_001);
  });
});
