// Decides whether a machine is left as it was found, and is not stopped at the end of a failed run.

import type { Controller } from '../board/board.js';
import type { Halt } from '../protocol/halt.js';
import { ALARM } from '../protocol/vocabulary.js';

export const LEFT_AS_FOUND =
  'The machine was in a feed hold or an alarm before this run, and the run only read values. So the machine is left as it was found.';

/**
 * On the Grbl family, our stop resets the board, and a reset runs the owner's start-up lines or macro. So if the
 * machine was found held or in an alarm, and the run has only read from it, only an interrupt by the user stops it.
 * Test: "a failed read-only run leaves a feed hold as it found it".
 */
export function watchFoundStopped(board: Controller) {
  let isAsFound = !!board.dialect.resetRunsLines;
  let found: string | undefined;
  const unlisten = board.listen((event) => {
    if ('dir' in event && event.dir === 'tx' && event.own !== 'query')
      isAsFound &&= board.dialect.effectsOf(event.data.replace(/\n$/, '')).onlyReads;
    if ('message' in event && event.message.kind === 'report' && found !== undefined)
      isAsFound &&= String(event.message.body.stat) === found;
    if ('message' in event && event.message.kind === 'banner') isAsFound = false;
    if ('mark' in event && event.mark === 'settled' && found === undefined) {
      isAsFound &&= event.rest === 'held' || event.stat === ALARM;
      found = String(event.stat);
    }
    if (!isAsFound) unlisten();
  });
  return {
    /** Ends the watch. */
    isLeftAlone(halt: Halt | undefined): boolean {
      unlisten();
      return isAsFound && found !== undefined && halt?.outcome !== 'interrupted';
    },
  };
}
