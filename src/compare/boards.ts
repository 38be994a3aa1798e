import { UsageError } from '../errors.js';
import { type Bench, benchesOf, pairBenches } from '../record/benches.js';
import type { RunRecord } from '../record/schema.js';
import type { Sides } from './behaviour.js';

/**
 * Pairs the benches as the gate does. If each record has only one build, they are paired even if the firmware differs.
 */
export function benchesIn(records: Sides<RunRecord>): { pairs: Sides<Bench>[]; unpaired: Bench[] } {
  const [before, after] = [benchesOf(records[0]), benchesOf(records[1])];
  const { pairs, missing, added } = pairBenches(before, after);
  const isOneEach = [before, after].every((benches) => new Set(benches.map(({ name }) => name)).size === 1);
  const [first] = before;
  if (pairs.length === 0 && isOneEach && first) return { pairs: after.map((now) => [first, now]), unpaired: [] };
  return { pairs: pairs.map(({ old, now }) => [old, now]), unpaired: [...missing, ...added] };
}

/** Such as `g2core 101.03 to g2core 101.06`. Boards with one build are told apart by their names. */
export function describeBenches(benches: Sides<Bench>): string {
  const [old, now] = benches;
  const needsNames = old.name === now.name && old.boards[0].name !== now.boards[0].name;
  return benches.map(({ name, boards }) => `${name}${needsNames ? ` on ${boards[0].name}` : ''}`).join(' to ');
}

/** The record as if only that board had run. */
export function onlyBoard(record: RunRecord, name: string, path: string): RunRecord {
  const boards = record.boards.filter((board) => board.name === name);
  if (boards.length === 0) throw new UsageError(`${path} has no board "${name}". Its boards: ${namesOf(record)}`);
  return { ...record, boards, tests: record.tests.filter(({ board }) => board === name) };
}

export const namesOf = ({ boards }: RunRecord) => boards.map(({ name }) => `"${name}"`).join(', ') || 'none';
