import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { loadPlan } from '../../src/suite/load.js';
import { parseMaster } from '../../src/suite/text/parse-master.js';
import { folderWith } from '../support/folder.js';
import { aTest, load, loadClean } from './files.js';

const [A, B, C] = ['a', 'b', 'c'].map((label) => aTest(label));

describe('a master', () => {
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
  ])('reads %j', (text, paths, cutOff) => {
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

describe('directives', () => {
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
    '%s is no directive, and draws a warning',
    (comment) => {
      const { tests, found } = load(`${comment}\n${A}`);
      expect([tests.map((test) => test.skipped), found]).toEqual([[undefined], ['a.json:1:1 not-a-directive']]);
    },
  );

  it('takes other comments and all strings as text', () => {
    const label = 'skip # EOF { include x.json';
    const text = `# XXX_include x.json\n# See the include file {\n/*\n${B}*/\n{ # }\n t: {label: '${label}', send: ['(})']}, r: {status: 0}} # end`;
    expect(loadClean(text).tests).toMatchObject([{ label, line: 6, skipped: undefined }]);
  });

  it('switches off defaults and hooks, and finds no fault in what is off', () => {
    const off = ['{defaults: {fail: "hard"}}', '{before_all: {before: ["M3"]}}', '{t: {send: 5, nope: "${x}"}}'];
    const { plan, tests } = loadClean(`${off.map((object) => `# SKIP\n${object}\n`).join('')}${A}`);
    expect(plan.suites[0].hooks).toEqual({});
    expect(tests).toMatchObject([{ skipped: 'SKIP', stillPrepares: false }, { fail: 'soft' }]);
  });

  it.each(['{t: {label: oops}}', '{t: {label: "x"}', '{t: {send: ["x",', '{t: {label: "x}}', '{t: {send: ["x"}'])(
    'lets the skipped %s swallow nothing',
    (broken) => {
      const { labels, codes } = load(`# SKIP\n${broken}\n${A}${B}# EOF\n${C}`);
      expect([labels, codes]).toEqual([['a', 'b'], ['broken-skipped']]);
      expect(load(`# SKIP\n${broken}\n# EOF\nnotes\n${C}`).labels).toEqual([]);
    },
  );

  it('never lets a SKIP reach out of its file, and warns where one is unclear', () => {
    const { tests, found } = load({ 'a.json': `# SKIP\n# include b.json\n${C}`, 'b.json': `${A}${B}# SKIP\n` });
    expect(tests.map((test) => test.skipped)).toEqual(['SKIP', undefined, undefined]);
    expect(found).toEqual(['a.json:1:1 unclear-skip', 'b.json:3:1 unclear-skip']);
  });
});

describe('includes', () => {
  it('stand in place, with their defaults, and end at their own EOF', () => {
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

  it('are tried from the root, then from beside the file', () => {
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

  it('show the chain of a cycle', () => {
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

describe('a folder', () => {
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

  it.skipIf(process.platform === 'win32')('is read once, though it links to itself', () => {
    const folder = folderWith({ 'a.json': A });
    symlinkSync(folder, join(folder, 'loop'));
    expect(loadPlan([folder]).plan.suites).toHaveLength(1);
  });
});

describe('files as people save them', () => {
  const files = {
    'm.cfg': '# Prüfung\n\tgrößer €.json\t\nEOF\nx.json\n',
    'größer €.json': `# include für.json\n# SKIP – später\n${aTest('90° “turn”')}{\n\tt: {send: ["G21"]},\n\tr: {msg: "é"}\n}\n`,
    'für.json': `#\n${B}# EOF\n`,
  };
  const encoded = (name: string, addBOM: boolean) => (text: string) => iconv.encode(text, name, { addBOM });
  const essence = ({ tests, plan }: ReturnType<typeof load>) => [
    plan.cutOff,
    tests.map(({ id, line, label, skipped, expect }) => ({ id, line, label, skipped, expect })),
  ];

  it.each(
    Object.entries({
      'UTF-8 with a BOM': encoded('utf8', true),
      'UTF-16LE': encoded('utf16le', true),
      'UTF-16BE': encoded('utf16be', true),
      'UTF-16LE without a BOM': encoded('utf16le', false),
      'UTF-16BE without a BOM': encoded('utf16be', false),
      'UTF-32': encoded('utf32le', true),
      'Windows-1252': encoded('windows-1252', false),
      CRLF: (text: string) => text.replaceAll('\n', '\r\n'),
      CR: (text: string) => text.replaceAll('\n', '\r'),
      'mixed line ends': (text: string) => text.replace('\n', '\r').replace('\n', '\r\n'),
      'no final newline': (text: string) => text.trimEnd(),
      'a final Ctrl-Z': (text: string) => `${text}\x1a`,
      'decomposed accents in a path': (text: string) => text.replace('für', 'für'.normalize('NFD')),
    }),
  )('%s', (_, save) => {
    const saved = Object.fromEntries(Object.entries(files).map(([name, text]) => [name, save(text)]));
    expect(essence(loadClean(saved))).toEqual(essence(loadClean(files)));
  });
});

it.each([
  ['another code page', iconv.encode(aTest('Проверка'), 'windows-1251')],
  ['UTF-8 with a stray byte', Buffer.concat([Buffer.from(`${aTest('é')}# `), Buffer.of(0xeb)])],
])('warns of %s', (_, bytes) => expect(load({ 'a.json': bytes }).found).toEqual(['a.json:1:16 doubtful-encoding']));

describe('limits', () => {
  const nested = (levels: number) => `{t: {send: ["x"]}, r: ${'{a:'.repeat(levels - 1)}1${'}'.repeat(levels)}`;
  const chain = (levels: number, line: (next: string) => string, last: string) =>
    Object.fromEntries(
      Array.from({ length: levels + 1 }, (_, n) => [`${n}.json`, n < levels ? line(`${n + 1}.json`) : last]),
    );
  const once = (next: string) => `# include ${next}\n`;

  it('allow what is just within them', () => {
    expect(loadClean(nested(64)).tests).toHaveLength(1);
    expect(loadClean(chain(32, once, A)).tests).toHaveLength(1);
    expect(loadClean(A.padEnd(16 * 2 ** 20)).tests).toHaveLength(1);
  });

  it.each([
    ['16 MiB', () => A.padEnd(16 * 2 ** 20 + 1)],
    ['64 levels', () => nested(65)],
    ['64 levels', () => `{a:${'['.repeat(1e6)}`],
    ['32 levels', () => chain(33, once, A)],
    ['a million tests', () => aTest('a', { repeat: 1_000_001 })],
    ['a million tests', () => aTest('a', { each: { x: { $range: [0, 1e9] }, y: { $range: [0, 1e300] } } })],
    ['a million tests', () => chain(9, (next) => once(next).repeat(10), A)],
    ['a million tests', () => ({ 'm.cfg': 'a.json\na.json', 'a.json': aTest('a', { repeat: 600_000 }) })],
    ['four million objects', () => chain(30, (next) => once(next).repeat(2), '')],
    ['512 MiB', () => aTest('${x}'.repeat(1000), { each: { x: { $range: [1, 900_000] } } })],
  ])('refuse more than %s', (limit, files) => {
    const { diagnostics, tests } = load(files());
    expect(diagnostics).toMatchObject([{ code: 'over-limit', message: expect.stringContaining(limit) }]);
    expect(tests).toEqual([]);
  });

  it('refuse a binary file', () => {
    const png = Buffer.from('89504e470d0a1a0a0000000d49484452000000100000001008060000001ff3ff61', 'hex');
    expect(load({ 'a.json': png }).diagnostics).toMatchObject([{ message: expect.stringContaining('binary') }]);
  });

  it('stop listing errors at some point', () => {
    expect(load('{t:1}\n'.repeat(20_000)).diagnostics).toHaveLength(10_001);
  });
});
