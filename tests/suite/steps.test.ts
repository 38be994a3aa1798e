import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parseStep } from '../../src/suite/language/steps.js';
import { folderWith } from '../support/folder.js';
import { aTest, loadClean } from './files.js';

async function run(text: string, folders: string[] = []) {
  const step = parseStep(text, folders);
  if ('problem' in step) throw new Error(step.problem);
  return step.actions.flatMap((action) => Object.entries(action).flat());
}

it.each(['G0 X1', '', ' ! ', 'delay 0.5', 'filed', '{del:1}', 'constructor'])(
  'the step %j is sent as it is',
  async (line) => {
    expect(await run(line)).toEqual(['send', line]);
  },
);

it.each([
  ['del 0.25', ['pause', 0.25]],
  [' DEL  .5 ', ['pause', 0.5]],
  ['until {stat:6}', ['until', { stat: 6 }]],
  ['until {"posx": {$gt: 1}, XXX_vel: 0}', ['until', { posx: { $gt: 1 } }]],
])('the step %s is carried out by the runner', async (text, calls) => expect(await run(text)).toEqual(calls));

it('a file step streams its file from the first folder that has it', async () => {
  const folder = folderWith({ 'b/my parts/p.nc': '', 'c/my parts/p.nc': '' });
  const folders = ['a', 'b', 'c'].map((name) => join(folder, name));
  expect(await run('file my parts\\p.nc', folders)).toEqual(['stream', join(folder, 'b/my parts/p.nc')]);
  await expect(run('file my parts', folders)).rejects.toThrow('not a file');
});

it('a streamed file counts among the source files of the plan', () => {
  const { sources, folder } = loadClean({ 'a.json': aTest('a', { send: ['file p.nc'] }), 'p.nc': '' });
  expect(sources).toEqual([join(folder, 'a.json'), join(folder, 'p.nc')]);
});

it.each([
  'del',
  'del -1',
  'del 1 s',
  'del 1e99',
  'del 1.2.3',
  'file',
  'until',
  'until 6',
  'until {}',
  'until {stat:6',
  'until {a:1} x',
  'until {a:{$x:1}}',
])('the step %s is refused', (text) => expect(parseStep(text, [])).toHaveProperty('problem'));
