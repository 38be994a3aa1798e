import { partsOf } from './parts.js';
import type { Asked, RunRecord, TestRecord } from './schema.js';

/** Gives what was asked of the run that a board of this record took part in. */
export function askedByBoard(record: RunRecord): Map<string, Asked | undefined> {
  return new Map(partsOf(record).flatMap(({ boards, asked }) => boards.map((name) => [name, asked])));
}

/** The key of a `require` that skipped this test, and whether the board had no value for it. */
export function requirementOf({ outcome, reason = '' }: TestRecord): { key: string; isMissing: boolean } | undefined {
  const key = outcome === 'skipped' ? /^requires (\S*) /.exec(reason)?.[1] : undefined;
  return key === undefined
    ? undefined
    : { key, isMissing: /; this board (has no such key|could not be asked)$/.test(reason) };
}
