import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadPlan } from '../../src/suite/load.js';
import { parseMaster } from '../../src/suite/text/parse-master.js';
import { folderWith } from '../support/folder.js';
import { aTest, load, loadClean } from './files.js';

const A = aTest('a');
const B = aTest('b');

describe('a master file', () => {
  it.each([
    ['a.json\n\n  b c.json  # note\n#d.json', ['a.json', 'b c.json'], 0],
    ['a.json\nEOF\nb.json\n# c.json\nd.json', ['a.json'], 2],
    ['a.json\n### EOF ###\nb.json', ['a.json'], 1],
    ['a.json EOF\nb.json', ['a.json'], 1],
    ['a.json #EOF\nb.json', ['a.json'], 1],
    [
      'GEOFENCE.json\nEOF-x.json\nmy EOF tests.json\nEOF.json',
      ['GEOFENCE.json', 'EOF-x.json', 'my EOF tests.json', 'EOF.json'],
      0,
    ],
    ['#EOF-handling.json\n# eof\n"a b.json"', ['a b.json'], 0],
  ])('is read correctly: %j', (text, paths, cutOff) => {
    const master = parseMaster(text);
    expect([master.entries.map(({ path }) => path), master.cutOff]).toEqual([paths, cutOff]);
  });

  it('runs its files in order, from its own folder', () => {
    const { labels, plan } = loadClean({
      'x/M.CFG': 'sub\\b.json\na.json\nEOF\ngone.json',
      'x/a.json': A,
      'x/sub/b.json': B,
    });
    expect([labels, plan.cutOff]).toEqual([['b', 'a'], 1]);
  });

  it('has every bad entry reported, with the likely name', () => {
    const { found, diagnostics, sources, folder } = load({
      'm.cfg': 'smok.json\n  deep.json\nsub\nm.cfg\nsmoke',
      'smoke.json': A,
      'sub/deep.json': A,
    });
    expect(found).toEqual([
      'm.cfg:1:1 missing-file',
      'm.cfg:2:3 missing-file',
      'm.cfg:3:1 unreadable-file',
      'm.cfg:4:1 unreadable-file',
      'm.cfg:5:1 missing-file',
    ]);
    expect([0, 1, 4].map((index) => diagnostics[index].mend)).toEqual(
      ['smoke.json', 'sub/deep.json', 'smoke.json'].map((name) => `did you mean "${name}"?`),
    );
    expect(sources).toContain(join(folder, 'smok.json'));
  });
});

describe('a folder of tests', () => {
  it('means every .json below it, in order', () => {
    const files = {
      'd/b.JSON': B,
      'd/a/z.json': A,
      'd/b.snap': '{}',
      'd/._b.json': '\0',
      'd/node_modules/p.json': '{}',
    };
    expect(loadClean(files, { paths: ['d'] }).labels).toEqual(['a', 'b']);
    expect(load({ 'd/notes.txt': '' }, { paths: ['d'] }).codes).toEqual(['missing-file']);
  });

  it.skipIf(process.platform === 'win32')('is read once, even if it links to itself', () => {
    const folder = folderWith({ 'a.json': A });
    symlinkSync(folder, join(folder, 'loop'));
    expect(loadPlan([folder]).plan.suites).toHaveLength(1);
  });
});
