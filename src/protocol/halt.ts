import { BenchError, messageOf } from '../errors.js';
import type { Ending } from './events.js';

/** Why a run was halted, for the record. `withheld` is a program whose rest was not sent, and `halt` is all else. */
export type HaltKind = 'timeout' | 'reset' | 'unresponsive' | 'withheld' | 'halt';

/** Ends a board's run: no further test or hook line is sent. */
export class Halt extends Error {
  override name = 'Halt';

  constructor(
    readonly outcome: Ending,
    reason: string,
    readonly kind: HaltKind = 'halt',
  ) {
    super(reason);
  }

  static from(error: unknown): Halt {
    if (error instanceof Halt) return error;
    return new Halt('error', error instanceof BenchError ? error.message : `internal error: ${messageOf(error)}`);
  }
}
