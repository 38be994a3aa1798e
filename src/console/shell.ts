import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { Halt } from '../board/halt.js';
import { causeOf, UsageError } from '../errors.js';
import { writeAtomically } from '../record/write.js';
import { liveReporter, renderError } from '../reporters/live.js';
import { renderNote } from '../reporters/terminal.js';
import type { Decision } from '../runner/context.js';
import { filesThatWipe } from '../runner/hazards.js';
import { runPlan } from '../runner/run.js';
import { readSettings } from '../runner/settings.js';
import { Snapshots } from '../runner/snapshots.js';
import type { Plan } from '../suite/plan.js';
import type { Keyboard } from './keyboard.js';
import { testFileOf } from './save.js';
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

const HISTORY = join(homedir(), '.test-master-history');
const READINGS = 'stat macs hold qr sr sys line vel feed unit coor dist momo plan clear pos mpo ofs'.split(' ');
const HELP = `Lines go to the board as typed. "del S", "until {stat:6}" and "file PATH" work as in a test.
  .save FILE        write what was done as a test file; .save! FILE overwrites
  .forget           leave what was done so far out of the next .save
  .run FILE[:LINE]  run tests on this connection
  .quit             stop the machine and leave, as Ctrl-D does
  Ctrl-C            stop the machine; pressed again, leave
`;
export const DEBUG_HELP = `  .retry            run the test again
  .go               keep the failure and go on with the run
`;

/** Reads and obeys lines until the person leaves. The caller stops the machine. */
export async function shell(session: Session, keyboard: Keyboard, options: ShellOptions): Promise<Leaving> {
  const { board } = session;
  const leaving: Leaving = { decision: 'quit', failed: false, misused: false };
  const names = [...READINGS, ...[...'xyzabc'].flatMap((axis) => [`pos${axis}`, `mpo${axis}`])];
  if (keyboard.isTerminal) names.push(...(await readSettings(board)).keys(), 'fb', 'fv', 'id');
  let running: AbortController | undefined;
  let interrupted = false;
  let isWaiting = false;

  const onInterrupt = () => {
    keyboard.clear();
    if (interrupted && (session.isStopping || running)) board.reset();
    if (interrupted) keyboard.interrupt();
    else if (running) running.abort(new Halt('interrupted', 'interrupted by Ctrl-C'));
    else void session.stop(true);
    interrupted = true;
  };
  // A hold must not wait behind a command that waits for the machine.
  const onUrgent = (line: string) => {
    const isUrgent = keyboard.isTerminal && isWaiting && !running && session.isSignal(line);
    if (isUrgent) void session.enter(line);
    return isUrgent;
  };
  const completer = (line: string) => completions(line, names);
  keyboard.open({
    prompt: options.debugging ? 'debug> ' : '> ',
    completer,
    history: readHistory(keyboard),
    onHistory: writeHistory,
    onUrgent,
    onInterrupt,
  });
  await session.refresh();

  const obey = async (command: string, argument: string): Promise<Decision | undefined> => {
    if (command === '.quit' || command === '.exit') return 'quit';
    if (options.debugging && command === '.retry') return 'retry';
    if (options.debugging && (command === '.go' || command === '.continue')) return 'go on';
    await session.settled();
    if (command === '.help') keyboard.print(HELP + (options.debugging ? DEBUG_HELP : ''));
    else if (command === '.forget') session.turns = [];
    else if (command === '.save' || command === '.save!')
      keyboard.print(renderNote('note', save(session, argument, command === '.save!')));
    else if (command === '.run' && argument) {
      const { plan } = await options.load(argument);
      running = new AbortController();
      const passed = await runHere(session, keyboard, plan, AbortSignal.any([running.signal, session.over]));
      running = undefined;
      leaving.failed ||= !passed;
    } else
      throw new UsageError(
        command === '.run' ? '.run needs a file' : `there is no command ${command}; .help lists them`,
      );
    return undefined;
  };

  for (let line = await keyboard.next(session.over); line !== undefined; line = await keyboard.next(session.over)) {
    [interrupted, isWaiting] = [false, true];
    const [, command, argument = ''] = /^\s*(\.[a-z]\S*)\s*(.*?)\s*$/i.exec(line) ?? [];
    try {
      const decision = command ? await obey(command, argument.replace(/^(["'])(.*)\1$/, '$2')) : undefined;
      if (!command && !/^\s*(#|$)/.test(line)) await session.enter(line);
      if (!decision) continue;
      leaving.decision = decision;
      break;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      keyboard.print(renderError(error.message));
      leaving.misused = true;
    } finally {
      isWaiting = false;
    }
  }
  // A person who leaves wants a stop now. A script, and a test run that goes on, want what they started to end.
  if (!keyboard.isTerminal || leaving.decision !== 'quit') await session.settled();
  keyboard.release();
  return leaving;
}

function save({ turns, board }: Session, path: string, overwrites: boolean): string {
  if (!path) throw new UsageError('.save needs a file name');
  if (turns.length === 0) throw new UsageError('there is nothing to save: no line has been sent');
  if (!overwrites && existsSync(path))
    throw new UsageError(`${path} already exists and was left as it is; ".save! ${path}" overwrites it`);
  const fromThere = (line: string) =>
    line.replace(/^(\s*file\s+)(.*)/i, (_, word, file) => word + relative(dirname(path), file));
  const moved = turns.map((turn) => ({ ...turn, lines: turn.lines.map(fromThere) }));
  try {
    writeAtomically(path, testFileOf(moved, `${board.dialect.title} ${board.identity.build}`));
  } catch (error) {
    throw new UsageError(`cannot write ${path}: ${causeOf(error)}`);
  }
  return `Saved ${turns.length === 1 ? '1 test' : `${turns.length} tests`} to ${path}.`;
}

async function runHere(session: Session, keyboard: Keyboard, plan: Plan, signal: AbortSignal): Promise<boolean> {
  const { board } = session;
  const write = (text: string) => keyboard.print(text);
  if (filesThatWipe(plan).length > 0)
    write(renderNote('note', "This sends {defa:t}, which wipes the machine's tuning."));
  const live = liveReporter({ write, alert: write, progress() {} }, { total: 0 });
  const options = { snapshots: new Snapshots(plan), signal, onEvent: live.onEvent };
  const connect = async (listener: Parameters<typeof board.listen>[0]) => {
    const unlisten = board.listen(listener);
    return { board, close: async () => void unlisten() };
  };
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

function readHistory({ isTerminal }: Keyboard): string[] {
  try {
    return isTerminal ? readFileSync(HISTORY, 'utf8').split('\n').filter(Boolean) : [];
  } catch {
    return [];
  }
}

function writeHistory(lines: string[]): void {
  try {
    writeFileSync(HISTORY, lines.join('\n'), { mode: 0o600 });
  } catch {
    // A home folder that cannot be written only costs the history.
  }
}
