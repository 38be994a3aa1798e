import type { Link } from '../protocol/link.js';

/** True once the operator has done it, false if that cannot be, and undefined where nobody is there. */
export type Asker = (text: string, withdrawn: AbortSignal) => Promise<boolean | undefined>;

/** Waits for the operator. A halt ends the wait, and withdraws the question. */
export async function awaitOperator(link: Link, text: string, ask?: Asker): Promise<boolean | undefined> {
  if (!ask) return undefined;
  const withdrawal = new AbortController();
  const answer = ask(text, withdrawal.signal);
  await link.untilSettled(answer).catch((halt) => {
    withdrawal.abort();
    throw halt;
  });
  return answer;
}
