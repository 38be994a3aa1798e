import { readdirSync, readFileSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../errors.js';
import type { Host } from './host.js';

export interface Holder {
  pid: string;
  name: string;
}

const PSEUDO_TERMINAL = /^\/dev\/pts\/\d+$/;
const MASTER = /^\/dev\/(pts\/)?ptmx$/;

// A process may end, or belong to another user, so each look into /proc may fail.

/**
 * The other programs that have this port open, as far as Linux shows them to us. Most senders take no lock.
 * The port is not opened. A false "busy" would stop all work, so a process that may be providing the port does not count.
 */
export function holdersOf(path: string, { platform, root }: Host): Holder[] {
  const device = platform === 'linux' ? attempt(() => realpathSync(path)) : undefined;
  const proc = join(root, 'proc');
  const self = attempt(() => readlinkSync(join(proc, 'self')));
  if (!device || !self) return [];

  const descriptorsOf = (pid: string) =>
    (attempt(() => readdirSync(join(proc, pid, 'fd'))) ?? []).map((fd) => {
      const link = `${proc}/${pid}/fd/${fd}`;
      return { link, target: attempt(() => readlinkSync(link)) ?? '' };
    });
  // Another container has a /dev/pts/0 of its own.
  const holdsPort = (pid: string) =>
    descriptorsOf(pid).some(({ link, target }) => target === device && isSameFile(link, device));
  const holdsMaster = (pid: string) =>
    PSEUDO_TERMINAL.test(device) && descriptorsOf(pid).some(({ target }) => MASTER.test(target));

  const holders = (attempt(() => readdirSync(proc)) ?? []).filter((name) => /^\d+$/.test(name) && holdsPort(name));
  const ours = lineage(proc, self).map(({ pid }) => pid);
  /** This process, its ancestors, and the board's side of a pseudo-terminal. Their children inherit the open port. */
  const providers = holders.filter((pid) => ours.includes(pid) || holdsMaster(pid));
  return holders.flatMap((pid) => {
    const line = lineage(proc, pid);
    const [holder, parent] = line;
    const isProvider = line.some((one) => providers.includes(one.pid)) || (parent && holdsMaster(parent.pid));
    return holder && !isProvider ? [holder] : [];
  });
}

function isSameFile(one: string, other: string): boolean {
  const [a, b] = [one, other].map((path) => attempt(() => statSync(path)));
  return !!a && a.dev === b?.dev && a.ino === b.ino;
}

/** A process, its parent, and so on. */
function lineage(proc: string, first: string): Holder[] {
  const line: Holder[] = [];
  for (let pid: string | undefined = first; pid && !line.some((one) => one.pid === pid); ) {
    const path: string = join(proc, pid, 'stat');
    const [, name, parent] = /^\d+ \((.*)\) \S (\d+)/s.exec(attempt(() => readFileSync(path, 'utf8')) ?? '') ?? [];
    if (name !== undefined) line.push({ pid, name });
    pid = parent;
  }
  return line;
}
