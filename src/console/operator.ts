import { Board } from '../board/board.js';
import type { Screen } from '../reporters/live.js';
import { renderNote, renderTest } from '../reporters/terminal.js';
import type { RunOptions } from '../runner/context.js';
import type { Keyboard } from './keyboard.js';
import { askAt } from './questions.js';
import { Session } from './session.js';
import { type ShellOptions, shell } from './shell.js';

export interface OperatorOptions extends Omit<ShellOptions, 'debugging'> {
  signal: AbortSignal;
  step?: boolean;
  debug?: boolean;
  retries?: number;
}

/** Where a run asks the person at the bench. */
export function operatorHooks(
  keyboard: Keyboard,
  screen: Screen,
  options: OperatorOptions,
): Pick<RunOptions, 'ask' | 'beforeTest' | 'onFailure'> {
  let steps = options.step;
  return {
    ask: (question, board, withdrawn) =>
      askAt(keyboard, { ...question, text: `${question.text} (${board.name})` }, withdrawn),

    async beforeTest({ label, file, line }) {
      while (steps) {
        const answer = await keyboard.question(
          `Next: ${label} (${file}:${line}). Enter runs it, s skips it, c runs the rest, q quits.`,
        );
        if (answer === undefined || answer === 'q') return 'quit';
        if (answer === 's') return 'skip';
        if (answer === 'c') steps = false;
        if (answer === '') break;
      }
      return 'run';
    },

    async onFailure(test, result, board) {
      if ((result.attempts?.length ?? 0) < (options.retries ?? 0)) return 'retry';
      if (!options.debug || !(board instanceof Board)) return undefined;
      screen.write(renderTest(result, { ...test.expect, verbosity: Math.max(test.verbosity, 1) }));
      screen.write(
        renderNote(
          'note',
          'The machine is as the test left it. Type lines for the board, or .retry, .go, .quit or .help.',
        ),
      );
      const session = new Session(board, keyboard, options.signal);
      const { decision } = await shell(session, keyboard, { ...options, debugging: true }).finally(session.close);
      return decision;
    },
  };
}
