import type { TestRecord } from '../record/schema.js';
import { placeOf, titleOf } from '../reporters/phrases.js';

/** Every rule of the gate, and what it does to the verdict. A note does nothing to it. */
const RULES = {
  build: 'block',
  empty: 'block',
  error: 'block',
  expired: 'block',
  failed: 'block',
  fault: 'block',
  gone: 'block',
  interrupted: 'block',
  'not-run': 'block',
  replayed: 'block',
  shard: 'block',
  simulated: 'block',
  skipped: 'block',
  stop: 'block',
  baseline: 'review',
  flaky: 'review',
  marginal: 'review',
  'now-passes': 'review',
  slower: 'review',
  unchecked: 'review',
  allowed: 'note',
  known: 'note',
  unused: 'note',
} as const;

export type Rule = keyof typeof RULES;

export interface Finding {
  level: (typeof RULES)[Rule];
  rule: Rule;
  message: string;
  /** The id of the test that it is about. */
  test?: string;
}

export function finding(rule: Rule, message: string): Finding {
  return { level: RULES[rule], rule, message };
}

/** `where` is a board's name, or a firmware's in a comparison with the baseline. */
export function testFinding(rule: Rule, test: TestRecord, message: string, where = test.board): Finding {
  return { ...finding(rule, `${nameTest(test, where)}: ${message}`), test: test.id };
}

export function nameTest(test: TestRecord, where: string): string {
  const from = test.suite && test.suite !== test.file ? ` from ${test.suite}` : '';
  return `${placeOf(test)} "${titleOf(test)}"${from} on ${where}`;
}

export function findingLine({ level, rule, message }: Finding): string {
  return `${level.padEnd(8)}${rule.padEnd(13)}${message}`;
}
