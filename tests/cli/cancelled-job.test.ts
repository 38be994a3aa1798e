import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { actionsOf, RUN_PAGES, stepsOf } from '../docs/markdown.js';
import { G2, t } from '../support/bench.js';
import { boardOnPty, CLI, eventually, readJson } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

/** The script of each `run:` step in the docs' workflows that opens a port. */
const STEPS = RUN_PAGES.flatMap(actionsOf)
  .flatMap(({ kind, text }) => (kind === 'workflow' ? stepsOf(text) : []))
  .filter((script) => script.includes('--port'));

test('every documented step that opens a port replaces its shell with test-master', () => {
  expect(STEPS).not.toEqual([]);
  for (const script of STEPS) expect(script).toMatch(/^exec (\S*node_modules\/\.bin\/)?test-master [^|&;]*$/);
});

test.for([
  [['SIGINT'], 130],
  [['SIGTERM'], 143],
])('the documented job stops the machine when its shell gets %j', async ([[signal], code]) => {
  const board = await boardOnPty(G2);
  const matrix = { shard: 1 };
  const step = STEPS.find((script) => script.includes('--shard')).replace(
    /\$\{\{ matrix\.(\w+) \}\}/g,
    (_, name) => matrix[name],
  );
  const folder = folderWith({
    'step.sh': step,
    'flash.sh': '#!/bin/sh\n',
    // npm's link to the command, whose build is not executable before it is packed.
    'node_modules/.bin/test-master': `#!/usr/bin/env node\nimport(${JSON.stringify(CLI)});\n`,
    'test-master.cfg': 'job.json\n',
    'job.json': [t(['M3 S100', 'G1 F100 X100'], { sr: { posx: 100 } })],
  });
  for (const file of ['flash.sh', 'node_modules/.bin/test-master']) chmodSync(join(folder, file), 0o755);
  const env = {
    PATH: `${folder}/node_modules/.bin:${dirname(process.execPath)}:${process.env.PATH}`,
    HOME: folder,
    BENCH_PORT: board.path,
  };
  const shell = spawn('bash', ['-e', 'step.sh'], { cwd: folder, env, stdio: 'ignore', detached: true });
  const ended = once(shell, 'exit');
  // As the runner does in the end.
  onTestFinished(() => shell.exitCode === null && process.kill(-shell.pid, 'SIGKILL'));
  await eventually(() => board.inspect().moving);

  shell.kill(signal);
  await eventually(() => shell.exitCode !== null || shell.signalCode !== null);
  expect(await ended).toEqual([code, null]);
  expect(board.inspect()).toMatchObject({ moving: false, spindle: false });
  expect(readJson(folder, 'runs/1.json')).toMatchObject({
    outcome: 'interrupted',
    boards: [{ stop: { confirmed: true } }],
  });
});
