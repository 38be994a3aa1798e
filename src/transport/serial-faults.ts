import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { BenchError, messageOf } from '../errors.js';
import { printable } from '../printable.js';
import { describeDevices, findDevices } from './discovery.js';
import type { Host } from './host.js';
import type { Holder } from './port-holders.js';

// serialport's errors carry no codes, only the system's message. "Access denied" is how Windows says busy.
const BUSY = /Cannot lock port|resource busy|Access denied/i;
const MISSING = /ENOENT|ENOTDIR|No such (file|device)|File not found/i;
const DENIED = /Permission denied|Operation not permitted/i;
const NOT_SERIAL = /Inappropriate ioctl|GetCommState/i;
const SEE_PORTS = 'Run `test-master ports` to see the serial ports.';

export function isBusy(error: unknown): boolean {
  return !(error instanceof BenchError) && BUSY.test(messageOf(error));
}

export function heldBy(path: string, holders: Holder[]): BenchError {
  const names = holders.map(({ name, pid }) => `${name} (process ${pid})`).join(' and ');
  const [have, them] = holders.length > 1 ? ['have', 'those programs'] : ['has', 'that program'];
  return new BenchError(`${printable(`${path} is busy: ${names} ${have} it open.`)}\nClose ${them}, and try again.`);
}

/** Refuses a path that is not a device. serialport would open any file for writing. */
export async function checkDevice(path: string, host: Host): Promise<void> {
  const refusal = (what: string) => new BenchError(`${printable(path)} is ${what}, not a serial port. ${SEE_PORTS}`);
  if (host.platform === 'win32') {
    if (!/^\w+$/.test(path)) throw refusal('a path');
    return;
  }
  const entry = await stat(path);
  if (!entry.isCharacterDevice()) throw refusal(entry.isDirectory() ? 'a folder' : 'a file');
}

/** Turns a failure to open into its cause and what to do about it. */
export async function explain(error: unknown, path: string, host: Host): Promise<BenchError> {
  if (error instanceof BenchError) return error;
  const lines = await diagnose(messageOf(error), path, host);
  const twin = path.replace(/^\/dev\/(cu|tty)\./, (_, kind) => (kind === 'cu' ? '/dev/tty.' : '/dev/cu.'));
  if (twin !== path) lines.push(`macOS has two names for each port: try ${twin}.`);
  return new BenchError(lines.map(printable).join('\n'));
}

async function diagnose(cause: string, path: string, host: Host): Promise<string[]> {
  const words = cause.replaceAll(path, '');
  if (BUSY.test(words)) {
    const search = host.platform === 'win32' ? '' : ` \`lsof ${path}\` names it.`;
    return [`${path} is busy.`, `Close the program that has it open, such as a G-code sender or another run.${search}`];
  }
  if (MISSING.test(words)) {
    const seen = await findDevices(host).then(describeDevices, (error) => [messageOf(error)]);
    return [`${path} was not found. Check the cable, the board's power and the port's name.`, ...seen];
  }
  if (DENIED.test(words)) return [`Permission to open ${path} was denied.`, await howToGetAccess(path, host)];
  if (NOT_SERIAL.test(words)) return [`${path} is not a serial port. ${SEE_PORTS}`];
  return [`Cannot open ${path}: ${cause.replace(/^Error:? /, '')}.`, 'Unplug the board, plug it in and try again.'];
}

async function howToGetAccess(path: string, host: Host): Promise<string> {
  const entry = await stat(path).catch(() => undefined);
  if (!entry) return 'Check the permissions of the folders above it.';
  const groups = await readFile(join(host.root, 'etc/group'), 'utf8').catch(() => '');
  const group = new RegExp(`^([^:\\n]+):[^:\\n]*:${entry.gid}:`, 'm').exec(groups)?.[1] ?? entry.gid;
  return entry.gid !== 0 && (entry.mode & 0o060) === 0o060
    ? `It belongs to the group ${group}: run \`sudo usermod -aG ${group} $USER\`, then log in again.`
    : `It belongs to the group ${group}, and joining that group would not help: add a udev rule that sets GROUP="dialout", MODE="0660".`;
}
