import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { aTest, load, loadClean } from './files.js';

describe('a test file is read the same way', () => {
  const files = {
    'm.cfg': '# Prüfung\n\tgrößer €.json\t\nEOF\nx.json\n',
    'größer €.json': `# include für.json\n# SKIP – später\n${aTest('90° “turn”')}{\n\tt: {send: ["G21"]},\n\tr: {msg: "é"}\n}\n`,
    'für.json': `#\n${aTest('b')}# EOF\n`,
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
  )('with %s', (_, save) => {
    const saved = Object.fromEntries(Object.entries(files).map(([name, text]) => [name, save(text)]));
    expect(essence(loadClean(saved))).toEqual(essence(loadClean(files)));
  });
});

it.each([
  ['another code page', iconv.encode(aTest('Проверка'), 'windows-1251')],
  ['UTF-8 with a stray byte', Buffer.concat([Buffer.from(`${aTest('é')}# `), Buffer.of(0xeb)])],
])('a test file in %s gets an encoding warning', (_, bytes) =>
  expect(load({ 'a.json': bytes }).found).toEqual(['a.json:1:16 doubtful-encoding']),
);
