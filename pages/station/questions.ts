import type { QuestionView } from '../../src/station/view.js';
import { button, html } from '../shared/dom.js';
import { request } from './api.js';
import { complaint, form, keyedList, onChange, type Part } from './parts.js';

const WORDS = { 'yes-no': ['Yes', 'No'], step: ['Done', 'It cannot be done'] } as const;

export function questions(): Part {
  const element = html('div', { id: 'questions' });
  let [mayAnswer, namesBoard] = [false, false];
  const list = keyedList(
    element,
    ({ id }: QuestionView) => id,
    (question) => panelOf(question, mayAnswer, namesBoard),
  );
  // Only the first takes the focus, so that another board's question does not take it in mid-answer.
  const focusFirst = onChange((_id?: string) => {
    element.firstElementChild?.scrollIntoView({ block: 'nearest' });
    (element.firstElementChild?.querySelector('input') ?? element.querySelector('section'))?.focus();
  });
  return {
    element,
    show({ run }, you) {
      [mayAnswer, namesBoard] = [you.role === 'operator', (run?.boards.length ?? 0) > 1];
      list(run?.questions ?? []);
      if (mayAnswer) focusFirst(run?.questions[0]?.id);
    },
  };
}

function panelOf({ id, board, text, kind }: QuestionView, mayAnswer: boolean, namesBoard: boolean) {
  const refusal = complaint();
  const answer = (answer: boolean | string) => refusal.attempt(request('answer', { question: id, answer }));

  function controls(): HTMLElement {
    if (kind === 'number') {
      const input = html('input', { 'aria-labelledby': id, placeholder: 'A number', enterkeyhint: 'send' });
      const send = () => {
        // If it is refused, the next try types over it.
        input.select();
        void answer(input.value);
      };
      return form({ class: 'row' }, send, input, html('button', { class: 'primary' }, 'Answer'));
    }
    const buttons = WORDS[kind].map((word, index) => button({}, () => answer(index === 0), word));
    return html('div', { class: 'row' }, ...buttons);
  }

  const element = html(
    'section',
    { class: 'panel question', tabindex: -1, 'aria-labelledby': id },
    namesBoard && html('p', { class: 'muted' }, board),
    html('h2', { id }, text),
    mayAnswer ? controls() : html('p', { class: 'muted' }, 'Waiting for an operator to answer.'),
    refusal.element,
  );
  return { element };
}
