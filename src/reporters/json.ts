import type { RunRecord } from '../record/schema.js';

/** One test a line: half the size of indented JSON, and grep finds a whole test. */
export function render({ tests, ...head }: RunRecord): string {
  const lines = tests.map((test) => `\n    ${JSON.stringify(test)}`);
  const text = `${JSON.stringify(head, null, 2).slice(0, -2)},\n  "tests": [${lines.join(',')}\n  ]\n}\n`;
  // JSON.stringify leaves these raw, and a terminal would obey them.
  return text.replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
