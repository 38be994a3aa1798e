// Brings a board into a state in which it takes settings, at the end of a run.

import type { Board } from '../board/board.js';
import { sendForRestore } from './board-settings.js';
import type { BoardRun } from './context.js';

/**
 * Stops a machine that is not idle, connects again where that is needed, and resets a board that is in its fatal state.
 * `wasStopped` says that the stop sequence has just run. `whenHeld` is called if the machine is still held after that.
 */
export async function makeIdle(run: BoardRun, board: Board, wasStopped: boolean, whenHeld?: () => Promise<void>) {
  const needsStop = !wasStopped && run.rest !== 'idle' && board.answers;
  if (needsStop) run.record.stop = { ...(await board.stop()) };
  if (wasStopped || needsStop || !board.answers) await board.resume();
  // With no steps, this only waits for rest. That updates `run.rest` and `run.stat`.
  await sendForRestore(board, []);
  if (run.rest === 'held') await whenHeld?.();
  if (run.stat === board.dialect.fatalState) await sendForRestore(board, [{ reset: true }]);
}
