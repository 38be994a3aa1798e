import { realpathSync } from 'node:fs';
import { dirname, win32 } from 'node:path';
import { type Place, readSource, type Source, shown } from '../text/decode.js';
import { hasGivenUp, type Log, note, type Problem } from '../text/diagnostic.js';
import { filesNear, findPath } from '../text/find-files.js';
import { expansionOf } from './expand-rows.js';
import { type Entry, readEntries, type TestEntry } from './read-entries.js';
import { ONE_ROW, rowCount } from './row-tables.js';

/** A test file with its includes attached. A file that many include is read once and shared. */
export interface Tree {
  source: Source;
  /** Its path from the root. */
  name: string;
  /** Where the paths in it are looked for. */
  folders: string[];
  entries: Entry[];
  included: Map<Entry, Tree>;
  /** Its size with rows and includes expanded. It is calculated without expanding them. */
  size: Size;
  /** Levels of includes below it. */
  depth: number;
  /** False when an include is missing, so that its captures and hooks are unknown. */
  whole: boolean;
}

interface Size {
  tests: number;
  /** Objects of any kind and includes, before rows are expanded. */
  entries: number;
  characters: number;
}

interface Reader {
  log: Log;
  trees: Map<string, Tree>;
}

const MOST_LEVELS = 32;
const TOO_DEEP: Problem = {
  code: 'over-limit',
  message: `includes are nested deeper than the limit of ${MOST_LEVELS} levels`,
};

const SIZE_LIMITS = [
  ['tests', 1_000_000, 'a million tests'],
  ['entries', 4_000_000, 'four million objects and includes'],
  ['characters', 512 * 2 ** 20, '512 MiB of text'],
] as const;

export const noSize = (): Size => ({ tests: 0, entries: 0, characters: 0 });

/** Adds to a size, and says so at `place` if that takes it over a limit. */
export function grow(size: Size, by: Partial<Size>, log: Log, place: Place | string, chain: readonly Place[]): boolean {
  return SIZE_LIMITS.every(([measure, most, words]) => {
    size[measure] += by[measure] ?? 0;
    if (size[measure] <= most) return true;
    note(
      log,
      { code: 'over-limit', message: `with its rows and includes, this is over the limit of ${words}` },
      place,
      chain,
    );
    return false;
  });
}

/** Finds a file. A problem is reported at the first place of `chain`, which is the line that names the file. */
export function find(written: string, folders: string[], log: Log, chain: readonly Place[]): string | undefined {
  if (hasGivenUp(log)) return undefined;
  const { path, problem, tried } = findPath(written, folders);
  for (const candidate of tried) log.sources.add(candidate);
  if (problem && !path) problem.mend = movedTo(written, folders, log) ?? problem.mend;
  if (problem) note(log, problem, chain[0], chain.slice(1));
  return path;
}

/** Suggests a file of the same name in another folder. */
function movedTo(written: string, [top = '.']: string[], log: Log): string | undefined {
  const files = log.filesNear.get(top) ?? filesNear(top);
  log.filesNear.set(top, files);
  const path = files.get(win32.basename(written));
  return path && `did you mean "${shown(path, top)}"?`;
}

export function read(path: string, log: Log, chain: readonly Place[]): Source | undefined {
  log.sources.add(path);
  const source = readSource(path);
  if (!('text' in source)) return void note(log, source, chain[0] ?? shown(path), chain.slice(1));
  if (source.garbledAt !== undefined) {
    const message = 'this file is not UTF-8, and looks garbled when read as Windows-1252';
    const place = { source, offset: source.garbledAt };
    note(log, { code: 'doubtful-encoding', message, mend: 'save it as UTF-8' }, place, chain);
  }
  return source;
}

/** Roughly how much text each row makes. */
const rowLength = ({ t, checks }: TestEntry) => JSON.stringify([{ ...t, each: 0 }, checks]).length;

/** `open` holds the real paths of the files that are including this one, outermost first. */
export function readTree(
  path: string,
  root: string,
  reader: Reader,
  chain: readonly Place[],
  open: readonly string[] = [],
): Tree | undefined {
  const { log, trees } = reader;
  const refuse = (problem: Problem) => void note(log, problem, chain[0], chain.slice(1));
  const key = `${root}\0${path}`;
  const known = trees.get(key);
  if (open.length + (known?.depth ?? 0) > MOST_LEVELS) return refuse(TOO_DEEP);
  if (known) return known;
  const source = read(path, log, chain);
  if (!source) return undefined;
  const real = realpathSync.native(path);
  if (open.includes(real)) {
    const cycle = [...open.slice(open.indexOf(real)), real].map((file) => shown(file)).join(' -> ');
    return refuse({
      code: 'include-cycle',
      message: `the includes form a cycle: ${cycle}`,
      mend: 'remove one of them',
    });
  }

  const entries = readEntries(source, log, chain);
  const size = { tests: 0, entries: entries.length, characters: source.text.length };
  const folders = [...new Set([root, dirname(path)])];
  const name = shown(path, root);
  const tree: Tree = { source, name, folders, entries, included: new Map(), size, depth: 0, whole: true };
  for (const entry of entries) {
    let growth: Partial<Size> = {};
    if (entry.kind === 'test') {
      const { table, repeats } = expansionOf(entry, entry.skipped);
      const tests = rowCount(table) * repeats;
      growth = { tests, characters: table === ONE_ROW ? 0 : (tests - 1) * rowLength(entry) };
    } else if (entry.kind === 'include') {
      const via = [entry.origin, ...chain];
      const found = find(entry.path, folders, log, via);
      const child = found === undefined ? undefined : readTree(found, root, reader, via, [...open, real]);
      tree.whole &&= child?.whole ?? false;
      if (!child) continue;
      tree.included.set(entry, child);
      tree.depth = Math.max(tree.depth, child.depth + 1);
      growth = child.size;
    }
    if (!grow(size, growth, log, entry.origin, chain)) {
      // Left empty, so that neither it nor the files that include it are expanded or refused again.
      Object.assign(tree, { entries: [], size: noSize(), whole: false });
      break;
    }
  }
  trees.set(key, tree);
  return tree;
}
