import { describe, expect, it } from 'vitest';
import { G2, t } from '../support/bench.js';
import { boardOnPty, cli, eventually, inTerminal, readJson, start } from '../support/cli.js';
import { folderWith, writeFiles } from '../support/folder.js';

const OK = { status: 0 };

describe('run --step', () => {
  it('waits before each test, and can skip and quit', async () => {
    const board = await boardOnPty(G2);
    const folder = folderWith({ 'a.json': ['(one)', '(two)', '(three)'].map((line) => t(line, { r: OK })) });
    const terminal = inTerminal(['-p', board.path, 'a.json', '--step', '--json', 'run.out'], folder);
    for (const [label, keys] of [
      ['one', '\r'],
      ['two', 's\r'],
      ['three', 'q\r'],
    ]) {
      await terminal.see(new RegExp(`Next: \\(${label}\\).*quits`));
      expect(board.heard()).not.toContain(label);
      terminal.type(keys);
    }
    expect(await terminal.exit()).toBe(130);
    expect(readJson(folder, 'run.out').tests.map(({ outcome }) => outcome)).toEqual(['passed', 'skipped', 'not-run']);
  });
});

describe('run --debug', () => {
  const objects = [t('{xvm:n}', { r: { xvm: 654 }, fail: 'hard' }), t('G21', { r: OK })];

  it.each([
    ['retry', '{xvm:654}\r.retry\r', 0, ['passed', 'passed']],
    ['go on', '.go\r', 1, ['failed', 'passed']],
    ['quit', '.quit\r', 1, ['failed', 'not-run']],
  ])('opens the console at a failure, on the same connection, and can %s', async (_, keys, code, outcomes) => {
    const folder = folderWith({ 'a.json': objects });
    const terminal = inTerminal(['-p', 'sim', 'a.json', '--debug', '--json', 'run.out'], folder);
    await terminal.see(/expected 654, got 50000.*debug> /s);
    terminal.type(keys);
    expect([await terminal.exit(), readJson(folder, 'run.out').tests.map(({ outcome }) => outcome)]).toEqual([
      code,
      outcomes,
    ]);
  });

  it('does not hang when there is no input', async () => {
    expect((await cli(['-p', 'sim', 'a.json', '--debug'], folderWith({ 'a.json': objects }))).code).toBe(1);
  });
});

describe('run --watch', () => {
  const test = (label, line = 'G21') => [t(line, { label, r: OK })];
  const real = { incoming: (line) => line.replace('SIM', 'REAL') };

  it('runs a test file again when it or an included file is saved, and survives a broken file', async () => {
    const folder = folderWith({
      'test-master.cfg': 'a.json\nb.json\n',
      'a.json': '# include c.json\n',
      'b.json': test('other'),
      'c.json': test('first'),
    });
    const terminal = inTerminal(['-p', 'sim', '--watch'], folder);
    await terminal.see(/2 passed.*Watching/s);
    writeFiles(folder, { 'c.json': '{"t": {' });
    await terminal.see(/c\.json:1.*Watching/s);
    writeFiles(folder, { 'c.json': test('second') });
    await terminal.see(/PASS {2}second.* 1 passed.*Watching/s);
    terminal.type('\x03');
    expect(await terminal.exit()).toBe(130);
  });

  it('asks before it moves a real board, each time', async () => {
    const [board, folder] = [await boardOnPty(G2, real), folderWith({ 'a.json': test('still') })];
    const terminal = inTerminal(['-p', board.path, 'a.json', '--watch'], folder);
    await terminal.see(/PASS {2}still.*Watching/s);
    for (const [answer, outcome] of [
      ['n', /not run/],
      ['y', /PASS {2}move/],
    ]) {
      writeFiles(folder, { 'a.json': test(`move ${answer}`, 'G0 X1') });
      await terminal.see(/can move .*\[y\/n\]/);
      expect(board.heard()).not.toContain('G0 X1');
      terminal.type(`${answer}\r`);
      await terminal.see(outcome);
      await terminal.see(/Watching/);
    }
  });

  it('does not move a real board when there is no terminal to ask at', async () => {
    const board = await boardOnPty(G2, real);
    const { seen } = start(['-p', board.path, 'a.json', '--watch'], folderWith({ 'a.json': test('move', 'G0 X1') }), {
      input: 'y\n',
    });
    await eventually(() => seen.stdout.includes('Watching'));
    expect([seen.stderr, board.heard().includes('G0 X1')]).toEqual([expect.stringContaining('nobody allowed'), false]);
  });
});
