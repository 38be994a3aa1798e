import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, it } from 'vitest';

const ROOT = new URL('../../src/simulator/', import.meta.url);

/** What each file imports, types included, by its path from the simulator's folder. */
const IMPORTS = new Map(
  readdirSync(ROOT, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => file.replaceAll('\\', '/'))
    .map((file) => {
      const found = readFileSync(new URL(file, ROOT), 'utf8').matchAll(/from '(\..*)\.js'/g);
      return [file, [...found].map(([, path]) => posix.join(posix.dirname(file), `${path}.ts`))];
    }),
);

function reachedFrom(file: string) {
  const reached = new Set(IMPORTS.get(file));
  for (const other of reached) for (const next of IMPORTS.get(other) ?? []) reached.add(next);
  return reached;
}

it('the simulator has no circle of imports', () => {
  expect([...IMPORTS.keys()].filter((file) => reachedFrom(file).has(file))).toEqual([]);
});

it('the motion code of the simulator imports no firmware', () => {
  const reached = [...IMPORTS.keys()].flatMap((file) => (file.startsWith('motion/') ? [...reachedFrom(file)] : []));
  expect(new Set(reached.filter((file) => !file.startsWith('motion/')))).toEqual(
    new Set(['timeline.ts', '../transport/clock.ts']),
  );
});

it('keeps the Grbl and the Synthetos simulators apart', () => {
  const crossings = (from, to) =>
    [...IMPORTS.keys()].filter(
      (file) => file.startsWith(from) && [...reachedFrom(file)].some((other) => other.startsWith(to)),
    );
  expect([...crossings('grbl/', 'synthetos/'), ...crossings('synthetos/', 'grbl/')]).toEqual([]);
});
