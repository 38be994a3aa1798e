import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { mayMove } from '../../src/runner/hazards.js';
import { FIRMWARES } from '../../src/simulator/defects.js';
import { loadPlan } from '../../src/suite/load.js';
import { cli } from '../support/cli.js';
import { folderWith } from '../support/folder.js';

it('init writes a starter suite that moves nothing and passes on every simulator', async () => {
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

it('init overwrites no file', async () => {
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
