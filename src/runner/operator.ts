// Asks the operator the questions of a test, and turns the answers into checks.

import { type Rules, unchecked } from '../analysis/compare.js';
import { weigh } from '../analysis/evidence.js';
import type { Exchange } from '../board/exchange.js';
import type { Json } from '../json.js';
import type { Check } from '../record/schema.js';
import type { BoardRun } from './context.js';

/**
 * Asks the question at the end of a test. With an `expected` value it asks for a number, and otherwise for yes or no.
 */
export async function askOperator(
  run: BoardRun,
  text: string,
  expected: Json | undefined,
  rules: Rules,
): Promise<{ checks: Check[]; number?: number }> {
  const { yes, number } = await putQuestion(run, text, expected === undefined ? 'yes-no' : 'number');
  const [path, wanted] = expected === undefined ? ['ask', 'yes'] : ['answer', expected];
  const value = yes === undefined ? number : yes ? 'yes' : 'no';
  if (value === undefined) return { checks: [unchecked(path, wanted, `nobody was there to answer "${text}"`)] };
  return { checks: weigh(path, wanted, { value }, rules).map((check) => ({ ...check, note: text })), number };
}

/** Asks, and adds the answer to the recording. With no operator, both `yes` and `number` are undefined. */
export async function putQuestion({ board, options, record }: BoardRun, text: string, kind: 'yes-no' | 'number') {
  const answer = await options.ask?.({ text, kind }, record);
  if (answer === undefined && board.halted && options.signal?.aborted) throw board.halted;
  const yes = kind === 'yes-no' && typeof answer === 'boolean' ? answer : undefined;
  const number = kind === 'number' && Number.isFinite(answer) ? Number(answer) : undefined;
  board.mark({ mark: 'answer', yes, number });
  return { yes, number };
}

/** How an `ask` step reaches the operator. */
export function stepAsker({ options, record }: BoardRun): Exchange['ask'] {
  return async (text, withdrawn) => {
    const answer = await options.ask?.({ text, kind: 'step' }, record, withdrawn);
    if (typeof answer !== 'boolean') return 'no operator';
    return answer ? 'done' : 'cannot be done';
  };
}
