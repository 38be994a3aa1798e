import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { type LoadOptions, loadPlan } from '../../src/suite/load.js';
import { folderWith } from '../support/folder.js';

type Files = Record<string, string | Uint8Array>;

/** Loads `paths`, or else the first file. A lone string is the text of `a.json`. */
export function load(given: Files | string, { paths, ...options }: LoadOptions & { paths?: string[] } = {}) {
  const files = typeof given === 'string' ? { 'a.json': given } : given;
  // A master at the top fixes the root, whatever lies in the folders above.
  const folder = folderWith({ 'root.cfg': '', ...files });
  const absolute = (paths ?? Object.keys(files).slice(0, 1)).map((path) => join(folder, path));
  const loaded = loadPlan(absolute, options);
  const tests = loaded.plan.suites.flatMap((suite) => suite.tests);
  return {
    ...loaded,
    folder,
    tests,
    labels: tests.map((test) => test.label),
    codes: loaded.diagnostics.map(({ code }) => code),
    /** Such as `a.json:3:7 unknown-key`. */
    found: loaded.diagnostics.map(({ file = '', line, column, code }) => `${basename(file)}:${line}:${column} ${code}`),
  };
}

/** The same, for files that must draw no diagnostic. */
export function loadClean(...args: Parameters<typeof load>) {
  const loaded = load(...args);
  expect(loaded.diagnostics).toEqual([]);
  return loaded;
}

/** One line that holds a valid test. */
export function aTest(label: string, t: object = {}, beside: object = { r: { status: 0 } }): string {
  return `${JSON.stringify({ t: { label, send: ['G21'], ...t }, ...beside })}\n`;
}
