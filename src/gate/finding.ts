import type { Part } from '../record/parts.js';
import type { TestRecord } from '../record/schema.js';
import { placeOf, titleOf } from '../reporters/phrases.js';

/** Every rule of the gate, and its effect on the verdict. A note has no effect. */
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
  behaviour: 'review',
  edited: 'review',
  flaky: 'review',
  'left-on': 'review',
  marginal: 'review',
  mixed: 'review',
  'now-passes': 'review',
  override: 'review',
  require: 'review',
  selection: 'review',
  setup: 'review',
  slower: 'review',
  snapshot: 'review',
  split: 'review',
  unchecked: 'review',
  warning: 'review',
  allowed: 'note',
  asked: 'note',
  changed: 'note',
  known: 'note',
  meant: 'note',
  stalled: 'note',
  stricter: 'note',
  untried: 'note',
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

/** One finding for what several tests share, under the name of the first. */
export function testsFinding(
  rule: Rule,
  [test, ...rest]: [TestRecord, ...TestRecord[]],
  message: string,
  where = test.board,
): Finding {
  const others = new Set(rest.map(({ id }) => id).filter((id) => id !== test.id)).size;
  return testFinding(rule, test, others > 0 ? `${message} (and in ${others} more)` : message, where);
}

export function namePart({ shard, boards }: Part): string {
  return `${shard ? `shard ${shard.index}/${shard.count}` : 'the run'}${boards.length > 0 ? ` on ${boards.join(', ')}` : ''}`;
}

export function nameTest(test: TestRecord, where: string): string {
  const from = test.suite && test.suite !== test.file ? ` from ${test.suite}` : '';
  return `${placeOf(test)} "${titleOf(test)}"${from} on ${where}`;
}

export function findingLine({ level, rule, message }: Finding): string {
  return `${level.padEnd(8)}${rule.padEnd(13)}${message}`;
}
