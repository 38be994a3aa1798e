// Waits for the operator to do something at the machine.

import type { Link } from '../protocol/link.js';

export type OperatorAnswer = 'done' | 'cannot be done' | 'no operator';

/** Shows a request to the operator. `withdrawn` fires when the answer is no longer wanted. */
export type Asker = (text: string, withdrawn: AbortSignal) => Promise<OperatorAnswer>;

/** A halt of the link ends the wait and withdraws the request. */
export async function awaitOperator(link: Link, text: string, ask?: Asker): Promise<OperatorAnswer> {
  if (!ask) return 'no operator';
  const withdrawal = new AbortController();
  const answer = ask(text, withdrawal.signal);
  await link.untilSettled(answer).catch((halt) => {
    withdrawal.abort();
    throw halt;
  });
  return answer;
}
