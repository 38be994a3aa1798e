import { stripVTControlCharacters as plain } from 'node:util';
import { expect, test } from 'vitest';
import { renderSummary, renderTest } from '../../src/reporters/terminal.js';
import { board, ended, failed, passed, record } from '../record/records.js';

test('the summary ends with every failed test and its place, once however many rounds', () => {
  const rounds = [1, 2, 3].map((round) => failed('arc', { round }));
  const lost = ended('error', 'feed', { line: 9, reason: 'connection lost' });
  expect(plain(renderSummary(record([...rounds, passed('fine'), lost]))).split('\n')).toEqual([
    '',
    'ERROR  1 passed, 3 failed, 1 in error',
    'failed  moves.json:3  arc (round 1) and in 2 more rounds',
    'error  moves.json:9  feed',
    '',
  ]);
});

test('a setup step that succeeds shows only at verbosity 3, and one with a mismatch at 2', () => {
  const step = passed('home', { kind: 'setup' });
  expect([2, 3].map((verbosity) => renderTest(step, { verbosity }).includes('home'))).toEqual([false, true]);
  const warning = 'sr.stat expected 3 (stopped), got 6 (held)';
  for (const warnings of [[], [warning]]) {
    const text = renderTest({ ...step, warnings, mismatches: failed('').checks }, { verbosity: 2 });
    expect(text.split(warning)).toHaveLength(2);
  }
});

test.for(['terminal', 'junit', 'tap', 'markdown', 'html'])('%s says what was left on', async (format) => {
  const { render = renderSummary } = await import(`../../src/reporters/${format}.ts`);
  const run = record([passed('spin')], { boards: [board({ leftOn: ['spindle', 'mist'] })] });
  expect(render(run)).toContain('Left on at the end of the run on a: spindle, mist.');
});
