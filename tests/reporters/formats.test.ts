import fc from 'fast-check';
import { marked } from 'marked';
import { SaxesParser } from 'saxes';
import { Parser } from 'tap-parser';
import { describe, expect, test } from 'vitest';
import { printable } from '../../src/printable.js';
import { mergeRecords } from '../../src/record/merge.js';
import { render as html } from '../../src/reporters/html.js';
import { render as json } from '../../src/reporters/json.js';
import { render as junit } from '../../src/reporters/junit.js';
import { render as markdown } from '../../src/reporters/markdown.js';
import { render as tap } from '../../src/reporters/tap.js';
import { board, doubtful, ended, failed, passed, record, shard } from '../record/records.js';

/** The elements of each name, with their attributes. It throws on XML that is not well formed. */
function parseJunit(run) {
  const elements = { testsuites: [], testcase: [], failure: [], error: [], skipped: [] };
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => elements[name]?.push(attributes));
  parser.write(junit(run)).close();
  return elements;
}

function parseTap(run) {
  const events = Parser.parse(tap(run), { strict: true });
  const of = (wanted) => events.filter(([kind]) => kind === wanted).map(([, value]) => value);
  expect([...of('extra'), ...of('child')]).toEqual([]);
  return { points: of('assert'), result: of('complete')[0] };
}

const mixed = record([
  passed('home', { kind: 'setup' }),
  passed('feed'),
  failed('hold', { lastReport: '{"sr":{"stat":6}}' }),
  ended('skipped', 'probe', { reason: 'needs a probe' }),
  ended('error', 'arc', { reason: 'connection lost' }),
  ended('not-run', 'dwell'),
]);

const NASTY = [
  'a # TODO later',
  'a \\# SKIP',
  'opens {',
  'x\nok 9\nBail out!',
  '\x00\x18\x1b[31m\x9b\u202e\ud800\uffff',
  '</script><img src=x onerror=alert(1)> ]]> &amp; "q"',
  'a | b \\| c `d` *e* _f_ ~~g~~ $h$',
  '[link](http://example.com) ![i](x) www.example.com a@example.com @team #12 :tada:',
];

const saying = (words) =>
  record(
    [
      failed(words, { board: words, file: words, reason: words, lastReport: words, warnings: [words] }),
      ended('skipped', words, { board: words, reason: words }),
    ],
    { boards: [board({ name: words, port: words, id: words, simulated: true, fault: words })] },
  );

function forAnyText(check) {
  const piece = fc.oneof(
    fc.constantFrom(...NASTY),
    fc.string({ unit: 'binary', maxLength: 4 }),
    fc.string({ maxLength: 6 }),
  );
  const texts = fc.tuple(piece, piece).map((pieces) => pieces.join(''));
  fc.assert(
    fc.property(
      texts.filter((words) => words.trim() !== ''),
      check,
    ),
    { seed: 7, numRuns: 200, examples: NASTY.map((words) => [words]) },
  );
}

describe('JUnit', () => {
  test('has a case for each test, and counts that agree', () => {
    const { testsuites, testcase, failure, error, skipped } = parseJunit(mixed);
    expect(testsuites).toMatchObject([{ tests: '5', failures: '1', errors: '1', skipped: '2' }]);
    expect(testcase.map(({ name }) => name)).toEqual(['feed', 'hold', 'probe', 'arc', 'dwell']);
    expect([...failure, ...error, ...skipped].map(({ message }) => message)).toEqual([
      'sr.stat expected 3 (stopped), got 6 (held)',
      'connection lost',
      'needs a probe',
      'not run: no reason given',
    ]);
  });

  test('names a class so that Jenkins, which cuts at the last dot, keeps the file and the board', () => {
    const tests = [passed('x', { file: 'v1.2/feeds.json', board: '10.0.0.5' }), passed('x', { file: 'a.inc' })];
    const { testcase } = parseJunit(record(tests, { boards: [board(), board({ name: '10.0.0.5' })] }));
    expect(testcase.map(({ classname }) => classname)).toEqual(['v1_2.feeds on 10_0_0_5', 'a_inc on a']);
  });

  test('gives no two cases one name', () => {
    const tests = [failed('x'), passed('x'), passed('x (2)'), passed('x', { board: 'b' })];
    const { testcase } = parseJunit(record(tests, { boards: [board(), board({ name: 'b' })] }));
    expect(new Set(testcase.map(({ classname, name }) => `${classname} ${name}`)).size).toBe(4);
  });

  test('keeps any text as text', () => {
    forAnyText((words) => {
      const { testcase, failure } = parseJunit(saying(words));
      expect([testcase[1].name, failure[0].message]).toEqual([printable(words), printable(words)]);
    });
  });
});

