import { type Command, isSafeToRead } from '../protocol/command.js';
import type { Channel } from './channel.js';
import { type Line, sizeOf } from './flight.js';

export type TestLine = Line & { command: Command };

/** Sends one line when the board is ready for it, with whatever must go before and after it. */
export async function deliver(
  channel: Channel,
  line: TestLine,
  transmit: (line: Line) => Promise<void>,
): Promise<void> {
  const { dialect, machine } = channel;
  const { command } = line;
  const fence = command.setsOffsets ? dialect.offsetFence?.(command) : undefined;
  await channel.drain();
  if (line.state === 'waiting') await prepare(channel, line, fence !== undefined);

  // A dwell shows only while something is queued behind it, and only `qr` can tell that this line was.
  const addsDwell = command.dwellMs > 0 || (command.spinsUp && machine.spinUpMs > 0);
  const before = machine.hiddenDwellMs > 0 && command.isGcode && !addsDwell ? await channel.read('qr') : undefined;
  await channel.drain();
  if (line.state !== 'waiting') return;
  await transmit(line);

  if (fence && !line.doomed) {
    // With no reply to send, the board starts saving at the next byte, so that must be one it may lose. Where a
    // cycle was open, that is the byte after the fence.
    const lines = channel.answers || channel.modes.text ? [fence] : ['', fence, ''];
    for (const text of lines) await transmit(channel.line(text, { own: 'fence', deafMs: line.deafMs }));
  }
  if (typeof before === 'number' && Number((await channel.read('qr')) ?? before) < before) machine.dwellsCovered();
  await explainSilence(channel, line);
}

export async function learnSpinUp(channel: Channel): Promise<void> {
  const { dialect, machine } = channel;
  if (dialect.spinUpKey) machine.spinUpMs = 1000 * Number((await channel.setting(dialect.spinUpKey)) ?? 0);
}

async function prepare(channel: Channel, line: TestLine, needsIdle: boolean): Promise<void> {
  const { link, dialect, machine } = channel;
  if (!channel.answers) {
    // With no replies, only silence shows that the board has read what it was sent.
    if (!machine.mayBlock && !(needsIdle && machine.work.moves > 0)) return;
    await link.untilQuiet(() => false, machine.silenceMs);
    machine.caughtUp();
    return;
  }
  if (line.command.spinsUp) await learnSpinUp(channel);
  // An answer shows that the board is reading, so that a line longer than its buffer gets through.
  if (sizeOf(line.text) > dialect.window) await channel.read('fb');
  while (needsIdle && line.state === 'waiting') {
    await channel.probe();
    if (machine.rest === 'idle') break;
    // In a hold the offsets would be saved whenever its move ends, and whatever was sent then would be lost.
    machine.stalled = machine.rest !== undefined;
    link.wake();
    await (machine.stalled ? link.until(() => !machine.stalled) : link.sleep(dialect.probeEveryMs));
  }
}

/** An unknown `$name` earns no reply. A name that the board knows has lost its reply. */
async function explainSilence(channel: Channel, { text, command, answer, state, doomed }: TestLine): Promise<void> {
  if (answer !== 'maybe' || state !== 'unanswered' || doomed) return;
  const key = /^\$(\w+)/.exec(command.compact)?.[1] ?? '';
  if (isSafeToRead(key) && (await channel.read(key)) !== null) {
    channel.link.emit({ mark: 'unanswered', line: text, cause: 'lost' });
  }
}
