// The error that ends a board's run, after which the machine is stopped.

import { BenchError, messageOf } from '../errors.js';
import type { Ending } from './events.js';

/** Why a run was halted, for the record. `withheld`: we ended a program before it had run to its end. `halt`: any other cause. */
export type HaltKind = 'timeout' | 'reset' | 'unresponsive' | 'withheld' | 'halt';

/** After a halt, no more lines of tests or hooks are sent. */
export class Halt extends Error {
  override name = 'Halt';

  constructor(
    readonly outcome: Ending,
    reason: string,
    readonly kind: HaltKind = 'halt',
  ) {
    super(reason);
  }

  /** Turns any error into a halt. One that is not a `BenchError` is a bug of ours. */
  static from(error: unknown): Halt {
    if (error instanceof Halt) return error;
    return new Halt('error', error instanceof BenchError ? error.message : `internal error: ${messageOf(error)}`);
  }
}
