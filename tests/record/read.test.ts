import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/errors.js';
import { readRecord } from '../../src/record/read.js';
import { board, failed, passed, record, scratch } from './records.js';

const good = record([passed('Ø 10 µm'), failed('hold')]);
const text = JSON.stringify(good, null, 2);

test('a stored record of version 1 still opens', () => {
  const path = 'tests/record/version-1/record.json';
  expect(readRecord(path)).toEqual(JSON.parse(readFileSync(path, 'utf8')));
});

test.each([
  ['UTF-8 with a BOM', Buffer.from(`\ufeff${text}`)],
  ['UTF-16 and CRLF', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
])('a record can be read from %s', (_, bytes) => {
  expect(readRecord(scratch().save('run.json', bytes))).toEqual(good);
});

test('reading a record keeps unknown fields, and keys named __proto__', () => {
  const written = JSON.stringify({ ...good, lab: 7 }).replace('"status":{}', '"status":{"__proto__":1}');
  expect(JSON.stringify(readRecord(scratch().save('run.json', written)))).toBe(written);
});

test.each([
  ['', 'the file is empty'],
  ['{\n  "formatVersion": 1,\n  "outc', 'cut off at line 3, column 8'],
  ['{\n  "formatVersion": 1 2}', 'not JSON at line 2, column 22'],
  [Buffer.from(text, 'latin1'), 'not valid for encoding utf-8'],
  ['null', 'not a run record'],
  [{ t: { send: [] } }, 'not a run record'],
  [{ formatVersion: 2 }, 'version 2, which is newer'],
  [{ ...good, tests: undefined }, 'tests: is missing'],
  [{ ...good, tests: [passed('a', { durationMs: '1' })] }, 'tests[0].durationMs: Invalid input: expected number'],
  [{ ...good, summary: { ...good.summary, failed: 0 } }, 'summary.failed: it says 0, but the tests hold 1'],
  [record([passed('a', { board: 'b\x1b' })]), 'tests[0].board: no board is named "b\\x1b"'],
  [{ ...good, boards: [board(), board()] }, 'two boards are named "a"'],
  [{ ...good, shard: { index: 3, count: 2 } }, 'no shard 3/2'],
  [{ ...good, parts: 'all' }, 'parts: Invalid input'],
  [{ ...good, parts: [{ outcome: 'passed', boards: ['b'] }] }, 'parts: no board is named "b"'],
  [text.replace('"expected": 10', `"expected": ${'['.repeat(1e5)}${']'.repeat(1e5)}`), 'nested too deeply'],
])('a damaged record is refused with the place and the cause (%#)', (content, cause) => {
  const path = scratch().save('run.json', content);
  expect(() => readRecord(path)).toThrow(cause);
  expect(() => readRecord(path)).toThrow(path);
});

test('a missing file and a folder are plain errors', () => {
  const { folder, path } = scratch();
  expect(() => readRecord(path('none.json'))).toThrow('cannot read the run record: no such file or directory');
  expect(() => readRecord(folder)).toThrow('it is a folder');
});

test('a record that is cut anywhere is refused', () => {
  const { save } = scratch();
  const refused = (length) => {
    expect(() => readRecord(save('run.json', text.slice(0, length)))).toThrow(UsageError);
  };
  fc.assert(fc.property(fc.nat(text.length - 1), refused), { seed: 1 });
});
