import { describe, expect, it } from 'vitest';
import { folderWith } from '../support/folder.js';
import { aTest, load, loadClean } from './files.js';

const [A, B, C] = ['a', 'b', 'c'].map((label) => aTest(label));

describe('among the comments of a test file,', () => {
  it.each(['# SKIP', '#SKIP: flaky', '# skip for now', '## Skip', '# known bad, SKIP it', '# SKIP-not ready'])(
    '%s skips one object',
    (comment) => {
      const { tests } = loadClean(`${comment}\n# another comment\n${A}${B}`);
      expect(tests.map((test) => test.skipped)).toEqual([comment.replace(/^#+ ?/, ''), undefined]);
    },
  );

  it.each(['# EOF', '#eof', '# stop: EOF'])('%s ends the file', (comment) => {
    expect(loadClean(`${A}${comment}\n}} "not": JSON\n${B}`).labels).toEqual(['a']);
  });

  it.each(['# SKIPs', '# do not skip', '# geofence', '# see EOF-x.json', '// SKIP', '# Include b.json'])(
    '%s is not a directive, and gets a warning',
    (comment) => {
      const { tests, found } = load(`${comment}\n${A}`);
      expect([tests.map((test) => test.skipped), found]).toEqual([[undefined], ['a.json:1:1 not-a-directive']]);
    },
  );

  it('other comments and all strings are plain text', () => {
    const label = 'skip # EOF { include x.json';
    const text = `# XXX_include x.json\n# See the include file {\n/*\n${B}*/\n{ # }\n t: {label: '${label}', send: ['(})']}, r: {status: 0}} # end`;
    expect(loadClean(text).tests).toMatchObject([{ label, line: 6, skipped: undefined }]);
  });

  it('SKIP switches off defaults and hooks too, and no mistake is reported in a skipped object', () => {
    const off = ['{defaults: {fail: "hard"}}', '{before_all: {before: ["M3"]}}', '{t: {send: 5, nope: "${x}"}}'];
    const { plan, tests } = loadClean(`${off.map((object) => `# SKIP\n${object}\n`).join('')}${A}`);
    expect(plan.suites[0].hooks).toEqual({});
    expect(tests).toMatchObject([{ skipped: 'SKIP', stillPrepares: false }, { fail: 'soft' }]);
  });

  it.each(['{t: {label: oops}}', '{t: {label: "x"}', '{t: {send: ["x",', '{t: {label: "x}}', '{t: {send: ["x"}'])(
    'the skipped, broken object %s does not swallow the next object',
    (broken) => {
      const { labels, codes } = load(`# SKIP\n${broken}\n${A}${B}# EOF\n${C}`);
      expect([labels, codes]).toEqual([['a', 'b'], ['broken-skipped']]);
      expect(load(`# SKIP\n${broken}\n# EOF\nnotes\n${C}`).labels).toEqual([]);
    },
  );

  it('a SKIP never applies outside its file, and an unclear SKIP gets a warning', () => {
    const { tests, found } = load({ 'a.json': `# SKIP\n# include b.json\n${C}`, 'b.json': `${A}${B}# SKIP\n` });
    expect(tests.map((test) => test.skipped)).toEqual(['SKIP', undefined, undefined]);
    expect(found).toEqual(['a.json:1:1 unclear-skip', 'b.json:3:1 unclear-skip']);
  });
});

describe('included files', () => {
  it('are inserted in place, with their defaults, and end at their own EOF', () => {
    const { tests } = loadClean({
      'a.json': `${A}#  include sub dir\\b.json # why\n${C}`,
      'sub dir/b.json': `{defaults: {delay: 2}}\n${B}# EOF\n${A}`,
    });
    expect(tests.map(({ label, line, send }) => [label, line, send.delay])).toEqual([
      ['a', 1, 0],
      ['b', 2, 2],
      ['c', 3, 2],
    ]);
    expect(tests[1].file).toMatch(/sub dir\/b\.json$/);
  });

  it('are looked for from the root, and then beside the including file', () => {
    const files = {
      'x/y/a.json': '# include i.json\n# include j.json',
      'x/i.json': A,
      'x/y/i.json': B,
      'x/y/j.json': C,
    };
    expect(loadClean(files).labels).toEqual(['b', 'c']);
    expect(loadClean({ ...files, 'x/any.cfg': '' }).labels).toEqual(['a', 'c']);
    expect(loadClean(files, { root: folderWith({ 'j.json': A }) }).labels).toEqual(['b', 'a']);
  });

  it('that form a cycle are reported with the chain of includes', () => {
    const { found, diagnostics } = load({ 'a.json': '# include b.json', 'b.json': '\n# include a.json' });
    expect(found).toEqual(['b.json:2:1 include-cycle']);
    expect(diagnostics[0].message).toMatch(/a\.json -> .*b\.json -> .*a\.json/);
  });

  it('have their mistakes reported once, with the chain', () => {
    const { diagnostics } = load({
      'm.cfg': 'a.json\nb.json',
      'a.json': '\n# include i.json',
      'b.json': '# include i.json',
      'i.json': aTest('i', { send: ['delay 1'], precison: 1 }),
    });
    expect(diagnostics.map(({ includedFrom }) => includedFrom.map(({ line }) => line))).toEqual([
      [2, 1],
      [2, 1],
    ]);
  });

  it.runIf(process.platform === 'linux')('may differ in letter case if only one file fits', () => {
    const files = { 'a.json': '# include SUB/b.JSON', 'sub/B.json': B };
    expect(load(files)).toMatchObject({ labels: ['b'], codes: ['letter-case'] });
    expect(load({ ...files, 'sub/b.json': C })).toMatchObject({ labels: [], codes: ['missing-file'] });
  });
});
