import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Log, note, type Problem } from './diagnostic.js';
import { type Entry, readEntries } from './file.js';
import { findPath } from './paths.js';
import { rowCount } from './rows.js';
import { type Place, readSource, type Source, shown } from './source.js';

/** A test file with its includes attached. A file that many include is read once and shared. */
export interface Tree {
  source: Source;
  entries: Entry[];
  included: Map<Entry, Tree>;
  /** What it comes to with rows and includes expanded, which is known without expanding them. */
  size: Size;
  /** Levels of includes below it. */
  depth: number;
  /** False when an include is missing, so that its captures and hooks are unknown. */
  whole: boolean;
}

export interface Size {
  tests: number;
  characters: number;
}

export interface Reader {
  log: Log;
  trees: Map<string, Tree>;
}

const MOST_LEVELS = 32;
const TOO_DEEP: Problem = { code: 'over-limit', message: `includes go deeper than the limit of ${MOST_LEVELS} levels` };

/** Adds to a size, and says so at `place` if that is what takes it over a limit. */
export function grow(size: Size, by: Size, log: Log, place: Place | string, chain: readonly Place[]): boolean {
  const tests = size.tests + by.tests;
  const characters = size.characters + by.characters;
  const limit = tests > 1_000_000 ? 'a million tests' : characters > 512 * 2 ** 20 ? '512 MiB of text' : undefined;
  if (!limit) Object.assign(size, { tests, characters });
  else note(log, { code: 'over-limit', message: `this expands beyond the limit of ${limit}` }, place, chain);
  return !limit;
}

/** Finds a file. What goes wrong is blamed on the first place of `chain`, which names it. */
export function find(written: string, folders: string[], log: Log, chain: readonly Place[]): string | undefined {
  const { path, problem, tried } = findPath(written, folders);
  for (const candidate of tried) log.sources.add(candidate);
  if (problem) note(log, problem, chain[0] ?? written, chain.slice(1));
  return path;
}

export function read(path: string, log: Log, chain: readonly Place[]): Source | undefined {
  log.sources.add(path);
  const source = readSource(path);
  if ('text' in source) return source;
  note(log, source, chain[0] ?? shown(path), chain.slice(1));
  return undefined;
}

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
  const real = realpathSync(path);
  if (open.includes(real)) {
    const cycle = [...open.slice(open.indexOf(real)), real].map((file) => shown(file)).join(' -> ');
    return refuse({
      code: 'include-cycle',
      message: `the includes form a cycle: ${cycle}`,
      mend: 'remove one of them',
    });
  }

  const size = { tests: 0, characters: source.text.length };
  const tree: Tree = { source, entries: [], included: new Map(), size, depth: 0, whole: true };
  for (const entry of readEntries(source, log, chain)) {
    let growth = { tests: 0, characters: 0 };
    if (entry.kind === 'test') {
      const tests = entry.skipped ? 1 : rowCount(entry.table) * (entry.t.repeat ?? 1);
      growth = { tests, characters: (tests - 1) * entry.origin.length };
    } else if (entry.kind === 'include') {
      const via = [entry.origin, ...chain];
      const found = find(entry.path, [root, dirname(path)], log, via);
      const child = found === undefined ? undefined : readTree(found, root, reader, via, [...open, real]);
      tree.whole &&= child?.whole ?? false;
      if (!child) continue;
      tree.included.set(entry, child);
      tree.depth = Math.max(tree.depth, child.depth + 1);
      growth = child.size;
    }
    if (!grow(size, growth, log, entry.origin, chain)) {
      // Left empty, so that neither it nor the files that include it are expanded or refused again.
      Object.assign(tree, { entries: [], size: { tests: 0, characters: 0 }, whole: false });
      break;
    }
    tree.entries.push(entry);
  }
  trees.set(key, tree);
  return tree;
}
