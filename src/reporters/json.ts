import type { RunRecord } from '../record/schema.js';

/** One test a line: half the size of indented JSON, and grep finds a whole test. */
export function render({ tests, ...head }: RunRecord): string {
  const lines = tests.map((test) => `\n    ${JSON.stringify(test)}`);
  return harmlessJson(`${JSON.stringify(head, null, 2).slice(0, -2)},\n  "tests": [${lines.join(',')}\n  ]\n}\n`);
}

/** Escapes what JSON.stringify leaves raw and a terminal would obey. */
export function harmlessJson(text: string): string {
  return text.replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
