import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from './support/cli.js';

/** What each folder may import at run time. Types may come from anywhere but the simulator. */
const MAY_USE = {
  transport: [],
  simulator: [],
  protocol: [],
  analysis: [],
  board: ['analysis'],
  firmware: [],
  record: ['firmware'],
  accept: ['analysis', 'board'],
  suite: ['accept', 'analysis', 'firmware'],
  replay: ['board', 'firmware', 'record'],
  reporters: ['analysis', 'record'],
  compare: ['analysis', 'board', 'firmware', 'record', 'reporters'],
  gate: ['analysis', 'board', 'compare', 'firmware', 'record', 'reporters', 'suite'],
  runner: ['accept', 'analysis', 'board', 'firmware', 'record', 'simulator', 'suite', 'transport'],
  explore: ['analysis', 'board', 'compare', 'firmware', 'record', 'reporters', 'runner', 'suite'],
  console: ['analysis', 'board', 'record', 'reporters', 'runner'],
  station: ['board', 'record', 'reporters', 'runner', 'suite'],
  api: ['analysis', 'board', 'reporters', 'runner', 'suite'],
};

const sources = readdirSync(join(ROOT, 'src'), { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => ({ name, folder: name.split(sep)[0], text: readFileSync(join(ROOT, 'src', name), 'utf8') }));
const offenders = (offends) => sources.filter(offends).map(({ name }) => name);

it('imports in one direction', () => {
  const strays = sources.flatMap(({ name, folder, text }) =>
    [...text.matchAll(/(import type [^;]*?from |import\(|from )'(\.[^']+)'/g)].flatMap(([, how, path]) => {
      const [target, file] = join(dirname(name), path).split(sep);
      const isShared = target === 'protocol' && !['simulator', 'transport'].includes(folder);
      const isFree = !file || isShared || target === folder || folder === 'commands' || folder === name;
      const isType = how.startsWith('import type') && folder !== 'simulator' && target !== 'simulator';
      const isSeam = folder === 'simulator' && target === 'transport';
      return isFree || isType || isSeam || MAY_USE[folder].includes(target) ? [] : `${name} -> ${target}`;
    }),
  );
  expect(strays).toEqual([]);
});

/** Each import of one source file by another, types included. */
const imports = sources.flatMap(({ name, text }) =>
  [...text.matchAll(/(?:from |import\(?\s*)'(\.[^']+)'/g)].map(([, path]) => [
    name,
    join(dirname(name), path).replace(/\.js$/, '.ts'),
  ]),
);

/** The circles among the entries of any one folder. A subfolder is one entry, so this covers files and folders alike. */
function circlesIn(pairs) {
  const uses = new Map();
  for (const pair of pairs) {
    const [from, to] = pair.map((path) => path.split(sep));
    const depth = from.findIndex((part, index) => part !== to[index]) + 1;
    const [user, used] = [from, to].map((parts) => parts.slice(0, depth).join('/'));
    uses.set(user, new Set(uses.get(user)).add(used));
  }
  const visited = new Set();
  const visit = (entry, path) => {
    if (path.includes(entry)) return [[...path.slice(path.indexOf(entry)), entry].join(' -> ')];
    if (visited.has(entry)) return [];
    visited.add(entry);
    return [...(uses.get(entry) ?? [])].flatMap((next) => visit(next, [...path, entry]));
  };
  return [...uses.keys()].flatMap((entry) => visit(entry, []));
}

it('has no import circle between files or between folders, types included', () => {
  expect(circlesIn(imports)).toEqual([]);
  const ofFolders = [
    [join('a', 'one.ts'), join('b', 'two.ts')],
    [join('b', 'three.ts'), join('a', 'four.ts')],
  ];
  expect(circlesIn(ofFolders)).toEqual(['a -> b -> a']);
});

it('keeps board/ and firmware/ apart, with only protocol/ and transport/ below both', () => {
  const usedBy = (folder) =>
    imports.filter(([from, to]) => from.startsWith(folder + sep) && to.includes(sep)).map(([, to]) => to.split(sep)[0]);
  expect(new Set(usedBy('protocol'))).toEqual(new Set(['protocol', 'transport']));
  expect(usedBy('board')).not.toContain('firmware');
  expect(usedBy('firmware')).not.toContain('board');
});

it('cites only tests that exist', () => {
  const tests = readdirSync(join(ROOT, 'tests'), { recursive: true })
    .filter((name) => name.endsWith('.test.ts'))
    .map((name) => readFileSync(join(ROOT, 'tests', name), 'utf8').replaceAll("\\'", "'"))
    .join('\n');
  // A comment on a workaround ends with Test: "some words of its title". It may be wrapped, and may name several.
  const cited = sources.flatMap(({ name, text }) =>
    [...text.replace(/\s*\n\s*(\*(?!\/)|\/\/) */g, ' ').matchAll(/\bTests?: ((?:"[^"]+"(?:,? and |, )?)+)/g)]
      .flatMap(([, list]) => list.match(/"[^"]+"/g))
      .map((quoted) => ({ name, words: quoted.slice(1, -1) })),
  );
  expect(cited.length).toBeGreaterThan(0);
  expect(cited.filter(({ words }) => !tests.includes(words))).toEqual([]);
});

it('touches process only in the commands', () => {
  expect(
    offenders(({ folder, text }) => !['commands', 'cli.ts'].includes(folder) && /\bprocess\.\w/.test(text)),
  ).toEqual([]);
});

it('takes time only from the injected clock below the runner', () => {
  const isTimed = ({ folder, text }) =>
    ['board', 'analysis', 'firmware', 'simulator'].includes(folder) && /setTimeout|Date\.now|performance\./.test(text);
  expect(offenders(isTimed)).toEqual([]);
});

it('keeps how a driver knows things inside the driver', () => {
  const isOutside = ({ folder }) => !['firmware', 'simulator'].includes(folder);
  const code = ({ text }) => text.replace(/\/\*\*.*?\*\/|\/\/.*?\n/gs, '');
  expect(offenders((source) => isOutside(source) && /\{(qr|sv|si|jv):|'(sv|si|jv)'|\$G\b/.test(code(source)))).toEqual(
    [],
  );
});

it("branches on a firmware's name only in the drivers and the simulator", () => {
  expect(
    offenders(({ folder, text }) => !['firmware', 'simulator'].includes(folder) && /firmware\s*[!=]==\s*'/.test(text)),
  ).toEqual([]);
});
