// Recognises a board that has shut down. Only a reset ends that state, so the run cannot go on.

import { matches } from '../analysis/matchers.js';
import { Halt } from '../protocol/halt.js';
import { named } from '../protocol/vocabulary.js';
import type { Check } from '../record/schema.js';
import type { BoardRun } from './context.js';

export function isFatal({ board, stat }: BoardRun): boolean {
  return stat !== undefined && stat === board.dialect.fatalState;
}

export function fatal({ board, stat = 0 }: BoardRun): Halt {
  return new Halt(
    'failed',
    `the board is in state ${named(stat, board.dialect.states)}, and only a reset ends that state`,
  );
}

/** By naming the state, or the exception report that came with it. */
export function expectsFatal(checks: Check[], stat?: number): boolean {
  return checks.some(({ path, expected, outcome }) =>
    /^er(\[\d+\])?\.(?!length$)/.test(path)
      ? outcome === 'passed'
      : /^(sr|r(\[\d+\])?)\.stat$/.test(path) && expected !== '*' && matches(expected, stat, 0),
  );
}
