import { randomInt } from 'node:crypto';
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { messageOf } from '../errors.js';
import { askedOf, leftOutOf } from './plan/asked.js';
import { buildSuite, type Context } from './plan/build-suite.js';
import { commitOf } from './plan/commit.js';
import { find, grow, noSize, read, readTree } from './plan/includes.js';
import type { LoadOptions } from './plan/load-options.js';
import { DEFAULT_MASTER, type Plan } from './plan/plan.js';
import { select, warnOfUnknownNames } from './plan/select.js';
import { type Place, shown } from './text/decode.js';
import { type Diagnostic, type Log, newLog, note } from './text/diagnostic.js';
import { findPath, isFolder, isMaster, rootOf, testFilesIn } from './text/find-files.js';
import { parseMaster } from './text/parse-master.js';

export type { Diagnostic } from './text/diagnostic.js';
export type { LoadOptions };

export interface Loaded {
  /** Not to be run if any diagnostic is an error. */
  plan: Plan;
  diagnostics: Diagnostic[];
  /** The absolute path of every file that was read or looked for. */
  sources: string[];
}

/** A test file to run. */
interface Target {
  path: string;
  root: string;
  /** The master's entry that names it, if any. */
  chain: Place[];
  /** From `file:line`. Empty for the whole file. */
  lines: number[];
}

/** Reads masters, test files, folders and `file:line` into a plan. What is wrong with them is returned, not thrown. */
export function loadPlan(paths: string[], options: LoadOptions = {}): Loaded {
  const log = newLog();
  const plan: Plan = { suites: [], cutOff: 0 };
  const root = options.root === undefined ? undefined : resolve(options.root);
  if (root && !isFolder(root)) note(log, { code: 'missing-file', message: '--root is not a folder' }, shown(root));
  const named = paths.length > 0 ? paths : [DEFAULT_MASTER];
  const targets = named.flatMap((path) => targetsOf(path, root, plan, log));

  // Everything is sized before anything is expanded, so that too large a plan is refused at once.
  const reader = { log, trees: new Map() };
  const size = noSize();
  const trees = mergeLines(targets).flatMap((target) => {
    const tree = readTree(target.path, target.root, reader, target.chain);
    return tree ? [{ ...target, tree }] : [];
  });
  const fits = trees.every(({ tree, chain }) => grow(size, tree.size, log, chain[0] ?? tree.source.file, []));

  const context: Context = {
    log,
    vars: new Map(Object.entries(options.vars ?? {})),
    overrides: Object.fromEntries(Object.entries(options.overrides ?? {}).filter(([, value]) => value !== undefined)),
    seed: () => (plan.seed ??= options.seed ?? randomInt(2 ** 31)),
    ids: new Map(),
  };
  const selection = options.select ?? {};
  const suites = (fits ? trees : []).map(({ tree, chain, lines }) => {
    const { suite, origins } = buildSuite(tree, chain, context);
    const selected = select(suite, origins, selection, lines, log);
    if (selected) plan.suites.push(selected);
    return suite;
  });
  warnOfUnknownNames(suites, selection, log);
  const diagnostics = inReadingOrder(log.diagnostics);
  const lines = trees.flatMap(({ tree, lines }) => lines.map((line) => `${tree.source.file}:${line}`));
  plan.asked = {
    ...askedOf(named, lines, options, diagnostics),
    leftOut: leftOutOf(suites, plan.suites),
    cutOff: plan.cutOff || undefined,
    commit: targets[0] && commitOf(dirname(targets[0].path)),
  };
  return { plan, diagnostics, sources: [...log.sources] };
}

function targetsOf(argument: string, root: string | undefined, plan: Plan, log: Log): Target[] {
  const [, name = argument, line] = (!existsSync(argument) && /^(.{2,}?):(\d+)(?::\d+)?$/s.exec(argument)) || [];
  if (name === DEFAULT_MASTER && !findPath(name, ['.']).path) {
    const mend = 'name a master file or a test file, or create both with "test-master init"';
    log.sources.add(resolve(name));
    note(log, { code: 'missing-file', message: `there is no ${name} in the working folder`, mend });
    return [];
  }
  const path = find(name, [resolve()], log, []);
  if (path === undefined) return [];
  if (!isFolder(path) && !isMaster(path)) {
    return [{ path, root: root ?? rootOf(dirname(path)), chain: [], lines: line ? [Number(line)] : [] }];
  }
  if (line) {
    note(
      log,
      { code: 'no-test-at-line', message: 'a line number needs a test file, not a master file or a folder' },
      argument,
    );
    return [];
  }
  return isFolder(path) ? filesOf(path, root, log) : entriesOf(path, root, plan, log);
}

function filesOf(path: string, root: string | undefined, log: Log): Target[] {
  try {
    const files = testFilesIn(path);
    if (files.length === 0)
      note(log, { code: 'missing-file', message: 'this folder contains no .json file' }, shown(path));
    const roots = new Map([...new Set(files.map(dirname))].map((folder) => [folder, root ?? rootOf(folder)]));
    return files.map((file) => ({ path: file, root: roots.get(dirname(file)) ?? path, chain: [], lines: [] }));
  } catch (error) {
    note(log, { code: 'unreadable-file', message: `the folder cannot be read: ${messageOf(error)}` }, shown(path));
    return [];
  }
}

function entriesOf(master: string, root: string | undefined, plan: Plan, log: Log): Target[] {
  const source = read(master, log, []);
  if (!source) return [];
  const { entries, cutOff } = parseMaster(source.text);
  plan.cutOff += cutOff;
  return entries.flatMap((entry) => {
    const chain = [{ source, offset: entry.offset }];
    const path = find(entry.path, [dirname(master)], log, chain);
    if (path === undefined) return [];
    if (!isMaster(path)) return [{ path, root: root ?? dirname(master), chain, lines: [] }];
    const mend = 'list its files here, or name both master files on the command line';
    note(log, { code: 'unreadable-file', message: 'a master file cannot list another master file', mend }, chain[0]);
    return [];
  });
}

/** Several lines of one file make one suite. */
function mergeLines(targets: Target[]): Target[] {
  const byPath = new Map<string, Target>();
  return targets.filter((target) => {
    if (target.lines.length === 0) return true;
    const first = byPath.get(target.path);
    if (first) first.lines.push(...target.lines);
    else byPath.set(target.path, target);
    return !first;
  });
}

function inReadingOrder(diagnostics: Diagnostic[]): Diagnostic[] {
  const byFile = ({ file: a = '' }: Diagnostic, { file: b = '' }: Diagnostic) => Number(a > b) - Number(a < b);
  return diagnostics.toSorted(
    (a, b) => byFile(a, b) || (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0),
  );
}
