import { expect, it } from 'vitest';
import { cli, ROOT, readJson } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

it('the command prints its version, and help with examples', async () => {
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
