import { randomUUID } from 'node:crypto';
import { printable } from '../printable.js';
import { type Answer, parseNumber, type Question } from '../protocol/question.js';
import { Refusal } from './refusal.js';
import type { QuestionView } from './view.js';

/** The questions that wait for an operator. Each has an id, so that a late answer cannot meet the next question. */
export class Questions {
  readonly #open = new Map<QuestionView, (answer?: Answer) => void>();

  /** A stop leaves every question unanswered. */
  constructor(private readonly signal: AbortSignal) {
    signal.addEventListener('abort', () => {
      for (const question of this.view()) this.#close(question);
    });
  }

  async ask({ text, kind }: Question, board: string, withdrawn?: AbortSignal): Promise<Answer | undefined> {
    if (this.signal.aborted) return undefined;
    const view = { id: randomUUID(), board: printable(board), text: printable(text), kind };
    withdrawn?.addEventListener('abort', () => this.#close(view));
    return new Promise((resolve) => this.#open.set(view, resolve));
  }

  /** False if that question is not open. Refuses an answer of the wrong kind, and the question stays. */
  answer(id: string, given: Answer | string): boolean {
    const question = this.view().find((one) => one.id === id);
    if (!question) return false;
    const answer = typeof given === 'string' ? parseNumber(given) : given;
    if (question.kind === 'number' ? !Number.isFinite(answer) : typeof answer !== 'boolean') {
      const isNumber = question.kind === 'number';
      throw new Refusal(
        400,
        isNumber ? 'That is not a number. Type one such as 12.5 or 12,5.' : 'Answer true or false.',
      );
    }
    this.#close(question, answer);
    return true;
  }

  view(): QuestionView[] {
    return [...this.#open.keys()];
  }

  #close(question: QuestionView, answer?: Answer): void {
    this.#open.get(question)?.(answer);
    this.#open.delete(question);
  }
}
