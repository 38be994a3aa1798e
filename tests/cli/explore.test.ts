import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { GRBL } from '../support/bench.js';
import { boardOnPty, cli, hostedPort, inTerminal, ROOT, readJson } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

it("finds and shrinks a defect with the README's command, and its record feeds the reports and the gate", async () => {
  const folder = folderWith();
  const [, words] = /^test-master (explore .*)$/m.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'));
  const { code, stdout } = await cli([...words.split(' '), '--json', 'run.json', '--html', 'run.html'], folder);
  expect([code, readdirSync(join(folder, 'findings')).length]).toEqual([1, 1]);
  expect(stdout).toMatch(/FINDING .*\n +> G[23].*Covered: .*Not covered.*1 new finding/s);
  expect(readFileSync(join(folder, 'run.html'), 'utf8')).toContain('expectedTrace');
  expect((await cli(['gate', 'run.json', '--allow-simulated'], folder)).code).toBe(1);
});

it('exits 0 with nothing new, which the gate allows, on several copies of a program', async () => {
  const folder = folderWith();
  const port = hostedPort('sim:grbl');
  const args = ['-p', port, '--against', port, '--jobs', '2', '--cases', '12', '--json', 'run.json'];
  expect((await cli(['explore', ...args], folder)).code).toBe(0);
  expect(readJson(folder, 'run.json').boards).toMatchObject([{ simulated: true }, { name: `${port} #2` }]);
  expect((await cli(['gate', 'run.json', '--allow-simulated'], folder)).code).toBe(0);
});

it('sends a real board nothing until it is told what is attached, and has been agreed with', async () => {
  const [folder, board] = [folderWith(), await boardOnPty(GRBL)];
  const refusals = await Promise.all(
    [[], ['--room', '9,9,9']].map((more) => cli(['explore', '-p', board.path, ...more], folder)),
  );
  expect(refusals).toMatchObject([
    { code: 2, stderr: expect.stringMatching(/--bare-board.*--room/s) },
    { code: 2, stderr: expect.stringContaining('--yes') },
  ]);
  const terminal = inTerminal(['explore', '-p', board.path, '--room', '9,9,0'], folder);
  await terminal.see(/X 9 mm, Y 9 mm, Z 0 mm.*\[y\/n\]/);
  terminal.type('n\r');
  expect([await terminal.exit(), board.heard()]).toEqual([130, '']);
});

it.each([
  [['--room', '10,10'], 'Give X,Y,Z'],
  [['--room', '10,10,10', '--bare-board'], 'cannot be used with'],
  [['--against', 'none.json'], 'none.json: cannot read the run record'],
  [['--against', 'sim:tinyg'], 'another build of g2core'],
  [['--against', '/dev/null', '--jobs', '2', '--bare-board'], '--jobs starts copies'],
  [['--out', 'taken'], 'cannot write findings to taken'],
])('refuses %j', async (args, message) => {
  const result = await cli(['explore', '-p', 'sim', ...args], folderWith({ taken: '' }));
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
