import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { mayMove } from '../../src/runner/hazards.js';
import { FIRMWARES } from '../../src/simulator/defects.js';
import { loadPlan } from '../../src/suite/load.js';
import { cli, ROOT, readJson } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

it('writes a starter suite that moves nothing and passes on every simulator', async () => {
  const folder = folderWith();
  expect(await cli(['init'], folder)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('--port sim --strict'),
  });
  expect((await cli(['check', '--strict'], folder)).code).toBe(0);
  const ports = FIRMWARES.flatMap((firmware) => ['-p', `sim:${firmware}`]);
  expect(await cli([...ports, '--strict'], folder)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('22 passed'),
  });
  expect(mayMove(loadPlan([join(folder, 'test-master.cfg')]).plan)).toBe(false);
});

it('overwrites nothing', async () => {
  const folder = folderWith({ 'test-master.cfg': 'mine' });
  expect(await cli(['init'], folder)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('test-master.cfg already exists'),
  });
  expect([readdirSync(folder), readFileSync(join(folder, 'test-master.cfg'), 'utf8')]).toEqual([
    ['test-master.cfg'],
    'mine',
  ]);
});

it('gives its version, and help with examples', async () => {
  const folder = folderWith();
  expect((await cli(['--version'], folder)).stdout).toBe(`${readJson(ROOT, 'package.json').version}\n`);
  for (const args of [['--help'], ['run', '--help'], ['gate', '--help']]) {
    expect(await cli(args, folder)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/Examples:\n {2}test-master /),
    });
  }
  expect((await cli(['--nope'], folder)).code).toBe(2);
});