describe('TAP', () => {
  test('has a point for each test, and says why one failed', () => {
    const { points, result } = parseTap(mixed);
    expect(result).toMatchObject({ ok: false, count: 5, fail: 2, skip: 2 });
    expect(points[1].diag).toMatchObject({
      message: 'sr.stat expected 3 (stopped), got 6 (held)',
      at: 'moves.json:3',
      last_report: '{"sr":{"stat":6}}',
    });
  });

  test('keeps any text as text', () => {
    forAnyText((words) => {
      const { points, result } = parseTap(saying(words));
      expect(result).toMatchObject({ ok: false, count: 3, fail: 2, skip: 1, todo: 0, bailout: false });
      expect(points[0].name.replace('\\x7b', '{')).toBe(printable(words).trim());
      expect(points[0].diag.last_report).toBe(printable(words));
    });
  });
});

describe('Markdown', () => {
  const tags = (run) => marked.parse(markdown(run)).match(/<\/?\w+/g);

  test('puts the cause beside the test', () => {
    expect(markdown(mixed)).toContain('1 passed, 1 failed, 1 in error, 1 skipped, 1 not run');
    expect(markdown(mixed)).toContain('| hold | moves.json:3 | sr.stat expected 3 (stopped), got 6 (held)<br>');
  });

  test('keeps any text as text', () => {
    const plain = tags(saying('plain'));
    forAnyText((words) => {
      expect(tags(saying(words))).toEqual(plain);
      expect(markdown(saying(words))).not.toMatch(/@\w|(?<!&)#\d|:tada:|\x1b/);
    });
  });

  test('fits a job summary with 10,000 long failures, and says what it left out', () => {
    const long = '|日'.repeat(300);
    const many = (make) =>
      Array.from({ length: 10_000 }, () => make(long, { reason: long, warnings: [long], flaky: true }));
    const summary = markdown(record([...many(failed), ...many(passed)]));
    expect(Buffer.byteLength(summary)).toBeLessThan(2 ** 20);
    expect(summary).toContain('10000 failed');
    expect(summary).toMatch(/… and 99\d\d more/);
  });
});

test('JSON reads back the same, and holds no raw control character', () => {
  forAnyText((words) => {
    expect(JSON.parse(json(saying(words)))).toEqual(saying(words));
    expect(json(saying(words))).not.toMatch(/[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]/);
  });
});

describe('no report looks green', () => {
  const fine = [passed('one')];
  const unconfirmed = { stop: { confirmed: false, detail: 'no answer' } };

  test.each([
    ['a reason', record(fine, { outcome: 'failed', reason: 'a hook timed out' }), 'a hook timed out'],
    ['a fault', record(fine, { boards: [board({ fault: 'unplugged' })] }), 'unplugged'],
    ['an unconfirmed stop', record(fine, { boards: [board(unconfirmed)] }), 'stop not confirmed'],
    ['an interrupt', record(fine, { outcome: 'interrupted' }), 'interrupted'],
    ['a bare outcome', record(fine, { outcome: 'error' }), 'no reason given'],
    ['a missing shard', mergeRecords([shard(1, 3), shard(3, 3)]), 'shard 2/3 is missing'],
    ['tests not run', record([...fine, ended('not-run', 'two')]), 'did not run'],
    ['no test run', record([ended('skipped', 'one')]), 'No test ran'],
    ['a failed check in a passed test', record([failed('one', { outcome: 'passed' })]), 'got 6 (held)'],
    ['a failed setup step', record([ended('failed', 'home', { kind: 'setup', reason: 'timed out' })]), 'timed out'],
    ['an unchecked check under --strict', record([{ ...doubtful[2], outcome: 'failed' }]), 'unchecked'],
  ])('with %s', (_, run, words) => {
    const { failure, error, testsuites } = parseJunit(run);
    expect(failure.length + error.length).toBe(1);
    expect(Number(testsuites[0].failures) + Number(testsuites[0].errors)).toBe(1);
    expect(parseTap(run).result.ok).toBe(false);
    expect(markdown(run)).toMatch(/^## test-master: ❌/);
    expect(html(run)).toMatch(/<title>(failed|error|interrupted)/);
    for (const render of [junit, tap, markdown]) expect(render(run)).toContain(words);
  });
});

test.each([
  ['a pass', record([passed('one')])],
  ['a setup step with a mismatch', record([failed('home', { kind: 'setup', outcome: 'passed' }), passed('one')])],
  ['a shard with no files', record([], { shard: { index: 2, count: 2 }, boards: [] })],
])('%s is green', (_, run) => {
  expect(parseJunit(run).testsuites).toMatchObject([{ failures: '0', errors: '0' }]);
  expect(parseTap(run).result.ok).toBe(true);
  expect(markdown(run)).toMatch(/^## test-master: ✅ passed/);
});

test.each(Object.entries({ junit, tap, markdown, html }))(
  '%s names what makes a pass less than certain',
  (_, render) => {
    const report = render(record(doubtful, { replayed: true, boards: [board({ simulated: true })] }));
    for (const words of ['was simulated', 'was replayed', 'flaky: passed', 'marginal: sr.vel', 'unchecked: r.status']) {
      expect(report).toContain(words);
      expect(render(record([passed('one')]))).not.toContain(words);
    }
  },
);
