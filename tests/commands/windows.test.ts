import { spawn, spawnSync } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { readdirSync, readFileSync, renameSync } from 'node:fs';
import { platform } from 'node:os';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { commandLine } from '../../src/command-line.js';
import { flashThenConnect } from '../../src/commands/flash.js';
import { writeAtomically } from '../../src/record/write.js';
import { folderWith } from '../support/folder.js';

const spied = vi.hoisted(() => async (original, ...names) => {
  const module = await original();
  return { ...module, ...Object.fromEntries(names.map((name) => [name, vi.fn(module[name])])) };
});
vi.mock('node:child_process', (original) => spied(original, 'spawn', 'spawnSync'));
vi.mock('node:fs', (original) => spied(original, 'renameSync'));
vi.mock('node:os', (original) => spied(original, 'platform'));

afterEach(() => {
  vi.restoreAllMocks();
  vi.resetAllMocks();
});

test('on Windows an aborted flash ends the whole tree of processes', async () => {
  vi.spyOn(process, 'platform', 'get').mockReturnValue('win32');
  const kill = vi.spyOn(process, 'kill').mockReturnValue(true);
  spawn.mockReturnValue(Object.assign(new EventEmitter(), { pid: 42 }));
  spawnSync.mockReturnValue({});
  const abort = new AbortController();
  const flashing = flashThenConnect('flash.cmd', 'COM7', async () => {}, abort.signal);
  abort.abort(new Error('interrupted'));
  await expect(flashing).rejects.toThrow('interrupted');
  expect(spawnSync).toHaveBeenCalledWith('taskkill', ['/pid', '42', '/t', '/f'], expect.anything());
  expect(kill).not.toHaveBeenCalled();
});

describe('a file that a virus scanner has locked', () => {
  const refusal = (code) => () => {
    throw Object.assign(new Error(code), { code });
  };

  test('is replaced once the lock is released', () => {
    const path = join(folderWith({ 'run.json': 'old' }), 'run.json');
    renameSync.mockImplementationOnce(refusal('EPERM')).mockImplementationOnce(refusal('EACCES'));
    writeAtomically(path, 'new');
    expect(readFileSync(path, 'utf8')).toBe('new');
  });

  test('is left unchanged if the lock is never released', () => {
    const folder = folderWith({ 'run.json': 'old' });
    let now = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => (now += 4000));
    renameSync.mockImplementation(refusal('EPERM'));
    expect(() => writeAtomically(join(folder, 'run.json'), 'new')).toThrow('EPERM');
    expect([readdirSync(folder), readFileSync(join(folder, 'run.json'), 'utf8')]).toEqual([['run.json'], 'old']);
  });
});

test.for([
  ['linux', "it's $(x).json", `'it'\\''s $(x).json'`],
  ['win32', 'tests\\a.json:3', 'tests\\a.json:3'],
  ['win32', "it's a & b.json", `"it's a & b.json"`],
  ['win32', 'v={"a":"&calc"}', '"v={""a"":""&calc""}"'],
  ['win32', '%PATH% $(x)', '""^%"PATH"^%" "^$"(x)"'],
  ['win32', 'my tests\\', '"my tests\\\\"'],
])('in a command line for %s, %s is quoted as %s', ([system, word, quoted]) => {
  platform.mockReturnValue(system);
  expect(commandLine(word)).toBe(`test-master ${quoted}`);
});
