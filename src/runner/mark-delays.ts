// Notices when a busy host holds the board's bytes back, so that the board is not blamed for the delay.

import { WireDelays } from '../analysis/wire-delays.js';
import type { Controller } from '../board/board.js';

/**
 * Marks each delay of the wire among the board's events. On the wire, a delay looks the same as a board that is slow to
 * answer. So the host gets the blame only while it is busy.
 */
export function markDelays(board: Controller, isHostBusy: () => boolean): void {
  const delays = new WireDelays(board.dialect);
  board.listen((event) => {
    const from = delays.add(event);
    if (from === undefined || !isHostBusy()) return;
    // Later, so that every listener gets the events in the same order.
    queueMicrotask(() => board.mark({ mark: 'delayed', ms: Math.round(event.t - from) }));
  });
}
