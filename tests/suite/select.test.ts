import { expect, it } from 'vitest';
import { aTest, load, loadClean } from './files.js';

const files = {
  'm.cfg': 'a.json\nb.json',
  'a.json': [
    '# include init.json\n{before_each: {before: ["G21"]}}\n',
    aTest('setup', { setup: true }),
    '{t: {label: "prepare", before: ["M5"]}}\n',
    aTest('one', { tags: ['fast'] }),
    '{t: {label: "two", send: ["G0 X1"],\n tags: ["motion"]},\n r: {status: 0}}\n',
    '# SKIP\n',
    aTest('off'),
  ].join(''),
  'b.json': `# include init.json\n${aTest('three', { tags: ['motion', 'fast'] })}`,
  'init.json': aTest('init'),
};
const KEPT = ['init', 'setup', 'prepare'];

it.each([
  [{ grep: /^t/g }, [...KEPT, 'two', 'init', 'three']],
  [{ grep: /three/ }, ['init', 'three']],
  [{ tags: ['fast', 'motion'] }, [...KEPT, 'one', 'two', 'init', 'three']],
  [{ tags: ['fast'], skipTags: ['motion'] }, [...KEPT, 'one']],
  [{ skipTags: ['motion'] }, [...KEPT, 'one', 'off']],
  [{ grep: /nothing/ }, []],
])('tests are selected by %o', (select, labels) => expect(loadClean(files, { select }).labels).toEqual(labels));

it('tests are selected by id, with a warning for ids that no longer exist', () => {
  const ids = new Set([loadClean(files).tests[3].id, 'gone']);
  const { labels, codes, plan } = load(files, { select: { ids } });
  expect([labels, codes]).toEqual([[...KEPT, 'one'], ['unknown-test']]);
  expect(plan.suites[0].hooks.beforeEach?.lines).toEqual(['G21']);
});

it('a test is selected by any of its lines, and selections in one file make one suite', () => {
  for (const line of [6, 7, 8])
    expect(loadClean(files, { paths: [`a.json:${line}`] }).labels).toEqual([...KEPT, 'two']);
  expect(loadClean(files, { paths: ['a.json:6', 'a.json:5:3'] }).labels).toEqual([...KEPT, 'one', 'two']);
});

it('selecting a line with no test names the nearest test', () => {
  expect(load(files, { paths: ['a.json:99'] }).diagnostics).toMatchObject([
    { code: 'no-test-at-line', mend: expect.stringMatching(/"off" at .*a\.json:10$/) },
  ]);
  expect(load(files, { paths: ['m.cfg:1'] }).codes).toEqual(['no-test-at-line']);
});

it('no setup is kept for a selection whose tests are all skipped', () => {
  const { labels, plan } = loadClean(files, { select: { grep: /off/ } });
  expect([labels, plan.suites[0].hooks]).toEqual([['off'], {}]);
});

it('a selection keeps the tests that capture the values it needs, directly or indirectly', () => {
  const text = [
    aTest('stale', { capture: { a: 'r.x' } }),
    aTest('first', { capture: { a: 'r.x' } }),
    aTest('second', { send: ['${a}'], capture: { b: 'r.x' } }),
    aTest('unused', { capture: { c: 'r.x' } }),
    aTest('wanted', {}, { r: { x: '${b}' } }),
    aTest('for the hook', { capture: { d: 'r.x' } }),
    '{after_all: {after: ["${d}"]}}',
  ].join('');
  expect(loadClean(text, { select: { grep: /wanted/ } }).labels).toEqual(['first', 'second', 'wanted', 'for the hook']);
});

it('each test that runs despite a skipped tag gets a warning', () => {
  const tags = ['motion'];
  const { labels, found } = load(
    {
      'a.json': `# include b.json\n${aTest('setup', { setup: true, tags })}${aTest('read', { capture: { v: 'r.x' }, tags })}${aTest('${v}')}`,
      'b.json': `${aTest('home', { tags })}# SKIP\n${aTest('off', { tags })}`,
    },
    { select: { skipTags: tags } },
  );
  expect(labels).toEqual(['home', 'off', 'setup', 'read', '${v}']);
  expect(found).toEqual(['a.json:2:1', 'a.json:3:1', 'b.json:1:1'].map((place) => `${place} kept-despite-tag`));
});

it('a tag that no test has gets a warning', () => {
  expect(load(files, { select: { skipTags: ['moton'] } }).diagnostics).toMatchObject([
    { code: 'unknown-tag', mend: 'did you mean "motion"?' },
  ]);
});
