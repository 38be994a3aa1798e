import { type Answer, parseNumber, type Question } from '../protocol/question.js';
import type { Keyboard } from './keyboard.js';

const HINTS = { number: '[a number]', step: '[Enter when done, n if you cannot do it]' };

function readStep(typed: string): boolean | undefined {
  if (/^(|y|yes)$/.test(typed)) return true;
  return /^no?$/.test(typed) ? false : undefined;
}

/** Asks until the answer makes sense. Undefined where nobody is at a terminal. */
export async function askAt(keyboard: Keyboard, { text, kind }: Question, cancel?: AbortSignal) {
  if (kind === 'yes-no') return keyboard.confirm(text, cancel);
  let complaint = '';
  while (keyboard.isTerminal) {
    const typed = await keyboard.question(`${complaint}${text} ${HINTS[kind]}`, cancel);
    if (typed === undefined) break;
    const answer: Answer | undefined = kind === 'number' ? parseNumber(typed) : readStep(typed);
    if (answer !== undefined) return answer;
    if (kind === 'number') complaint = 'That is not a number. Type one such as 12.5 or 12,5. ';
  }
  return undefined;
}
