import { basename } from 'node:path';
import { messageOf } from '../errors.js';
import type { Dialect, Line } from '../firmware/driver.js';
import { field } from '../json.js';
import type { Action, Problem, Purpose } from './events.js';
import { linesOf, sendable } from './gcode-file.js';
import type { Sender } from './sender.js';
import { awaitState } from './until.js';
import { named } from './vocabulary.js';

export interface StepOptions {
  own?: Purpose;
  precision?: number;
  /** Whether a streamed file goes on after a line was refused with this status. */
  tolerates?(status: number): boolean;
}

/** `withheld` names the last line that was sent of a program whose rest was not. */
type Failure = Problem & { withheld?: string };

const PROGRESS_MS = 200;

/** Why the board cannot be sent these actions. Found before the first of them moves anything. */
export function findProblem(dialect: Dialect, actions: Action[]): Problem | undefined {
  for (const action of actions) {
    const problem =
      'send' in action
        ? lineProblem(dialect, 'send', action.send, `the line ${action.send.slice(0, 40)}`)
        : 'stream' in action
          ? fileProblem(dialect, action.stream)
          : 'realtime' in action && realtimeProblem(dialect, action.realtime);
    if (problem) return problem;
  }
  return undefined;
}

function lineProblem({ objection, title }: Dialect, path: string, text: string, where: string): Problem | undefined {
  const why = objection(text);
  if (why === undefined) return undefined;
  const note = `${where} ${why}, so nothing was sent`;
  return { path, expected: `a line that ${title} can take`, actual: text.slice(0, 60), note };
}

function realtimeProblem({ realtime, title }: Dialect, name: string): Problem | undefined {
  if (field(realtime, name) !== undefined) return undefined;
  const note = `${title} has only ${Object.keys(realtime).join(', ')}, so nothing was sent`;
  return { path: 'send', expected: 'a real-time command', actual: name, note };
}

function fileProblem(dialect: Dialect, path: string): Problem | undefined {
  const name = basename(path);
  let isEmpty = true;
  try {
    for (const { number, text } of linesOf(path)) {
      const line = sendable(text, dialect);
      const note = `${name}:${number} holds a control character outside a comment, so nothing was sent`;
      if (line === undefined) return { path: 'file', expected: 'G-code', actual: text.slice(0, 60), note };
      isEmpty &&= line === '';
      const problem = lineProblem(dialect, 'file', line, `${name}:${number}`);
      if (problem) return problem;
    }
  } catch (error) {
    return { path: 'file', expected: 'a readable file', actual: name, note: messageOf(error) };
  }
  return isEmpty ? { path: 'file', expected: 'G-code', actual: name, note: 'it holds no line to send' } : undefined;
}

/** Takes one action. After a failure no further action is to be taken. */
export async function perform(
  sender: Sender,
  action: Exclude<Action, { ask: string }>,
  options: StepOptions,
): Promise<Failure | undefined> {
  const { link, driver } = sender;
  if ('stream' in action) return stream(sender, action.stream, options);
  if ('until' in action) return awaitState(sender, action.until, options.precision ?? 0);
  if ('pause' in action) {
    const endsAt = sender.progressAt + action.pause * 1000;
    // The machine goes on while the host is stalled, so a stall counts toward a pause.
    await link.until(() => false, endsAt - link.clock.now(), link.clock.wall);
    sender.progress(link.clock.wall ? Math.min(endsAt, link.clock.now()) : endsAt);
    return undefined;
  }
  const { realtime } = driver.dialect;
  const text = 'send' in action ? action.send : String(realtime['reset' in action ? 'reset' : action.realtime]);
  // Marked as ours, the banner of a reset step is no reply of the test's.
  if (!(await sender.send(text, 'reset' in action ? 'fence' : options.own))) {
    const note = 'the machine is held with G-code unread, and one more line could lock the board up; send ~ or % first';
    return { path: 'send', expected: 'room on the board', actual: text, note };
  }
  if ('reset' in action) {
    await sender.between(() => driver.awaitAnswers());
    sender.progress();
  }
  return undefined;
}

async function stream(sender: Sender, path: string, { tolerates }: StepOptions): Promise<Failure | undefined> {
  const { link, driver, discards } = sender;
  const { dialect } = driver;
  const file = basename(path);
  if (driver.stalled) {
    const note = 'the machine is held with G-code unread';
    return { path: 'file', expected: 'a board that reads', actual: file, note };
  }
  let refusal: Problem | undefined;
  let [lastSent, shownAt] = ['', -Infinity];
  // An operator who flushes the machine wants no more of the file.
  const isWanted = () => refusal === undefined && sender.discards === discards;

  for (const { number, text: written, fraction } of linesOf(path)) {
    const text = sendable(written, dialect);
    if (!text) continue;
    const from = `${file}:${number}`;
    const onReply: Line['onReply'] = ({ refused, status }) => {
      if (!refused || tolerates?.(status)) return;
      const actual = `status ${named(status, dialect.statuses)}`;
      refusal ??= { path: 'file', expected: 'every line accepted', actual, note: `${from} was refused: ${text}` };
    };
    const line = { text, from, group: link.group, onReply };
    await sender.stream(line, isWanted);
    if (!isWanted()) return refusal && { ...refusal, withheld: driver.unanswered.at(-1)?.from ?? lastSent };
    lastSent = from;
    if (link.clock.now() - shownAt < PROGRESS_MS) continue;
    shownAt = link.clock.now();
    link.emit({ mark: 'progress', file, lines: number, fraction });
  }
  await sender.between(() => driver.awaitAnswers());
  sender.progress();
  return refusal;
}
