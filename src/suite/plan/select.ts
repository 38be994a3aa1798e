import type { Json } from '../../json.js';
import { didYouMean } from '../did-you-mean.js';
import { variablesIn } from '../language/variables.js';
import { lineOf } from '../text/decode.js';
import { type Log, note, quote } from '../text/diagnostic.js';
import type { Origins } from './build-suite.js';
import type { Suite, Test } from './plan.js';

/** A test must meet all that is given. */
export interface Selection {
  /** Matched against the label. */
  grep?: RegExp;
  /** Any of these. */
  tags?: string[];
  /** None of these. */
  skipTags?: string[];
  ids?: ReadonlySet<string>;
}

/** The suite with only its selected tests and those that they rely on, or nothing if none is selected. */
export function select(
  suite: Suite,
  origins: Origins,
  selection: Selection,
  lines: number[],
  log: Log,
): Suite | undefined {
  const { grep, tags = [], skipTags = [], ids } = selection;
  const picks = grep !== undefined || ids !== undefined || tags.length > 0 || lines.length > 0;
  if (!picks && !suite.tests.some((test) => skipTags.some((tag) => test.tags.includes(tag)))) return suite;

  const isOwn = (test: Test) => !origins.get(test)?.included;
  const atLines = lines.length > 0 ? testsAt(lines, suite, origins, log) : undefined;
  // If the selection only leaves tests out, included tests alone do not keep a file, unless it has no tests of its own.
  const includedCount = picks || !suite.tests.some((test) => test.kind === 'test' && isOwn(test));
  const selected = new Set(
    suite.tests.filter(
      (test) =>
        test.kind === 'test' &&
        (includedCount || isOwn(test)) &&
        (!grep || test.label.search(grep) >= 0) &&
        (tags.length === 0 || tags.some((tag) => test.tags.includes(tag))) &&
        !skipTags.some((tag) => test.tags.includes(tag)) &&
        (!ids || ids.has(test.id)) &&
        (!atLines || atLines.has(test)),
    ),
  );
  if (selected.size === 0) return undefined;
  if ([...selected].every((test) => test.skipped)) {
    // They are reported, but there is nothing to prepare the machine for.
    return { ...suite, hooks: {}, tests: [...selected].map((test) => ({ ...test, stillPrepares: false })) };
  }

  const prepares = (test: Test) => test.kind === 'setup' || test.stillPrepares || !isOwn(test);
  // `stats` are judged over all the repeats, so these run together or not at all.
  const series = new Set([...selected].flatMap((test) => test.series?.id ?? []));
  const isSampled = (test: Test) => test.series !== undefined && series.has(test.series.id);
  const tests = withCaptures(suite, (test) => selected.has(test) || isSampled(test) || prepares(test));
  for (const test of tests) {
    const tag = skipTags.find((tag) => test.tags.includes(tag));
    const from = origins.get(test);
    if (tag === undefined || !from || (test.skipped && !test.stillPrepares)) continue;
    const why = prepares(test)
      ? 'it prepares the machine for the selected tests'
      : 'the selected tests need a value that it captures';
    const message = `${quote(test.label)} is tagged ${quote(tag)} and still runs, because ${why}`;
    note(log, { code: 'kept-despite-tag', message, mend: 'leave out the whole file' }, from.origin, from.chain);
  }
  return { ...suite, tests };
}

/** Walks backwards, so that a capture's own needs are met too. */
function withCaptures({ tests, hooks }: Suite, isKept: (test: Test) => boolean): Test[] {
  const hookNeeds = [hooks.afterEach, hooks.afterAll].flatMap((hook) => (hook ? [hook.label, ...hook.lines] : []));
  const needed = new Set(variablesIn(hookNeeds));
  let series: string | undefined;
  const kept = tests.toReversed().filter((test) => {
    const captures = test.skipped ? [] : Object.keys(test.capture ?? {});
    const isNeeded = captures.some((name) => needed.has(name)) || (series !== undefined && test.series?.id === series);
    if (!isKept(test) && !isNeeded) return false;
    series = test.series?.id;
    if (test.skipped && !test.stillPrepares) return true;
    for (const name of variablesIn(test.after.lines)) needed.add(name);
    // A test that `require` may skip cannot be counted on to capture.
    if (!test.require) for (const name of captures) needed.delete(name);
    const { label, before, send, expect, ask, capture } = test;
    for (const name of variablesIn([label, before.lines, send.lines, { ...expect }, ask, capture] as Json))
      needed.add(name);
    return true;
  });
  return kept.reverse();
}

function testsAt(lines: number[], suite: Suite, origins: Origins, log: Log): Set<Test> {
  const spans = [...origins]
    .filter(([, { included }]) => !included)
    .map(([test, { origin }]) => ({ test, last: lineOf({ ...origin, offset: origin.offset + origin.length - 1 }) }));
  const found = lines.flatMap((line) => {
    const away = ({ test, last }: (typeof spans)[number]) => Math.max(test.line - line, line - last, 0);
    const here = spans.filter((span) => away(span) === 0).map(({ test }) => test);
    if (here.length > 0) return here;
    const closest = spans.toSorted((a, b) => away(a) - away(b))[0]?.test;
    const mend = closest && `the nearest is ${quote(closest.label)} at ${suite.file}:${closest.line}`;
    note(log, { code: 'no-test-at-line', message: `there is no test at line ${line}`, mend }, suite.file);
    return [];
  });
  return new Set(found);
}

/** A mistyped `--skip-tag` would run the very tests that it was meant to leave out. */
export function warnOfUnknownNames(suites: Suite[], { tags = [], skipTags = [], ids }: Selection, log: Log): void {
  if (tags.length + skipTags.length === 0 && !ids) return;
  const tests = suites.flatMap((suite) => suite.tests);
  const knownTags = new Set(tests.flatMap((test) => test.tags));
  for (const tag of [...tags, ...skipTags].filter((tag) => !knownTags.has(tag))) {
    note(log, { code: 'unknown-tag', message: `no test is tagged ${quote(tag)}`, mend: didYouMean(tag, knownTags) });
  }
  const knownIds = new Set(tests.map((test) => test.id));
  const gone = [...(ids ?? [])].filter((id) => !knownIds.has(id));
  if (gone.length === 0) return;
  const message = `${gone.length} of the tests to run again cannot be found, such as ${quote(gone[0])}`;
  const mend = 'name their files too; a test whose label or "send" has changed counts as a new one';
  note(log, { code: 'unknown-test', message, mend });
}
