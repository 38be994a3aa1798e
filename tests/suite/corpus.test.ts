import { existsSync, readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadPlan } from '../../src/suite/load.js';

const corpus = resolve(import.meta.dirname, '../../../shared/corpus');
const root = resolve(corpus, 'g2-0.99');

describe.skipIf(!existsSync(corpus))("tg_pytest's public files", () => {
  it('load with the same tests, or the same first error, as in the reference', () => {
    const reference = JSON.parse(readFileSync(resolve(corpus, 'expected.json'), 'utf8'));
    expect(Object.keys(reference)).toHaveLength(131);
    for (const [file, expected] of Object.entries<{ error?: string }>(reference)) {
      const { plan, diagnostics } = loadPlan([resolve(root, file)]);
      const error = diagnostics.find(({ severity }) => severity === 'error');
      const counts = { test: 0, setup: 0, skipped: 0 };
      for (const test of plan.suites[0].tests) counts[test.skipped ? 'skipped' : test.kind]++;
      if (expected.error) expect(`${error?.file}:${error?.line}`).toContain(expected.error.split(' ')[0]);
      else expect(error ?? counts, file).toEqual(expected);
    }
  });

  it('have their real mistakes reported', () => {
    expect(
      loadPlan([root]).diagnostics.map(({ file = '', line, code }) => `${basename(file)}:${line} ${code}`),
    ).toEqual(
      expect.arrayContaining([
        'g4-dwell.json:60 misplaced-key',
        'g4-dwell.json:61 misplaced-key',
        'settings-comm-jv.json:32 misplaced-key',
        'g18-correctness.json:121 duplicate-key',
        'feedhold-resume.json:19 misspelt-step',
        'feedhold-init.json:36 several-commands',
      ]),
    );
  });
});
