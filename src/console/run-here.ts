import { liveReporter } from '../reporters/live.js';
import { renderNote } from '../reporters/terminal.js';
import type { Target } from '../runner/board-run.js';
import type { RunOptions } from '../runner/context.js';
import { filesThatWipe, unknownLinesWarning } from '../runner/hazards.js';
import { runPlan } from '../runner/run.js';
import { Snapshots } from '../runner/snapshots.js';
import type { Plan } from '../suite/plan/plan.js';
import type { Keyboard } from './keyboard.js';
import { askAt } from './questions.js';
import type { Session } from './session.js';

/** Runs tests on the console's own connection, and says whether they passed. */
export async function runHere(session: Session, keyboard: Keyboard, plan: Plan, signal: AbortSignal): Promise<boolean> {
  const { board } = session;
  const write = (text: string) => keyboard.print(text);
  const live = liveReporter({ write, alert: write, progress() {} }, { total: 0, rerun: (place) => `.run ${place}` });
  const options: RunOptions = {
    snapshots: new Snapshots(plan),
    signal,
    onEvent: live.onEvent,
    ask: (question, _, withdrawn) =>
      askAt(keyboard, question, withdrawn ? AbortSignal.any([signal, withdrawn]) : signal),
  };
  const connect: Target['connect'] = async (listener) => {
    const unlisten = board.listen(listener);
    return { board, close: async () => void unlisten() };
  };
  if (filesThatWipe(plan).length > 0)
    write(
      renderNote(
        'note',
        "This sends a line, such as {defa:t} or $RST=$, that resets the board's settings to their defaults.",
      ),
    );
  const unknown = unknownLinesWarning(plan);
  if (unknown) write(renderNote('note', unknown));

  session.muted = true;
  const record = await runPlan(
    plan,
    [{ name: 'the console', port: 'the console', simulated: false, connect }],
    options,
  );
  live.finish(record);
  await (record.boards[0]?.stop ? session.resume() : session.refresh());
  session.muted = false;
  return record.outcome === 'passed';
}
