// Checks a group of steps before anything is sent, and performs the simple ones: lines, real-time commands, `pause` and
// `until`.

import { basename } from 'node:path';
import { messageOf } from '../errors.js';
import { field } from '../json.js';
import type { Dialect } from '../protocol/driver.js';
import { type Action, type Problem, type Purpose, RESET_STEP, type Stream } from '../protocol/events.js';
import { jobLines } from './job-lines.js';
import type { Sender } from './sender.js';
import { awaitState } from './until.js';

export interface StepOptions {
  own?: Purpose;
  precision?: number;
}

/** Finds the first action that this board cannot take. It runs before the first action, so nothing has moved yet. */
export function findProblem(dialect: Dialect, actions: Action[]): Problem | undefined {
  for (const [index, action] of actions.entries()) {
    const problem = problemOf(action, index, actions, dialect);
    if (problem) return problem;
  }
  return undefined;
}

function problemOf(action: Action, index: number, all: Action[], dialect: Dialect): Problem | undefined {
  if ('send' in action) return lineProblem(dialect, 'send', action.send, `the line ${action.send.slice(0, 40)}`);
  if ('stream' in action) return fileProblem(dialect, action, linesAwaited(all.slice(index + 1)));
  if ('at' in action) return all.slice(0, index).some((one) => 'stream' in one) ? undefined : NO_JOB;
  if ('realtime' in action) return realtimeProblem(dialect, action.realtime);
  return 'reset' in action ? realtimeProblem(dialect, 'reset') : undefined;
}

const NO_JOB = { path: 'at', expected: 'a file step before it', actual: 'none', note: 'so nothing was sent' };

/** The line numbers that the `at` steps wait for, up to the next `file` step. */
function linesAwaited(actions: Action[]): number[] {
  const end = actions.findIndex((action) => 'stream' in action);
  const own = end < 0 ? actions : actions.slice(0, end);
  return own.flatMap((action) => ('at' in action && 'line' in action.at ? action.at.line : []));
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

function fileProblem(dialect: Dialect, stream: Stream, awaited: number[]): Problem | undefined {
  const name = basename(stream.stream);
  let last = 0;
  try {
    for (const { number, text, isUnsafe, written, from } of jobLines(stream, dialect)) {
      const note = `${from} has a control character outside a comment, so nothing was sent`;
      if (isUnsafe) return { path: 'file', expected: 'G-code', actual: written.slice(0, 60), note };
      last = number;
      const problem = lineProblem(dialect, 'file', text, from);
      if (problem) return problem;
    }
  } catch (error) {
    return { path: 'file', expected: 'a readable file', actual: name, note: messageOf(error) };
  }
  if (last === 0) return { path: 'file', expected: 'G-code', actual: name, note: 'the file has no line to send' };
  const beyond = awaited.find((line) => line > last);
  const note = `the last line of ${name} to be sent is ${last}, so nothing was sent`;
  return beyond === undefined
    ? undefined
    : { path: 'at', expected: 'a line of the job', actual: `line ${beyond}`, note };
}

/** Performs one action. If it returns a problem, the caller must not go on to the next action. */
export async function perform(
  sender: Sender,
  action: Exclude<Action, { ask: string } | Stream | { at: unknown }>,
  options: StepOptions,
): Promise<Problem | undefined> {
  const { link, driver } = sender;
  if ('until' in action) return awaitState(sender, action.until, options.precision ?? 0);
  if ('pause' in action) {
    const endsAt = sender.progressAt + action.pause * 1000;
    // Use the wall clock: the machine keeps running while the host is stalled, so that time counts toward the pause.
    await link.until(() => false, endsAt - link.clock.now(), link.clock.wall);
    sender.progress(link.clock.wall ? Math.min(endsAt, link.clock.now()) : endsAt);
    return undefined;
  }
  const { realtime } = driver.dialect;
  const text = 'send' in action ? action.send : String(realtime['reset' in action ? 'reset' : action.realtime]);
  // A `reset` step is marked as our own, so that the start-up banner is not judged as a reply of the test.
  if (!(await sender.send(text, 'reset' in action ? RESET_STEP : options.own))) {
    const note =
      'the board is in a feed hold with G-code still unread, and one more line could fill its buffer; send ~ or % first';
    return { path: 'send', expected: 'room on the board', actual: text, note };
  }
  if ('reset' in action) {
    await sender.betweenLines(() => driver.awaitAnswers());
    sender.progress();
  }
  return undefined;
}
