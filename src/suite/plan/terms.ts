import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import { isMatcher } from '../../analysis/matchers.js';
import { isObject, type Json, type JsonObject } from '../../json.js';
import { parseStep } from '../language/steps.js';
import { DEFAULT_TIMEOUT, type Steps, type Suite, type Test } from './plan.js';

/**
 * What the files ask of a test, as one flat object: its lines, each check under its path, and the settings that decide
 * its verdict. Defaults are left out. Captured and random values stay `${name}`, so that it is the same in every run.
 */
export function termsOf(suite: Suite, test: Test): { digest: string; terms: JsonObject } {
  const { before, send, after, expect, ask, capture } = test.undrawn ?? test;
  const { r, sr, er, prb, always, sequence, job, stats, duration, text, answer } = expect;
  const { timeout, delay, listen } = test.overridden ?? { ...test, delay: send.delay };
  const keyed = (name: string, expected: JsonObject = {}) =>
    Object.entries(expected).flatMap(([key, value]) => checksIn(`${name}.${key}`, value));
  const listed = (name: string, expected?: JsonObject | JsonObject[]): [string, Json][] =>
    Array.isArray(expected)
      ? [...expected.flatMap((one, index) => keyed(`${name}[${index}]`, one)), [`${name}.length`, expected.length]]
      : keyed(name, expected);
  const entries: [string, Json | undefined][] = [
    ...Object.entries({ before, send, after }).map(([name, { lines }]): [string, Json | undefined] => [
      name,
      lines.length > 0 ? lines : undefined,
    ]),
    ...[before, send, after].flatMap((steps) => streamedBy(suite, steps)),
    ['hooks', hooksOf(suite)],
    ['each', test.undrawn?.each],
    ...listed('r', r),
    ...keyed('sr', sr),
    ...listed('er', er),
    ...keyed('prb', prb),
    ...keyed('always', always),
    ...(sequence ?? []).flatMap((state, index) => keyed(`sequence[${index}]`, state)),
    ...keyed('job', job),
    ...keyed('stats', stats),
    ...keyed('capture', capture),
    ...Object.entries({
      duration,
      text,
      ask,
      answer,
      repeat: test.series?.repeats,
      snapshot: test.snapshot && true,
      precision: test.precision || undefined,
      step_precision: test.stepPrecision || undefined,
      fail_returned_er: test.failReturnedEr || undefined,
      fail_missing_sr: test.failMissingSr,
      fail_refused: test.failRefused || undefined,
      timeout: timeout === DEFAULT_TIMEOUT ? undefined : timeout,
      delay: delay || undefined,
      listen: listen || undefined,
    }),
  ];
  const given = entries.filter((entry): entry is [string, Json] => entry[1] !== undefined);
  return { digest: digestOf(given.toSorted(([a], [b]) => (a < b ? -1 : 1))), terms: Object.fromEntries(given) };
}

/** One entry for each value that `expected` names, at any depth, under the path that its check has. */
export function checksIn(path: string, expected: Json): [string, Json][] {
  const keys = isObject(expected) && !isMatcher(expected) ? Object.entries(expected) : [];
  return keys.length > 0 ? keys.flatMap(([key, value]) => checksIn(`${path}.${key}`, value)) : [[path, expected]];
}

const DIGITS = 12;
const digestOf = (value: Json) => createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, DIGITS);

const remembered = new WeakMap<Suite, Map<string, string | undefined>>();

function once(suite: Suite, key: string, digest: () => string | undefined): string | undefined {
  const known = remembered.get(suite) ?? new Map<string, string | undefined>();
  remembered.set(suite, known);
  if (!known.has(key)) known.set(key, digest());
  return known.get(key);
}

function hooksOf(suite: Suite): string | undefined {
  return once(suite, 'hooks', () => {
    const hooks = Object.entries(suite.hooks).sort(([a], [b]) => (a < b ? -1 : 1));
    const parts = hooks.map(([name, hook]) => [name, hook.lines, streamedBy(suite, hook).flat().join()]);
    return hooks.length > 0 ? digestOf(parts) : undefined;
  });
}

/** A streamed file is part of a test's lines. */
function streamedBy(suite: Suite, { lines, folders }: Steps): [string, string | undefined][] {
  return lines
    .filter((line) => /^\s*file\s/i.test(line))
    .map((line) => [
      line.trim(),
      once(suite, JSON.stringify([line, folders]), () => {
        const [path] = parseStep(line, folders).sources ?? [];
        return path && digestOfFile(path);
      }),
    ]);
}

/** Without carriage returns, so that a checkout on Windows has the same. */
function digestOfFile(path: string): string | undefined {
  const [hash, chunk] = [createHash('sha256'), Buffer.alloc(65536)];
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    for (let size = readSync(file, chunk); size > 0; size = readSync(file, chunk)) {
      hash.update(chunk.toString('latin1', 0, size).replaceAll('\r', ''), 'latin1');
    }
    return hash.digest('hex').slice(0, DIGITS);
  } catch {
    // The step itself reports a file that cannot be read.
    return undefined;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
