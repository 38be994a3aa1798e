import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, parse, resolve, sep } from 'node:path';
import { nearest } from '../did-you-mean.js';
import { shown } from './decode.js';
import { type Problem, quote } from './diagnostic.js';

interface Lookup {
  /** Absolute. Absent when nothing was found. */
  path?: string;
  problem?: Problem;
  tried: string[];
}

/** Tries a path as people write it against each folder: exactly first, then in any letter case. */
export function findPath(written: string, folders: readonly string[]): Lookup {
  const name = written.replaceAll('\\', '/');
  const tried = [...new Set(folders.map((folder) => resolve(folder, name)))];
  const exact = tried.find(existsSync);
  if (exact) return { path: exact, tried };

  for (const candidate of tried) {
    const [path, other] = respell(candidate, (part, names) => names.filter((name) => fold(name) === fold(part)));
    if (path === undefined) continue;
    if (other !== undefined) {
      const message = `${quote(written)} could be ${shown(path)} or ${shown(other)}`;
      return { tried, problem: { code: 'missing-file', message, mend: 'write the name in its exact letter case' } };
    }
    // macOS and Windows store accents differently, which an author can neither see nor fix.
    if (path.normalize() === candidate.normalize()) return { path, tried };
    const message = `${quote(written)} differs in letter case from ${shown(path)}, which is used`;
    return { path, tried, problem: { code: 'letter-case', message, mend: 'write the name as it is on disk' } };
  }

  const [guess] = folders.flatMap((folder) =>
    respell(resolve(folder, name), (part, names) => [nearest(part, names, 0.25) ?? []].flat()).map((at) =>
      shown(at, folder),
    ),
  );
  const where = isAbsolute(name) ? '' : ` in ${folders.map(folderName).join(' or ')}`;
  const message = `cannot find "${written.slice(0, 300)}"${where}`;
  return { tried, problem: { code: 'missing-file', message, mend: guess && `did you mean "${guess}"?` } };
}

/** The test files in the folders nearest to the top, by name. Too large a tree is not searched whole. */
export function filesNear(top: string): Map<string, string> {
  const files = new Map<string, string>();
  const queue = [top];
  for (const folder of queue) {
    for (const name of namesIn(folder).filter(isVisible).slice(0, 500)) {
      const path = folder + sep + name;
      if (isTestFile(name) && !files.has(name)) files.set(name, path);
      else if (queue.length < 200 && !isTestFile(name) && isFolder(path)) queue.push(path);
    }
  }
  return files;
}

const isVisible = (name: string) => !name.startsWith('.') && name !== 'node_modules';
const fold = (name: string) => name.normalize().toLowerCase();
const folderName = (folder: string) => (shown(folder) === '.' ? 'the working folder' : shown(folder));

/** The existing paths that result when each part that does not exist is replaced by those that `choose` picks. */
function respell(path: string, choose: (part: string, names: string[]) => string[]): string[] {
  const { root } = parse(path);
  let found = [root];
  for (const part of path.slice(root.length).split(sep)) {
    found = found.flatMap((folder) =>
      (existsSync(join(folder, part)) ? [part] : choose(part, namesIn(folder))).map((name) => join(folder, name)),
    );
  }
  return found;
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

export function isFolder(path: string): boolean {
  // The first test never throws. For most files it saves the second test, which is slower.
  return existsSync(`${path}/.`) && statSync(path).isDirectory();
}

const isTestFile = (path: string) => /\.json$/i.test(path);
export const isMaster = (path: string) => /\.cfg$/i.test(path);

/** The nearest folder, from this one up, that holds a master, or else this one. */
export function rootOf(start: string): string {
  for (let folder = start; ; folder = dirname(folder)) {
    if (namesIn(folder).some(isMaster)) return folder;
    if (folder === dirname(folder)) return start;
  }
}

/** Every `.json` below a folder, in order. Throws if a folder cannot be listed, since its tests would go missing. */
export function testFilesIn(folder: string, visited = new Set<string>()): string[] {
  const real = realpathSync.native(folder);
  if (visited.has(real)) return [];
  visited.add(real);
  return readdirSync(folder)
    .filter(isVisible)
    .sort()
    .map((name) => join(folder, name))
    .flatMap((path) => (isFolder(path) ? testFilesIn(path, visited) : isTestFile(path) ? [path] : []));
}
