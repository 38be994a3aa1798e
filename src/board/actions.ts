import { basename } from 'node:path';
import { messageOf } from '../errors.js';
import { named } from '../protocol/dialect.js';
import type { Action, Mark, Purpose } from '../protocol/events.js';
import { isRefusal } from '../protocol/messages.js';
import type { Line } from './flight.js';
import { linesOf, sendable } from './gcode-file.js';
import type { Session } from './settle.js';
import { awaitState } from './status.js';

export type Problem = Omit<Extract<Mark, { mark: 'problem' }>, 'mark'>;

export interface ActionOptions {
  own?: Purpose;
  precision?: number;
  /** Whether a streamed file goes on after a line was refused with this status. */
  tolerates?(status: number): boolean;
}

const PROGRESS_MS = 200;
/** Enough of a pause to take a sample in. */
const LOOK_MS = 200;

/** Why the board cannot be sent these actions. Found before the first of them moves anything. */
export function findProblem(session: Session, actions: Action[]): Problem | undefined {
  const { lineLimit, title } = session.channel.dialect;
  const tooLong = (path: string, text: string, where: string): Problem | undefined => {
    const bytes = Buffer.byteLength(text);
    if (bytes <= lineLimit) return undefined;
    const note = `${where} is too long for ${title}, so nothing was sent`;
    return { path, expected: `a line of at most ${lineLimit} bytes`, actual: `${bytes} bytes`, note };
  };
  for (const action of actions) {
    const problem = 'send' in action && tooLong('send', action.send, `the line ${action.send.slice(0, 30)}...`);
    if (problem) return problem;
    if (!('stream' in action)) continue;
    const name = basename(action.stream);
    let isEmpty = true;
    try {
      for (const { number, text } of linesOf(action.stream)) {
        const line = sendable(text, lineLimit);
        const note = `${name}:${number} holds a control character outside a comment, so nothing was sent`;
        if (line === undefined) return { path: 'file', expected: 'G-code', actual: text.slice(0, 60), note };
        isEmpty &&= line === '';
        const problem = tooLong('file', line, `${name}:${number}`);
        if (problem) return problem;
      }
    } catch (error) {
      return { path: 'file', expected: 'a readable file', actual: name, note: messageOf(error) };
    }
    if (isEmpty) return { path: 'file', expected: 'G-code', actual: name, note: 'it holds no line to send' };
  }
  return undefined;
}

/** Takes one action. After a problem no further action is to be taken. */
export async function perform(session: Session, action: Action, options: ActionOptions): Promise<Problem | undefined> {
  const { channel, sender } = session;
  const { link, machine } = channel;
  if ('send' in action) {
    if (await sender.send(action.send, { own: options.own })) return undefined;
    const note = 'the machine is held with G-code unread, and one more line could lock the board up; send ~ or % first';
    return { path: 'send', expected: 'room on the board', actual: action.send, note };
  }
  if ('pause' in action) {
    const endsAt = sender.progressAt + action.pause * 1000;
    // A dwell is counted from when it is seen to have begun. With nothing moving, asking delays and hides nothing.
    const isUnseen = () => machine.hiddenDwellMs > 0 && machine.work.moves === 0 && channel.answers && sender.idle;
    while (isUnseen() && endsAt - link.clock.now() > LOOK_MS) {
      await sender.between(() => channel.probe());
      await link.sleep(channel.dialect.probeEveryMs);
    }
    await link.sleep(endsAt - link.clock.now());
    sender.progressAt = Math.max(sender.progressAt, endsAt);
    return undefined;
  }
  if ('stream' in action) return stream(session, action.stream, options);

  const unknown = await awaitState(session, action.until, options.precision ?? 0);
  sender.progressAt = link.clock.now();
  if (unknown === undefined) return undefined;
  return {
    path: 'until',
    expected: 'a key that the board can report',
    actual: unknown,
    note: 'the board does not know it',
  };
}

async function stream({ channel, sender }: Session, path: string, { tolerates }: ActionOptions) {
  const { link, dialect } = channel;
  const file = basename(path);
  if (channel.machine.stalled) {
    return {
      path: 'file',
      expected: 'a board that reads',
      actual: file,
      note: 'the machine is held with G-code unread',
    };
  }
  let problem: Problem | undefined;
  // An operator who flushes the machine wants no more of the file.
  const { flushes } = sender;
  const isWanted = () => problem === undefined && sender.flushes === flushes;
  let shownAt = -Infinity;
  const onAnswer = ({ reply, from, text }: Line) => {
    if (!reply || !isRefusal(reply.status) || tolerates?.(reply.status)) return;
    const note = `${from} was refused, so the rest of the file was not sent: ${text}`;
    problem ??= {
      path: 'file',
      expected: 'every line accepted',
      actual: `status ${named(reply.status, dialect.statuses)}`,
      note,
    };
  };

  for (const { number, text, fraction } of linesOf(path)) {
    const line = sendable(text, dialect.lineLimit);
    if (line) await sender.stream(line, { from: `${file}:${number}`, onAnswer }, isWanted);
    if (!isWanted()) break;
    if (link.clock.now() - shownAt < PROGRESS_MS) continue;
    shownAt = link.clock.now();
    link.emit({ mark: 'progress', file, lines: number, fraction });
  }
  await sender.between(() => channel.drain());
  sender.progressAt = link.clock.now();
  return problem;
}
