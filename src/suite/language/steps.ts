import { accessSync, constants, statSync } from 'node:fs';
import { type AcceptStep, parseAcceptStep } from '../../accept/steps.js';
import { DIALECTS } from '../../firmware/families.js';
import type { JsonObject } from '../../json.js';
import type { Action } from '../../protocol/events.js';
import { didYouMean } from '../did-you-mean.js';
import { type Problem, quote } from '../text/diagnostic.js';
import { unquote } from '../text/directives.js';
import { findPath } from '../text/find-files.js';
import { outline, parseObject } from '../text/parse-object.js';
import { MOST_NESTING, split } from '../text/split.js';
import { parseAt, splitFileStep } from './file-step.js';
import { MOST_SECONDS } from './limits.js';
import { validateKeyed, withoutOffKeys } from './validate-expected.js';

export interface Step {
  /** What the board is to do for it. */
  actions: Action[];
  /** Set for a plain line to send. */
  line?: string;
  /** The step can fail its test, as a check does. */
  isCheck?: boolean;
  /** A check of the acceptance suite, which decides for itself what to send. */
  accept?: AcceptStep;
  warning?: Problem;
}

type Parsed = (Step | { problem: string; code?: Problem['code']; mend?: string }) & {
  /** The files that were read or looked for. */
  sources?: string[];
};

const STEPS: Record<string, (argument: string, folders: readonly string[]) => Parsed> = {
  del(argument) {
    if (/^\d*,\d+$/.test(argument)) {
      const mend = `write "del ${argument.replace(',', '.')}"`;
      return { problem: 'the time of this pause has a decimal comma', code: 'decimal-comma', mend };
    }
    const seconds = /^\+?[\d.]+(e[-+]?\d+)?$/i.test(argument) ? Number(argument) : Number.NaN;
    if (!(seconds <= MOST_SECONDS))
      return { problem: `"del" needs a number of seconds, as in "del 0.25", not ${quote(argument)}` };
    return { actions: [{ pause: seconds }] };
  },

  file(argument, folders) {
    if (!argument) return { problem: '"file" needs a path, as in "file part.nc"' };
    // A file may have the words of an option in its name.
    const parts = findPath(unquote(argument), folders).path ? { path: argument } : splitFileStep(argument);
    if ('problem' in parts) return parts;
    const { path: name, ...options } = parts;
    const { path, problem, tried } = findPath(unquote(name), folders);
    if (!path) return { ...problem, problem: problem?.message ?? 'no such file', sources: tried };
    const sources = [path];
    if (!isReadableFile(path)) {
      return { problem: `${quote(name)} is not a file that can be read`, code: 'unreadable-file', sources };
    }
    return { actions: [{ stream: path, ...options }], isCheck: true, warning: problem, sources };
  },

  at(argument) {
    const action = parseAt(argument);
    return 'problem' in action ? action : { actions: [action] };
  },

  ask(argument) {
    if (!argument)
      return { problem: '"ask" needs an instruction for the operator, as in "ask Press the X switch now"' };
    return { actions: [{ ask: argument }], isCheck: true };
  },

  accept(argument) {
    const step = parseAcceptStep(argument);
    return 'problem' in step ? step : { actions: [], accept: step, isCheck: true };
  },

  reset(argument) {
    return argument ? { problem: '"reset" must have nothing after it' } : { actions: [{ reset: true }] };
  },

  realtime(argument) {
    const names = new Set(DIALECTS.flatMap(({ realtime }) => Object.keys(realtime)));
    if (names.has(argument)) return { actions: [{ realtime: argument }] };
    const mend = didYouMean(argument, names) ?? `the names are ${[...names].join(', ')}`;
    return { problem: `there is no real-time command ${quote(argument)}`, mend };
  },

  until(argument) {
    const usage = '"until" needs a state, as in "until {stat:6}"';
    const [piece] = split(argument);
    if (piece?.kind !== 'object') return { problem: usage };
    if (piece.tooDeepAt)
      return { problem: `the state is nested more than ${MOST_NESTING} levels deep`, code: 'over-limit' };
    const parsed = parseObject(piece.text + argument.slice(piece.text.length));
    if ('problem' in parsed) return { problem: `${usage}: ${parsed.problem.message}` };
    const state = withoutOffKeys(parsed.value) as JsonObject;
    if (Object.keys(state).length === 0) return { problem: usage };
    let warning: Problem | undefined;
    let error: Problem | undefined;
    outline(piece.text, ({ offset: _, ...duplicate }) => (warning ??= duplicate));
    validateKeyed(state, [], (_, problem) => (error ??= problem));
    if (error) return { ...error, problem: error.message };
    return { actions: [{ until: state }], isCheck: true, warning };
  },
};

export const STEP_NAMES = Object.keys(STEPS);

/** Reads one string of `send`, `before` or `after`. A path in it is tried against `folders`. */
export function parseStep(text: string, folders: readonly string[]): Parsed {
  const [, word = '', argument = ''] = /^\s*([a-z]+)(\s.*|)$/is.exec(text) ?? [];
  const name = word.toLowerCase();
  const step = Object.hasOwn(STEPS, name) ? STEPS[name]?.(argument.trim(), folders) : undefined;
  if (step) return step;
  // Each line of a string is paced by itself.
  const lines = text.replace(/\r?\n$/, '').split(/\r\n|\r|\n/);
  return { actions: lines.map((send) => ({ send })), line: text };
}

export const ACCEPT_ALONE = '"accept" must be the only step of a "send"';

/** The acceptance check that a test's `send` consists of, if it does. */
export function acceptStepIn([line = '', ...more]: string[]): AcceptStep | undefined {
  const step = more.length === 0 && /^\s*accept\s/i.test(line) ? parseStep(line, []) : undefined;
  return step && 'accept' in step ? step.accept : undefined;
}

function isReadableFile(path: string): boolean {
  try {
    accessSync(path, constants.R_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
