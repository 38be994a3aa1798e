import { type Values, variablesIn } from '../language/variables.js';
import { lineOf } from '../text/decode.js';
import { newLog } from '../text/diagnostic.js';
import { type Body, buildTest, labelOf, type Setting } from './build-test.js';
import { fill } from './fill-variables.js';
import type { Test } from './plan.js';
import type { TestEntry } from './read-entries.js';
import { fraction, ONE_ROW, rowCount, rowsOf } from './row-tables.js';

/** A test that is not run stays one test, whatever its rows. */
export function expansionOf({ t, table }: TestEntry, skipped: string | undefined) {
  const runs = !skipped && t.send !== undefined;
  return runs ? { table, repeats: t.repeat ?? 1 } : { table: ONE_ROW, repeats: 1 };
}

/** One test for each row and repeat. */
export function* expand(entry: TestEntry, id: string, seed: () => number, setting: Setting): Generator<Test> {
  const { t, origin } = entry;
  const { table, repeats } = expansionOf(entry, setting.skipped);
  const [file, line] = [origin.source.file, lineOf(origin)];
  const snapshots = t.snapshot && `${origin.source.path.replace(/\.[^./\\]*$/, '')}.snap`;
  const isNamed = (row: Values) => variablesIn(labelOf(t), row).some((name) => row.has(name));
  const hasRows = rowCount(table) > 1;

  let number = 0;
  let body: Body | undefined;
  for (const valuesOf of rowsOf(table)) {
    number++;
    const rowSuffix = table === ONE_ROW ? '' : `[${number}]`;
    let undrawn: Test['undrawn'];
    for (let repeat = 1; repeat <= repeats; repeat++) {
      const suffix = repeats > 1 ? `${rowSuffix}*${repeat}` : rowSuffix;
      const drawn: string[] = [];
      const row = valuesOf((name) => {
        drawn.push(name);
        return fraction(seed(), id + suffix, name);
      });
      if (!body || table !== ONE_ROW) body = buildTest(entry, withRow(setting, row));
      if (drawn.length > 0) body.undrawn = undrawn ??= withoutDraws(entry, setting, row, drawn);
      let label = body.label;
      if (hasRows && !isNamed(row)) label += ` [${describe(row)}]`;
      if (repeats > 1) label += ` (${repeat}/${repeats})`;
      const snapshot = snapshots ? { path: snapshots, key: entry.name + suffix } : undefined;
      const series = body.expect.stats && { series: { id: id + rowSuffix, repeat, repeats } };
      yield { id: id + suffix, file, line, snapshot, ...series, ...body, label };
    }
  }
}

function withoutDraws(entry: TestEntry, setting: Setting, row: Values, drawn: string[]): Test['undrawn'] {
  const named = new Map([...row, ...drawn.map((name) => [name, `\${${name}}`] as const)]);
  const quiet = { ...setting, log: newLog(), scope: { ...setting.scope, report() {} } };
  const { before, send, after, expect, ask, capture } = buildTest(entry, withRow(quiet, named));
  return { before, send, after, expect, ask, capture, each: entry.t.each ?? null };
}

function withRow(setting: Setting, row: Values): Setting {
  if (row.size === 0) return setting;
  const { scope } = setting;
  const values = new Map(scope.values);
  // A row's value may itself use a variable.
  for (const [name, value] of row) values.set(name, fill(value, ['t', 'each'], scope));
  return { ...setting, scope: { ...scope, values } };
}

const describe = (row: Values) => [...row].map(([name, value]) => `${name}=${JSON.stringify(value)}`).join(', ');
