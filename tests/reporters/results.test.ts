import { stripVTControlCharacters as plain } from 'node:util';
import { describe, expect, test } from 'vitest';
import * as html from '../../src/reporters/html.js';
import { viewOf } from '../../src/reporters/html-data.js';
import * as junit from '../../src/reporters/junit.js';
import * as markdown from '../../src/reporters/markdown.js';
import * as tap from '../../src/reporters/tap.js';
import { renderRecord, renderTest } from '../../src/reporters/terminal.js';
import { verdictOf } from '../../src/station/verdict.js';
import { board, ended, passed, record } from '../record/records.js';

const terminal = (run, options) => plain(renderRecord(run, options));
const FOR_PEOPLE = Object.entries({ terminal, markdown: markdown.render, html: html.render });

describe('a test for another firmware', () => {
  const skipped = (label, more) => ended('skipped', label, more);
  const run = record([
    passed('feed'),
    skipped('grbl-only', { reason: 'any words', cause: { kind: 'require', key: 'firmware' } }),
    skipped('from-an-old-record', { reason: 'requires firmware "tinyg"; this board has "g2core"' }),
    skipped('older-build', { reason: 'requires fb < 101', cause: { kind: 'require', key: 'fb' } }),
    skipped('marked', { reason: 'requires firmware that homes', cause: { kind: 'marked' } }),
  ]);

  test.for(FOR_PEOPLE)('is counted once in %s, while any other skipped test is listed', ([, render]) => {
    const text = render(run);
    expect(text.split('2 tests for other firmware do not apply here. -v 3 lists them.')).toHaveLength(2);
    expect(text).toContain('1 passed, 2 skipped');
    expect(text).not.toMatch(/grbl-only|from-an-old-record/);
    expect(text).toMatch(/older-build.*marked/s);
  });

  test.for(FOR_PEOPLE)('is listed in %s at -v 3', ([, render]) => {
    expect(render(run, { verbosity: 3 })).toMatch(/grbl-only.*from-an-old-record/s);
  });

  test('is counted at the station', () => {
    expect(verdictOf(run).tally).toBe('1 passed, 2 skipped; 2 for other firmware');
  });

  test('is still a skipped test in JUnit and TAP', () => {
    expect(junit.render(run)).toContain('skipped="4"');
    expect(tap.render(run)).toMatch(/ok 2 - grbl-only # SKIP.*# passed: 1 passed, 4 skipped/s);
  });
});

describe('checks that could not be made', () => {
  const unchecked = { path: 'r.status', expected: 0, outcome: 'unchecked', note: 'replies are off' };
  const none = passed('blind', { checks: [unchecked] });
  const some = passed('half', { checks: [...passed('').checks, unchecked] });
  const head = (result) => plain(renderTest(result, { verbosity: 2 })).split('\n')[0];

  test('a test with no other check does not say PASS', () => {
    expect(head(none)).toMatch(/^UNCHECKED blind +moves.json:3$/);
    expect(viewOf(record([none])).tests[0]).toMatchObject({ outcome: 'unchecked', doubts: [] });
    expect(markdown.render(record([none]))).toMatch(/### Unchecked.*blind(?!.*Passed)/s);
  });

  test('a test with other checks says how many on its own line', () => {
    expect(head(some)).toMatch(/^PASS {2}half +moves.json:3 {2}\(1 of 2 checks unchecked\)$/);
    expect(viewOf(record([some])).tests[0]).toMatchObject({ outcome: 'passed', doubts: ['partly-unchecked'] });
    expect(markdown.render(record([some]))).toMatch(/Passed.*half.*1 of 2 checks unchecked/s);
  });

  test('a test that has no checks says so on its own line', () => {
    expect(head(ended('passed', 'bare'))).toMatch(/^PASS .* {2}\(checks nothing\)$/);
    expect(terminal(record([passed('feed'), ended('passed', 'bare')]))).toContain('2 passed (1 without checks)');
    expect(head(ended('passed', 'waits', { terms: { send: ['until {stat:5}'] } }))).not.toContain('checks nothing');
    expect(head(ended('passed', 'a repeat', { terms: { 'stats.prb.z.range': 0 } }))).not.toContain('checks nothing');
  });

  test.for(FOR_PEOPLE)('the summary of %s does not count the test as passed', ([, render]) => {
    const text = render(record([passed('feed'), none, some]));
    expect(text).toContain('2 passed (1 partly unchecked), 1 unchecked');
    expect(text).toContain('With --strict');
  });

  test('a run that checked nothing does not say that it passed', () => {
    const run = record([none]);
    expect(terminal(run)).toContain('\nUNCHECKED  0 passed, 1 unchecked\n');
    expect(markdown.render(run)).toMatch(/^## test-master: ⚠️ unchecked\n/);
    expect(html.render(run)).toContain('<span id="verdict" class="unchecked">unchecked</span>');
    expect(verdictOf(run)).toMatchObject({ outcome: 'passed', headline: 'unchecked' });
  });

  test('JUnit and TAP agree with the exit code, which is 0 without --strict', () => {
    expect(junit.render(record([none]))).toContain('tests="1" failures="0" errors="0" skipped="0"');
    expect(tap.render(record([none]))).toContain('\nok 1 - blind\n');
  });
});

describe('a board on which no test ran, beside one that passed,', () => {
  const boards = [board(), board({ name: 'spare' })];
  const run = record([passed('feed'), ended('skipped', 'feed', { board: 'spare' })], { boards });
  const station = (shown) => verdictOf(shown).notices.join();

  test.for([...FOR_PEOPLE, ...Object.entries({ junit: junit.render, tap: tap.render, station })])(
    'is named in %s',
    ([, render]) => {
      expect(render(run)).toContain('No test ran on spare.');
      expect(render(record([passed('feed'), passed('feed', { board: 'spare' })], { boards }))).not.toContain(
        'No test ran on',
      );
    },
  );
});
