import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { describe, expect, test } from 'vitest';
import { MATCHERS } from '../../src/analysis/matchers.js';
import { CHECKS, DEFAULTS, HOOKS, T } from '../../src/suite/language/keys.js';
import { STEP_NAMES } from '../../src/suite/language/steps.js';
import { CODES } from '../../src/suite/text/diagnostic.js';
import { actionsOf, filesIn, PAGES, ROOT, RUN_PAGES, read, stepsOf, tokensOf } from './markdown.js';
import { isShownBy } from './shown-output.js';

/** As GitHub makes them. */
const anchorsOf = (page) =>
  tokensOf(page, 'heading').map(({ text }) =>
    text
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

function leadsSomewhere(target) {
  const [path, anchor] = target.split('#');
  return existsSync(join(ROOT, path)) && (anchor === undefined || anchorsOf(path).includes(anchor));
}

/** A page's links within the project, as paths from the root. */
const linksOf = (page) =>
  tokensOf(page, 'link', 'image')
    .filter(({ href }) => !/^https?:/.test(href))
    .map(({ href }) => (href.startsWith('#') ? page + href : posix.join(posix.dirname(page), href)));

const spansOf = (page) => tokensOf(page, 'codespan').map(({ text }) => text);

/** `page: fault` for each fault that `find` gives. */
const faultsIn = (pages, find) => pages.flatMap((page) => find(page).map((fault) => `${page}: ${fault}`));

describe('links', () => {
  test('each leads to a file, and to a heading that it has', () => {
    expect(faultsIn(PAGES, (page) => linksOf(page).filter((link) => !leadsSomewhere(link)))).toEqual([]);
  });

  test('the index lists every page', () => {
    const listed = ['docs/README.md', ...linksOf('docs/README.md')];
    expect(filesIn('docs', /\.md$/).filter((page) => !listed.includes(page))).toEqual([]);
  });

  test('each page that a message or a comment names exists', () => {
    const sources = ['src', 'pages', 'scripts', 'bench', 'starter'].flatMap((folder) => filesIn(folder, /\.\w+$/));
    const named = (source) => read(source).match(/\bdocs\/[\w/-]+\.md(#[\w-]+)?/g) ?? [];
    expect(sources.flatMap(named)).not.toEqual([]);
    expect(faultsIn(sources, (source) => named(source).filter((link) => !leadsSomewhere(link)))).toEqual([]);
  });
});

describe('examples', () => {
  const actionsIn = (page, kind) => actionsOf(page).filter((action) => action.kind === kind);

  test('every code block is of a kind that examples.test.ts runs', () => {
    expect(faultsIn(RUN_PAGES, (page) => actionsIn(page, 'unknown').map(({ text }) => text))).toEqual([]);
  });

  test('every file that is shown is run, or is used by something that is run', () => {
    const isUsed = (name, page) =>
      /\.(json|cfg)$/.test(name) || tokensOf(page, 'code').some(({ text }) => text.includes(name));
    const unused = (page) => actionsIn(page, 'file').flatMap(({ name }) => (isUsed(name, page) ? [] : name));
    expect(faultsIn(RUN_PAGES, unused)).toEqual([]);
  });

  test('the commands that install and test the project are in the CI scripts', () => {
    const missing = (page) =>
      actionsIn(page, 'commands').flatMap(({ commands, in: script }) =>
        commands.filter((command) => script && !read(script).split('\n').includes(command)),
      );
    expect(faultsIn(RUN_PAGES, missing)).toEqual([]);
  });

  test("the README's test is the file that its command runs", () => {
    const [{ name, text }] = actionsIn('README.md', 'file');
    expect(read(name)).toBe(text);
  });

  test('every CI example that runs tests uses --strict', () => {
    const commands = actionsOf('docs/guides/ci.md').flatMap(({ commands, text }) => commands ?? stepsOf(text));
    const runs = commands.filter((command) => command.includes('--port'));
    expect(runs.length).toBeGreaterThan(1);
    expect(runs.filter((command) => !command.includes('--strict'))).toEqual([]);
  });

  test.for([
    ['PASSED  1 passed in 74 ms', 'PASSED  1 passed in 2.1 s\n', true],
    ['...\nkey=tm_...\n...', 'first\nkey=tm_5f0c\n', true],
    ['allow', 'allow\nnote\n', false],
    ['got 9.975', 'got 9,975\n', false],
    ['a\n...\nb', 'b\na\n', false],
  ])('whether %j shows the output %j is %j', ([shown, output, isShown]) => {
    expect(isShownBy(shown, output)).toBe(isShown);
  });
});

describe('names', () => {
  test('the reference has every key, matcher, step and diagnostic code', () => {
    const words = ['test-file', 'checks']
      .flatMap((page) => spansOf(`docs/reference/${page}.md`))
      .join(' ')
      .split(/[^\w$-]+/);
    const names = [...[T, DEFAULTS, HOOKS, CHECKS, MATCHERS, CODES].flatMap(Object.keys), ...STEP_NAMES];
    expect(names.filter((name) => !words.includes(name))).toEqual([]);
  });

  test('every flag in the text is one that the command has', () => {
    const flagsIn = (page) =>
      spansOf(page).flatMap(
        (span) =>
          (/^(--|test-master |[a-z]+ --)/.test(span) &&
            !/^(npm|npx|node|git) /.test(span) &&
            span.match(/--[a-z-]+/g)) ||
          [],
      );
    const known = read('docs/reference/command-line.md').match(/--[a-z-]+/g);
    expect(faultsIn(PAGES, (page) => flagsIn(page).filter((flag) => !known.includes(flag)))).toEqual([]);
  });

  const tour = ['CONTRIBUTING.md', ...filesIn('docs/internals', /\.md$/)];
  /** The folders from which these pages give their paths. */
  const BASES = ['.', 'src', 'src/firmware', 'src/firmware/synthetos', 'src/firmware/grbl'];
  const pathOf = (name) => BASES.map((base) => `${base}/${name}`).find((path) => existsSync(join(ROOT, path)));

  test('every file and folder that the tour of the code names exists', () => {
    const missing = (page) => spansOf(page).filter((span) => /^[\w./-]+(\.[jt]s|\/)$/.test(span) && !pathOf(span));
    expect(faultsIn(tour, missing)).toEqual([]);
  });

  test('"`name` in `file`" is true wherever the tour of the code says it', () => {
    const claims = (page) => [...read(page).matchAll(/`#?(\w+)`\s+in\s+`([\w./-]+\.ts)`/g)];
    const isTrue = ([, name, file]) =>
      pathOf(file) &&
      new RegExp(`(function\\*?|const|class|interface|type|async|^ +) #?${name}\\b`, 'm').test(read(pathOf(file)));
    expect(faultsIn(tour, (page) => claims(page).flatMap((claim) => (isTrue(claim) ? [] : claim[0])))).toEqual([]);
  });
});
