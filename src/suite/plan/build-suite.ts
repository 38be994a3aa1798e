import { firmwaresFor } from '../language/line-warnings.js';
import type { Defaults } from '../language/validate-object.js';
import type { Values } from '../language/variables.js';
import { lineOf, type Place } from '../text/decode.js';
import { type Log, note, type Report } from '../text/diagnostic.js';
import { requirement } from './build-test.js';
import { expand } from './expand-rows.js';
import { fillLine, fillLines, type Scope } from './fill-variables.js';
import type { Tree } from './includes.js';
import type { Suite, Test } from './plan.js';
import { type Entry, type Origin, unique } from './read-entries.js';

/** What all the suites of a plan share. */
export interface Context {
  log: Log;
  vars: Values;
  overrides: Defaults;
  /** Asking for the seed marks it as used. */
  seed(): number;
  ids: Map<string, number>;
}

/** Where each test comes from, which selection needs. */
export type Origins = Map<Test, { origin: Origin; chain: readonly Place[]; included: boolean }>;

interface Visit {
  entry: Exclude<Entry, { kind: 'include' }>;
  skipped?: string;
  chain: readonly Place[];
  /** The start of the ids of this file's tests. */
  prefix: string;
  folders: string[];
}

const HOOK_NAMES = {
  before_all: 'beforeAll',
  before_each: 'beforeEach',
  after_each: 'afterEach',
  after_all: 'afterAll',
} as const;

export function buildSuite(tree: Tree, chain: readonly Place[], context: Context) {
  const { log, overrides } = context;
  const visits = flatten(tree, chain);
  const suite: Suite = { file: tree.source.file, hooks: {}, tests: [] };
  const origins: Origins = new Map();
  const start = { values: context.vars, captured: new Set<string>(), captures: capturesOf(visits) };
  const current = { ...start, values: new Map(context.vars), captured: new Set<string>() };
  let defaults: Defaults = {};

  const scopeOf = ({ entry, skipped, chain }: Visit, variables: Omit<Scope, 'report'>): Scope => {
    const report: Report = (path, problem) => {
      const followsFromMissingInclude = !tree.whole && problem.code === 'unknown-variable';
      if (!skipped && !followsFromMissingInclude) note(log, problem, entry.origin.placeOf(path), chain);
    };
    return { report, ...variables };
  };

  for (const visit of visits) {
    const { entry, skipped, folders } = visit;
    const scope = scopeOf(visit, current);
    if (entry.kind === 'defaults' && !skipped) {
      const require = requirement(entry.fields.require, 'defaults', scope);
      defaults = { ...defaults, ...entry.fields, ...(require && { require }) };
    }
    if (entry.kind !== 'test') continue;
    const id = unique(visit.prefix + entry.name, '@', context.ids);
    const origin = { origin: entry.origin, chain: visit.chain, included: entry.origin.source !== tree.source };
    for (const test of expand(entry, id, context.seed, { defaults, overrides, scope, skipped, folders, log })) {
      suite.tests.push(test);
      origins.set(test, origin);
    }
    for (const name of Object.keys((!skipped && entry.t.send && entry.t.capture) || {})) {
      current.values.delete(name);
      current.captured.add(name);
    }
  }

  for (const visit of lastHooks(visits, log)) {
    const { name, list, fields } = visit.entry;
    const { folders } = visit;
    const scope = scopeOf(visit, list === 'after' ? current : start);
    const destination = { folders, log, firmwares: firmwaresFor(defaults.require?.firmware) };
    suite.hooks[HOOK_NAMES[name]] = {
      label: fillLine(fields.label ?? name, [name, 'label'], scope),
      lines: fillLines(fields[list] ?? [], [name, list], scope, destination).lines,
      delay: overrides.delay ?? fields.delay ?? 0,
      folders,
    };
  }
  return { suite, origins };
}

/** Of two hooks of a kind the last wins. Replacing an included one is usual; any other loss is reported. */
function lastHooks(visits: Visit[], log: Log) {
  const hooks = new Map<string, Visit & { entry: { kind: 'hook' } }>();
  for (const visit of visits) {
    const { entry } = visit;
    if (entry.kind !== 'hook' || visit.skipped) continue;
    const hidden = hooks.get(entry.name);
    hooks.set(entry.name, { ...visit, entry });
    if (!hidden || hidden.entry === entry) continue;
    if (![entry.origin, ...visit.chain].some(({ source }) => source === hidden.entry.origin.source)) continue;
    const message = `this ${entry.name} never runs: the one at ${where(entry.origin)} replaces it`;
    const problem = { code: 'hidden-hook', message, mend: 'merge the two' } as const;
    note(log, problem, hidden.entry.origin.placeOf([entry.name]), hidden.chain);
  }
  return hooks.values();
}

const where = (place: Place) => `${place.source.file}:${lineOf(place)}`;

/** The objects in the order in which they come once every include is replaced by its file. */
function flatten(top: Tree, outer: readonly Place[]): Visit[] {
  const visits: Visit[] = [];
  const walk = (tree: Tree, chain: readonly Place[]) => {
    const { folders } = tree;
    const prefix = tree === top ? `${top.name}::` : `${top.name}::${tree.name}::`;
    for (const entry of tree.entries) {
      const first = visits.length;
      const child = tree.included.get(entry);
      if (entry.kind !== 'include') visits.push({ entry, skipped: entry.skipped, chain, prefix, folders });
      else if (child) walk(child, [entry.origin, ...chain]);
      const visit = visits[first];
      if (visit) visit.skipped ??= entry.skipped;
    }
  };
  walk(top, outer);
  return visits;
}

function capturesOf(visits: Visit[]): Scope['captures'] {
  const excuses = new Map<string, string>();
  for (const { entry, skipped } of visits) {
    if (entry.kind !== 'test' || !entry.t.capture) continue;
    const why = skipped || !entry.t.send ? 'is captured by a skipped test' : 'is used before the test that captures it';
    for (const name of Object.keys(entry.t.capture)) excuses.set(name, `${why} (${where(entry.origin)})`);
  }
  return excuses;
}
