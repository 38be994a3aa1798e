import { UsageError } from '../errors.js';
import { firmwareOf } from '../record/parts.js';
import { groupBy } from '../record/results.js';
import type { BoardRecord, RunRecord } from '../record/schema.js';
import type { Sides } from './behaviour.js';

/** The boards of a record that ran one build. Shards and `--split` spread its tests over them. */
export type Bench = [BoardRecord, ...BoardRecord[]];

/** The same builds first, then the same firmware. Two records of one build each are paired whatever they ran. */
export function pairBenches([old, now]: Sides<RunRecord>): { pairs: Sides<Bench>[]; unpaired: Bench[] } {
  const [before, after] = [benchesOf(old), benchesOf(now)];
  const isOneEach = before.length === 1 && after.length === 1;
  const pairs: Sides<Bench>[] = [];
  for (const keyOf of [firmwareOf, ({ firmware }: BoardRecord) => isOneEach || firmware]) {
    for (const bench of [...after]) {
      const match = before.find(([board]) => keyOf(board) === keyOf(bench[0]));
      if (!match) continue;
      pairs.push([match, bench]);
      before.splice(before.indexOf(match), 1);
      after.splice(after.indexOf(bench), 1);
    }
  }
  return { pairs, unpaired: [...before, ...after] };
}

/** Such as `g2core 101.03 to g2core 101.06`. Boards with one build are told apart by their names. */
export function describeBenches([[old], [now]]: Sides<Bench>): string {
  const needsNames = firmwareOf(old) === firmwareOf(now) && old.name !== now.name;
  return [old, now].map((board) => `${firmwareOf(board)}${needsNames ? ` on ${board.name}` : ''}`).join(' to ');
}

function benchesOf({ boards }: RunRecord): Bench[] {
  return [
    ...groupBy(
      boards.filter(({ firmware }) => firmware),
      (board) => [firmwareOf(board)],
    ).values(),
  ];
}

/** The record as if only that board had run. */
export function onlyBoard(record: RunRecord, name: string, path: string): RunRecord {
  const boards = record.boards.filter((board) => board.name === name);
  if (boards.length === 0) throw new UsageError(`${path} has no board "${name}". Its boards: ${namesOf(record)}`);
  return { ...record, boards, tests: record.tests.filter(({ board }) => board === name) };
}

export const namesOf = ({ boards }: RunRecord) => boards.map(({ name }) => `"${name}"`).join(', ') || 'none';
