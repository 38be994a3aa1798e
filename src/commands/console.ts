import { Keyboard } from '../console/keyboard.js';
import { Session } from '../console/session.js';
import { shell } from '../console/shell.js';
import { UsageError } from '../errors.js';
import type { WireEvent } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { renderError } from '../reporters/live.js';
import { renderBoard, renderNote } from '../reporters/terminal.js';
import { EXIT } from './exit-codes.js';
import { Interrupts } from './interrupts.js';
import { type LoadFlags, loadForRun } from './load.js';
import { screenOn } from './screen.js';
import { type PortFlags, portsOf } from './targets.js';

export async function openConsole(flags: PortFlags & LoadFlags): Promise<number> {
  const [port, another] = await portsOf({ ...flags, realTime: true });
  if (!port || another) throw new UsageError('the console works with only one board. Give one --port');
  const interrupts = new Interrupts();
  const { signal, force } = interrupts;
  const screen = screenOn(process.stdout, interrupts.outputClosed);
  const keyboard = new Keyboard(process.stdin, process.stdout, interrupts.interrupt, signal, screen);

  const listener = (event: WireEvent) =>
    void ('mark' in event && event.mark === 'waiting' && screen.write(renderNote('note', event.text)));
  const connection = await port.connect({ signal, listener }).catch((error) => {
    if (!signal.aborted) throw error;
  });
  if (!connection) return interrupts.code ?? EXIT.SIGINT;
  const { board, close } = connection;
  signal.addEventListener('abort', () => session.isStopping || board.halt(signal.reason));
  force.addEventListener('abort', () => board.reset());
  screen.write(renderBoard({ name: port.port, port: port.port, ...board.identity }));
  for (const notice of board.notices) screen.write(renderNote('note', notice));
  if (keyboard.isTerminal)
    screen.write(
      'Type G-code, JSON or a $ command. Tab completes a name, .help shows help, Ctrl-C stops the machine, Ctrl-D quits.\n',
    );

  const session = new Session(board, keyboard, signal);
  let code: number = EXIT.bench;
  try {
    const { failed, misused } = await shell(session, keyboard, { load: (path) => loadForRun([path], flags) });
    // A piped script needs its result in the exit code. A person at a terminal has already seen the result.
    code = keyboard.isTerminal ? EXIT.passed : misused ? EXIT.usage : failed ? EXIT.failed : EXIT.passed;
  } catch (error) {
    const { outcome, message } = Halt.from(error);
    if (outcome === 'failed') code = EXIT.failed;
    if (!keyboard.isTerminal || outcome !== 'interrupted') screen.alert(renderError(message));
  }
  keyboard.close();
  const { confirmed } = await session.stop(false);
  session.close();
  await close();
  return interrupts.code ?? (confirmed ? code : EXIT.bench);
}
