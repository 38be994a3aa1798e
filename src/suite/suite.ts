import { dirname } from 'node:path';
import { type Log, note, type Report } from './diagnostic.js';
import { type Entry, type Origin, type TestEntry, unique } from './file.js';
import { fill, fillLine, fillLines, type Scope } from './fill.js';
import type { Tree } from './includes.js';
import { firmwaresFor } from './lines.js';
import type { Hook, Suite, Test } from './plan.js';
import { fraction, ONE_ROW, rowCount, rowsOf } from './rows.js';
import { lineOf, type Place, shown } from './source.js';
import { type Body, buildTest, requirement } from './test.js';
import type { Defaults } from './validate.js';
import { type Values, variablesIn } from './variables.js';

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

export function buildSuite(tree: Tree, root: string, chain: readonly Place[], context: Context) {
  const visits = flatten(tree, root, chain);
  const suite: Suite = { file: tree.source.file, hooks: {}, tests: [] };
  const origins: Origins = new Map();
  const captured = new Set<string>();
  const whyNot = captureExcuses(visits);
  let defaults: Defaults = {};

  /** A captured value takes over from a `--var` of the same name. */
  const scopeOf = ({ entry, skipped, chain }: Visit, captured: ReadonlySet<string>): Scope => {
    const report: Report = (path, problem) => {
      const isEcho = !tree.whole && problem.code === 'unknown-variable';
      if (!skipped && !isEcho) note(context.log, problem, entry.origin.placeOf(path), chain);
    };
    return { values: new Map([...context.vars].filter(([name]) => !captured.has(name))), captured, whyNot, report };
  };

  for (const visit of visits) {
    const { entry, skipped } = visit;
    if (entry.kind === 'defaults' && !skipped) {
      const require = requirement(entry.fields.require, 'defaults', scopeOf(visit, captured));
      defaults = { ...defaults, ...entry.fields, ...(require && { require }) };
    } else if (entry.kind === 'test') {
      const origin = { origin: entry.origin, chain: visit.chain, included: entry.origin.source !== tree.source };
      for (const test of expand(entry, visit, defaults, scopeOf(visit, captured), context)) {
        suite.tests.push(test);
        origins.set(test, origin);
        if (!test.skipped) for (const name of Object.keys(test.capture ?? {})) captured.add(name);
      }
    }
  }

  const hooks = visits.flatMap((visit) =>
    visit.entry.kind === 'hook' && !visit.skipped ? [[visit.entry, visit] as const] : [],
  );
  for (const [{ name, list, fields }, visit] of new Map(hooks.map((hook) => [hook[0].name, hook])).values()) {
    const scope = scopeOf(visit, list === 'after' ? captured : new Set());
    const { folders } = visit;
    const destination = { folders, log: context.log, firmwares: firmwaresFor(defaults.require?.firmware) };
    suite.hooks[HOOK_NAMES[name]] = {
      label: fillLine(fields.label ?? name, [name, 'label'], scope),
      lines: fillLines(fields[list] ?? [], [name, list], scope, destination).lines,
      delay: context.overrides.delay ?? fields.delay ?? 0,
      folders,
    } satisfies Hook;
  }
  return { suite, origins };
}

/** The objects in the order in which they stand once every include is replaced by its file. */
function flatten(top: Tree, root: string, outer: readonly Place[]): Visit[] {
  const visits: Visit[] = [];
  const suitePath = shown(top.source.path, root);
  const walk = (tree: Tree, chain: readonly Place[]) => {
    const prefix = tree === top ? `${suitePath}::` : `${suitePath}::${shown(tree.source.path, root)}::`;
    const folders = [...new Set([root, dirname(tree.source.path)])];
    for (const entry of tree.entries) {
      const first = visits.length;
      const child = tree.included.get(entry);
      if (entry.kind !== 'include') visits.push({ entry, skipped: entry.skipped, chain, prefix, folders });
      else if (child?.entries.length) walk(child, [entry.origin, ...chain]);
      const visit = visits[first];
      if (visit) visit.skipped ??= entry.skipped;
    }
  };
  walk(top, outer);
  return visits;
}

function captureExcuses(visits: Visit[]): Scope['whyNot'] {
  const excuses = new Map<string, string>();
  for (const { entry, skipped } of visits) {
    if (entry.kind !== 'test' || !entry.t.capture) continue;
    const where = `${entry.origin.source.file}:${lineOf(entry.origin)}`;
    const why = skipped || !entry.t.send ? 'is captured by a skipped test' : 'is used before the test that captures it';
    for (const name of Object.keys(entry.t.capture)) excuses.set(name, `${why} (${where})`);
  }
  return (name) => excuses.get(name);
}

/** One test for each row and repeat. A skipped test stays one. */
function* expand(entry: TestEntry, visit: Visit, defaults: Defaults, outer: Scope, context: Context): Generator<Test> {
  const { t, origin } = entry;
  const { skipped, folders } = visit;
  const runs = !skipped && t.send !== undefined;
  const table = runs ? entry.table : ONE_ROW;
  const repeats = runs ? (t.repeat ?? 1) : 1;
  const [rows, line] = [rowCount(table), lineOf(origin)];
  const id = unique(visit.prefix + entry.name, context.ids);
  const own = Object.keys(t.capture ?? {});
  const inLabel = variablesIn(t.label ?? t.send?.[0] ?? '');

  const build = (row: Values): Body => {
    const filled = [...row].map(([name, value]) => [name, fill(value, ['t', 'each'], outer)] as const);
    const scope = { ...outer, values: new Map([...outer.values, ...filled]) };
    const scopeAfter =
      own.length === 0
        ? scope
        : {
            ...scope,
            values: new Map([...scope.values].filter(([name]) => !own.includes(name))),
            captured: new Set([...scope.captured, ...own]),
          };
    return buildTest(entry, skipped, { ...context, defaults, folders, scope, scopeAfter });
  };

  let number = 0;
  let body: Body | undefined;
  for (const valuesOf of rowsOf(table)) {
    number++;
    for (let repeat = 1; repeat <= repeats; repeat++) {
      const suffix = `${runs && t.each ? `[${number}]` : ''}${repeats > 1 ? `*${repeat}` : ''}`;
      const row = valuesOf((name) => fraction(context.seed(), id + suffix, name));
      if (!body || row.size > 0) body = build(row);
      // Rows and repeats that the label does not tell apart are named after it.
      const unnamed = rows > 1 && !inLabel.some((name) => row.has(name));
      const values = unnamed
        ? ` [${[...row].map(([name, value]) => `${name}=${JSON.stringify(value)}`).join(', ')}]`
        : '';
      const label = `${body.label}${values}${repeats > 1 ? ` (${repeat}/${repeats})` : ''}`;
      const path = `${origin.source.path.replace(/\.[^./\\]*$/, '')}.snap`;
      const snapshot = t.snapshot ? { path, key: entry.name + suffix } : undefined;
      yield { id: id + suffix, file: origin.source.file, line, ...body, label, snapshot };
    }
  }
}
