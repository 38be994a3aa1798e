import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SerialPort } from 'serialport';
import { afterEach, expect, test, vi } from 'vitest';
import { holdersOf } from '../../src/transport/port-holders.js';
import { openSerial } from '../../src/transport/serial.js';
import { folderWith } from '../support/folder.js';
import { ptyEnd } from './board-ends.js';

const onLinux = test.runIf(process.platform === 'linux');
afterEach(() => vi.restoreAllMocks());

/** A Linux on which we are process 30, started by 20, which a terminal (10) started. Each row is `[parent, name, ...open files]`. */
function hostWith(processes) {
  const root = folderWith();
  const all = { 1: [0, 'init'], 10: [1, 'terminal', '/dev/ptmx'], 20: [10, 'sh'], 30: [20, 'node'], ...processes };
  for (const [pid, [parent, name, ...files]] of Object.entries(all)) {
    mkdirSync(join(root, 'proc', pid, 'fd'), { recursive: true });
    writeFileSync(join(root, 'proc', pid, 'stat'), `${pid} (${name}) S ${parent} 1 1`);
    for (const [fd, file] of files.entries()) symlinkSync(file, join(root, 'proc', pid, 'fd', `${fd}`));
  }
  symlinkSync('30', join(root, 'proc/self'));
  return { platform: 'linux', root };
}

onLinux('a port that another program has open, with no lock, is not opened, and that program is named', async () => {
  const { path } = ptyEnd();
  const link = join(folderWith(), 'board');
  symlinkSync(path, link);
  const open = vi.spyOn(SerialPort.binding, 'open');
  const host = hostWith({ 41: [20, 'my (sender)\x1b', '/dev/null', path] });
  await expect(openSerial(link, { baud: 115200, flow: 'none' }, {}, host)).rejects.toThrow(
    /board is busy: my \(sender\)\S+ \(process 41\) has it open\.\nClose that program/,
  );
  expect(open).not.toHaveBeenCalled();
});

onLinux.each([
  ['test-master itself', (port) => ({ 30: [20, 'node', port] })],
  [
    'a program that started test-master, and its other children',
    (port) => ({ 20: [10, 'sh', port], 41: [20, 'tee', port] }),
  ],
  ['the holder of the master side', (port) => ({ 41: [1, 'socat', '/dev/pts/ptmx', port] })],
  [
    'programs started by the holder of the master side',
    (port) => ({ 41: [1, 'socat', '/dev/ptmx', port], 42: [41, 'sh'], 43: [42, 'fw', port] }),
  ],
  [
    'a child that keeps the port open for the holder of the master side',
    (port) => ({ 41: [1, 'rig', '/dev/ptmx'], 42: [41, 'sleep', port] }),
  ],
])('a pseudo-terminal is not busy when it is held by %s', (_, processes) => {
  const { path } = ptyEnd();
  expect(holdersOf(path, hostWith(processes(path)))).toEqual([]);
  expect(holdersOf(path, hostWith({ ...processes(path), 50: [1, 'cat', path] }))).toEqual([{ pid: '50', name: 'cat' }]);
});

onLinux('a terminal program counts as the holder of a real device, though it has pseudo-terminals of its own', () => {
  expect(holdersOf('/dev/zero', hostWith({ 41: [1, 'screen', '/dev/ptmx', '/dev/zero'] }))).toEqual([
    { pid: '41', name: 'screen' },
  ]);
});

test('no port is reported as busy on a system without /proc', () => {
  expect(holdersOf('/dev/zero', { platform: 'linux', root: folderWith() })).toEqual([]);
});
