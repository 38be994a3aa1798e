import { UsageError } from '../errors.js';
import { Halt } from '../protocol/halt.js';
import { renderError } from '../reporters/live.js';
import { renderNote } from '../reporters/terminal.js';
import type { Decision } from '../runner/context.js';
import type { Plan } from '../suite/plan/plan.js';
import { readHistory, writeHistory } from './history.js';
import type { Keyboard } from './keyboard.js';
import { runHere } from './run-here.js';
import { saveTurns } from './save.js';
import type { Session } from './session.js';
import { completions } from './view.js';

export interface ShellOptions {
  /** Offers `.retry` and `.go`. */
  debugging?: boolean;
  load(path: string): Promise<{ plan: Plan }>;
}

export interface Leaving {
  decision: Decision;
  /** A `.run` did not pass. */
  failed: boolean;
  /** A command was refused. */
  misused: boolean;
}

const HELP = `Each line that you type is sent to the board. "del S", "until {stat:6}" and "file PATH" work as in a test.
  .save FILE        save the lines so far as a test file; .save! FILE overwrites
  .forget           leave the lines so far out of the next .save
  .run FILE[:LINE]  run tests on this connection; ! or Ctrl-C stops them
  .quit             stop the machine and quit, as Ctrl-D does
  Ctrl-C            stop the machine; press it again to quit
`;
const DEBUG_HELP = `  .retry            run the test again
  .go               keep the failure and continue the run
`;
const DECISIONS: Record<string, Decision> = {
  '.quit': 'quit',
  '.exit': 'quit',
  '.retry': 'retry',
  '.go': 'go on',
  '.continue': 'go on',
};
/** A `.quit` that comes sooner than this after a command was pasted with it, and waits its turn. */
const PASTE_MS = 500;

/** Reads and obeys lines until the person leaves. Throws a `Halt` if the session cannot go on. The caller stops the machine. */
export async function shell(session: Session, keyboard: Keyboard, options: ShellOptions): Promise<Leaving> {
  const leaving: Leaving = { decision: 'quit', failed: false, misused: false };
  const left = new Halt('interrupted', 'the console was closed');
  const settings = keyboard.isTerminal ? await session.settingNames() : [];
  let running: AbortController | undefined;
  let interrupted = false;
  let busySince: number | undefined;

  const onInterrupt = () => {
    keyboard.clear();
    if (interrupted && (session.isStopping || running)) session.board.reset();
    if (interrupted) keyboard.interrupt();
    else if (running) running.abort(new Halt('interrupted', 'interrupted by Ctrl-C'));
    else void session.stop(true);
    interrupted = true;
  };

  // Neither a hold nor leaving may wait behind a command that waits for the machine.
  const onUrgent = (line = '.quit') => {
    if (!keyboard.isTerminal || busySince === undefined) return false;
    const leaves = DECISIONS[line.trim()] === 'quit' && performance.now() - busySince > PASTE_MS;
    if (leaves) session.end(left);
    else if (!session.isSignal(line)) return false;
    else if (!running) void session.enter(line);
    else if (line !== session.board.dialect.realtime.resume)
      running.abort(new Halt('interrupted', `interrupted by ${line}`));
    return true;
  };

  const obey = async (command: string, argument: string): Promise<void> => {
    if (command === '.help') return keyboard.print(HELP + (options.debugging ? DEBUG_HELP : ''));
    if (!['.forget', '.save', '.save!', '.run'].includes(command))
      throw new UsageError(`there is no command ${command}; .help lists them`);
    if (command !== '.forget' && !argument) throw new UsageError(`${command} needs a file`);
    if (session.isBusy && keyboard.isTerminal)
      keyboard.print(renderNote('note', `${command} will run when the machine is at rest.`));
    const isUndisturbed = session.watchStops();
    const loaded = command === '.run' ? await options.load(argument) : undefined;
    await session.settled();
    if (command === '.forget') session.turns = [];
    else if (!loaded)
      keyboard.print(renderNote('note', saveTurns(session.turns, session.board, argument, command === '.save!')));
    else if (isUndisturbed()) {
      running = new AbortController();
      const passed = await runHere(session, keyboard, loaded.plan, AbortSignal.any([running.signal, session.over]));
      running = undefined;
      leaving.failed ||= !passed;
    }
  };

  keyboard.open({
    prompt: options.debugging ? 'debug> ' : '> ',
    completer: (line: string) => completions(line, settings),
    history: keyboard.isTerminal ? readHistory() : [],
    onHistory: writeHistory,
    onUrgent,
    onInterrupt,
  });
  try {
    await session.refresh();
    for (let line = await keyboard.next(session.over); line !== undefined; line = await keyboard.next(session.over)) {
      const [, command, argument = ''] = /^\s*(\.[a-z]\S*)\s*(.*?)\s*$/i.exec(line) ?? [];
      const decision = DECISIONS[command ?? ''];
      if (decision === 'quit' || (decision && options.debugging)) {
        leaving.decision = decision;
        break;
      }
      [interrupted, busySince] = [false, performance.now()];
      try {
        if (command) await obey(command, argument.replace(/^(["'])(.*)\1$/, '$2'));
        else if (!/^\s*(#|$)/.test(line)) await session.enter(line);
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        keyboard.print(renderError(error.message));
        leaving.misused = true;
      }
      busySince = undefined;
    }
    // A person who leaves wants a stop now. A script, and a test run that goes on, want what they started to end.
    if (!(keyboard.isTerminal && leaving.decision === 'quit' && session.isBusy)) await session.settled();
  } finally {
    keyboard.release();
  }
  if (session.over.reason !== left) session.over.throwIfAborted();
  return leaving;
}
