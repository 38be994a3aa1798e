import { partsOf } from './parts.js';
import type { Asked, RunRecord } from './schema.js';

/** Gives what was asked of the run that a board of this record took part in. */
export function askedByBoard(record: RunRecord): Map<string, Asked | undefined> {
  return new Map(partsOf(record).flatMap(({ boards, asked }) => boards.map((name) => [name, asked])));
}
