import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, it } from 'vitest';
import { MATCHERS } from '../../src/analysis/matchers.js';
import { CHECKS, DEFAULTS, HOOKS, T } from '../../src/suite/language/keys.js';
import { STEP_NAMES } from '../../src/suite/language/steps.js';
import { CODES } from '../../src/suite/text/diagnostic.js';
import { folderWith } from '../support/folder.js';
import { loadClean } from './files.js';

const page = readFileSync(new URL('../../docs/reference/test-file.md', import.meta.url), 'utf8');
// An example's fence gives its language and its file's name.
const examples = Object.fromEntries(
  Array.from(page.matchAll(/^```\w+ (\S+)\n(.*?)^```/gms), ([, name, text]) => [name, text]),
);
const runnable = Object.keys(examples).filter((name) => /^[\w-]+\.(json|cfg)$/.test(name));

it('has examples', () => expect(runnable.length).toBeGreaterThan(8));

it.each(runnable)('the example %s draws no diagnostic', (name) => {
  expect(loadClean(examples, { paths: [name] }).tests).not.toEqual([]);
});

it.each(runnable)('the example %s passes on the simulator', (name) => {
  const command = [resolve(import.meta.dirname, '../../dist/cli.js'), '--port', 'sim', '--strict', name];
  const { status, stdout } = spawnSync(process.execPath, command, { cwd: folderWith(examples), encoding: 'utf8' });
  expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringContaining('PASSED') });
});

it('names every key, matcher, step and diagnostic code', () => {
  const names = [...[T, DEFAULTS, HOOKS, CHECKS, MATCHERS, CODES].flatMap(Object.keys), ...STEP_NAMES];
  expect(names.filter((name) => !page.includes(`\`${name}\``) && !page.includes(`"${name}"`))).toEqual([]);
});
