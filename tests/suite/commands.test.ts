import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import kleur from 'kleur';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { check } from '../../src/commands/check.js';
import { list } from '../../src/commands/list.js';
import { loadForRun } from '../../src/commands/load.js';
import { UsageError } from '../../src/errors.js';
import { folderWith } from '../support/folder.js';
import { aTest } from './files.js';

kleur.enabled = false;
const printed = { stdout: '', stderr: '' };
const file = (text: string) => [join(folderWith({ 'a.json': text }), 'a.json')];
const SETUP = aTest('setup', { setup: true });

beforeEach(() => {
  for (const stream of ['stdout', 'stderr'] as const) {
    printed[stream] = '';
    vi.spyOn(process[stream], 'write').mockImplementation((text) => {
      printed[stream] += text;
      return true;
    });
  }
});
afterEach(() => vi.restoreAllMocks());

describe('the check command', () => {
  it.each([
    [aTest('a'), true, 0, '1 test in 1 file: 0 errors, 0 warnings'],
    [aTest('a', { nope: 1 }), false, 0, '0 errors, 1 warning'],
    [aTest('a', { nope: 1 }), true, 2, '0 errors, 1 warning'],
    [aTest('a', { delay: 'x' }), false, 2, '1 error, 0 warnings'],
  ])('on %s, with --strict %s, exits %i', async (text, strict, code, summary) => {
    expect(await check(file(text), { strict })).toBe(code);
    expect(printed.stdout).toContain(summary);
  });

  it('prints only JSON under --json', async () => {
    await check(file('\n {t: 1}'), { json: true });
    expect(JSON.parse(printed.stdout)).toMatchObject({
      errors: 1,
      diagnostics: [{ severity: 'error', code: 'wrong-type', line: 2, column: 3, frame: '1 |\n2 |  {t: 1}\n  |   ^' }],
    });
  });
});

describe('the list command', () => {
  const text = `${SETUP}${aTest('a\x1b[2J', { tags: ['x'] })}# SKIP later\n${aTest('b')}`;

  it('prints the tests as JSON', async () => {
    expect(await list(file(text), { json: true })).toBe(0);
    expect(JSON.parse(printed.stdout).tests).toMatchObject([
      { line: 1, kind: 'setup', skipped: false },
      { id: expect.any(String), file: expect.stringMatching(/a\.json$/), kind: 'test', tags: ['x'] },
      { line: 4, label: 'b', skipped: true, reason: 'SKIP later' },
    ]);
  });

  it('prints the tests as readable text', async () => {
    await list(file(text), {});
    expect(printed.stdout.replace(/^.*a\.json/gm, '')).toBe(
      ':1  setup  (setup)\n:2  a\\x1b[2J  (@x)\n:4  b  (skipped: SKIP later)\n1 test, 1 setup step, 1 skipped\n',
    );
  });

  it('accepts a file with no tests, but not a selection that matches nothing', async () => {
    expect(await list(file(''), {})).toBe(0);
    await expect(list(file(text), { grep: 'nothing' })).rejects.toThrow('matches no test');
  });
});

describe('loading the test files for a run', () => {
  it('prints the errors and refuses to run', async () => {
    await expect(loadForRun(file(`${aTest('a')}# include gone.json`), {})).rejects.toThrow(UsageError);
    expect(printed.stderr).toMatch(/a\.json:2:1: error cannot find "gone\.json"/);
  });

  it('only counts warnings, but prints those about a skipped tag', async () => {
    const paths = file(aTest('home', { setup: true, tags: ['motion'] }) + aTest('a', { nope: 1 }));
    expect(await loadForRun(paths, { skipTag: ['motion'] })).toMatchObject({ warnings: 2 });
    expect(printed.stderr.match(/\[[a-z-]+\]/g)).toEqual(['[kept-despite-tag]']);
  });

  it.each(['', SETUP, `# SKIP\n${aTest('a')}`, '{t: {before: ["M5"]}}'])('finds nothing to run in %j', async (text) => {
    await expect(loadForRun(file(text), {})).rejects.toThrow('no test to run');
  });

  it('reads --var as JSON or else as text', async () => {
    const paths = file(aTest('a', {}, { r: { all: ['${a}', '${b}', '${c}', '${d}'] } }));
    const { plan } = await loadForRun(paths, { var: ['a=1.5', 'b=x=y', 'c="2"', 'd='] });
    expect(plan.suites[0].tests[0].expect.r).toEqual({ all: [1.5, 'x=y', '2', ''] });
  });

  it.each([{ var: ['a'] }, { var: ['=1'] }, { grep: '(' }, { failed: 'gone.json' }])('refuses %j', async (flags) => {
    await expect(loadForRun(file(aTest('a')), flags)).rejects.toThrow(UsageError);
  });

  it('selects the failures of a record again, with the same random values', async () => {
    const paths = file(aTest('${v}', { each: { v: { $random: [0, 1e9] } }, repeat: 3 }));
    const { plan } = await loadForRun(paths, {});
    const earlier = plan.suites[0].tests;
    const tests = ['failed', 'passed', 'error'].map((outcome, index) => {
      const { id, file, line, label, kind } = earlier[index];
      return {
        id,
        file,
        line,
        label,
        kind,
        outcome,
        board: 'b',
        durationMs: 0,
        checks: [],
        status: {},
        exceptions: [],
        warnings: [],
      };
    });
    const boards = [{ name: 'b', port: 'sim', firmware: 'g2core', build: 1, id: '', simulated: true }];
    const summary = { passed: 1, failed: 1, skipped: 0, error: 1, notRun: 0 };
    const failed = `${paths[0]}.run`;
    writeFileSync(
      failed,
      JSON.stringify({ formatVersion: 1, outcome: 'failed', seed: plan.seed, boards, summary, tests }),
    );
    expect((await loadForRun(paths, { failed })).plan.suites[0].tests).toEqual([earlier[0], earlier[2]]);
  });
});
