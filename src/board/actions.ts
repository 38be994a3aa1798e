// Answers questions about the actions of a group of steps, from their text alone.

import type { Dialect, Effects } from '../protocol/driver.js';
import type { Action } from '../protocol/events.js';

/** The effects of the line that an action sends. Undefined for any other kind of action. */
export function effectsIn(action: Action, dialect: Dialect): Effects | undefined {
  return 'send' in action ? dialect.effectsOf(action.send) : undefined;
}

export function isRealtime(action: Action, dialect: Dialect): boolean {
  return 'realtime' in action || !!effectsIn(action, dialect)?.isRealtime;
}

/**
 * Finds out whether a failed action leaves a program half sent: earlier lines have started a move or an output, and later
 * lines will never be sent. If so, returns the last line that was sent. A `file` step counts as sent even if it failed.
 */
export function lastLineOfHalfProgram(actions: Action[], failedAt: number, dialect: Dialect): string | undefined {
  const linesIn = (some: Action[]) =>
    some.flatMap((action) => ('send' in action ? action.send : 'stream' in action ? `file ${action.stream}` : []));
  const sent = actions.slice(0, failedAt + Number('stream' in (actions[failedAt] ?? {})));
  const hasActed = sent.some((action) => 'stream' in action || effectsIn(action, dialect)?.acts);
  return hasActed && linesIn(actions.slice(sent.length)).length > 0 ? linesIn(sent).at(-1) : undefined;
}
