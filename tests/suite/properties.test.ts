import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import JSON5 from 'json5';
import { expect, it } from 'vitest';
import { renderDiagnostics } from '../../src/reporters/diagnostics.js';
import { CHECKS, T } from '../../src/suite/language/keys.js';
import { loadPlan } from '../../src/suite/load.js';
import { positionOf, readSource } from '../../src/suite/text/decode.js';
import { parseObject } from '../../src/suite/text/parse-object.js';
import { split } from '../../src/suite/text/split.js';
import { folderWith } from '../support/folder.js';

const settings = { seed: 1, numRuns: 400 };
const joined = (...parts: string[]) =>
  fc.array(fc.constantFrom(...parts), { size: 'medium' }).map((all) => all.join(''));

it('any objects in a test file are found with their positions, whatever is around and inside them', () => {
  const path = join(folderWith({}), 'a.json');
  const text = fc.oneof(
    joined('{', '}', '#', '"', "'", '\\', '//', '/*', ' ', '\n', 'SKIP', '\u2028', 'é'),
    fc.string(),
  );
  const { object } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.integer(),
      fc.constant(null),
      fc.array(tie('value'), { maxLength: 3 }),
      tie('object'),
    ),
    object: fc.dictionary(text, tie('value'), { maxKeys: 3, noNullPrototype: true }),
  }));
  const gap = fc.array(fc.constantFrom(' ', '\t', '\n', '# { "\n', "#}'\n", '// }\n', '/* { # */'), { maxLength: 3 });
  const written = fc.record({ object, before: gap, inside: gap, style: fc.constantFrom(JSON, JSON5) });

  fc.assert(
    fc.property(fc.array(written, { maxLength: 4 }), fc.constantFrom('\n', '\r\n', '\r'), (objects, lineEnd) => {
      let file = '';
      const expected = objects.map(({ object, before, inside, style }) => {
        file += before.join('');
        const lines = file.split('\n');
        file += style.stringify(object, null, 1).replace(/\n */g, () => inside.join(''));
        return { value: object, line: lines.length, column: lines[lines.length - 1].length + 1 };
      });
      writeFileSync(path, file.replaceAll('\n', lineEnd));
      const source = readSource(path);
      if (!('text' in source)) throw new Error(source.message);
      const found = [...split(source.text)].filter(({ kind }) => kind !== 'comment');
      expect(
        found.map(({ text, offset }) => {
          const { line, column } = positionOf({ source, offset });
          return { ...parseObject(text), line, column };
        }),
      ).toEqual(expected);
    }),
    settings,
  );
});

const key = fc.constantFrom(
  'v',
  '__proto__',
  '$gt',
  '$lt',
  '$in',
  '$not',
  '$regex',
  '$range',
  '$random',
  'firmware',
  '${v}',
);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, true, 0, 2, -1, 0.5, Number.NaN, '(', '${v}', 'r.x', 'del', 'until {', 'file .'),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(key, tie('value'), { maxKeys: 2 }),
  ),
}));
const some = (shape: object) => fc.dictionary(fc.constantFrom(...Object.keys(shape)), value, { maxKeys: 5 });

it.each([
  ['bytes', fc.uint8Array({ size: 'medium' })],
  ['tokens', joined(...'{}[]:,"\'\\#\n/*“1', '{t:', '{t:{send:["a"]}}', '# SKIP\n', '# include a.json\n', '# EOF')],
  [
    'values for known keys',
    fc.tuple(some(T), some(CHECKS)).map(([t, checks]) => JSON5.stringify({ t: { send: ['${v}'], ...t }, ...checks })),
  ],
])(
  'loading random %s gives a plan, or diagnostics with their places',
  (_, contents: fc.Arbitrary<string | Uint8Array>) => {
    const path = join(folderWith({}), 'a.json');
    fc.assert(
      fc.property(contents, (content) => {
        writeFileSync(path, content);
        const { diagnostics } = loadPlan([path], { vars: { v: 1 } });
        for (const { code, file, column = 0, excerpt = [] } of diagnostics) {
          expect(file).toMatch(/a\.json$/);
          if (code === 'unreadable-file') continue;
          expect(column).toBeGreaterThan(0);
          expect(column).toBeLessThanOrEqual(excerpt[excerpt.length - 1].length + 1);
        }
        expect(renderDiagnostics(diagnostics).replace(/\x1b\[\d+m|\n/g, '')).not.toMatch(/[\x00-\x1f]/);
      }),
      settings,
    );
  },
);
