// Turns the steps of a test file into actions, and sends the groups that have no checks: hooks, `before` and `after`.

import { FAILURES_SHOWN, failed, unchecked } from '../analysis/compare.js';
import { explainCheck } from '../analysis/explain.js';
import { checkProblems } from '../analysis/judge.js';
import { Observation } from '../analysis/observation.js';
import { whyUnanswered } from '../analysis/replies.js';
import type { Controller } from '../board/board.js';
import type { Exchange } from '../board/exchange.js';
import type { Json } from '../json.js';
import type { Action } from '../protocol/events.js';
import { Halt } from '../protocol/halt.js';
import { named } from '../protocol/vocabulary.js';
import type { Check } from '../record/schema.js';
import { ACCEPT_ALONE, parseStep } from '../suite/language/steps.js';
import { arithmeticFaults, fillText, type Values, variablesIn } from '../suite/language/variables.js';
import type { Steps } from '../suite/plan/plan.js';
import type { BoardRun } from './context.js';
import { stepAsker } from './operator.js';

export const READY = 'every step ready to send';
const ACCEPTED = 'every line accepted';

/** Why the `${name}` references in a value cannot be filled in. Empty if they can. */
export function whyUnfilled(json: Json, values: Values): string[] {
  const unknown = variablesIn(json).filter((name) => !values.has(name));
  return unknown.length > 0
    ? unknown.map((name) => `no value was captured for \${${name}}`)
    : arithmeticFaults(json, values);
}

/** Turns steps into actions, with `delay` as pauses between them. A step that cannot be taken goes into `problems`. */
export function actionsOf({ lines, delay, folders }: Steps, values: Values = new Map()) {
  const actions: Action[] = [];
  const problems: string[] = [];
  let needsGap = false;
  for (const line of lines) {
    const [problem] = whyUnfilled(line, values);
    const step = problem ? { problem } : parseStep(fillText(line, values), folders);
    if ('problem' in step || step.accept) {
      problems.push(`${line} was not sent: ${'problem' in step ? step.problem : ACCEPT_ALONE}`);
      continue;
    }
    const isPause = step.actions.every((action) => 'pause' in action);
    if (needsGap && !isPause && delay > 0) actions.push({ pause: delay });
    needsGap = !isPause;
    actions.push(...step.actions);
  }
  return { actions, problems };
}

/** Runs an exchange, and collects its events. */
export async function observe(board: Controller, exchange: Exchange, seen = new Observation()): Promise<Observation> {
  const unlisten = board.listen((event) => seen.add(event));
  await board.exchange(exchange).finally(unlisten);
  return seen;
}

/** Leaves out each warning that one of the checks already has as its note, so that nothing is printed twice. */
export function withoutRepeats(warnings: string[], checks: Check[]): string[] {
  const notes = new Set(checks.map(({ note }) => note));
  return warnings.filter((warning) => !notes.has(warning));
}

export interface Unjudged {
  warnings: string[];
  /** The steps that could not be taken. */
  problems: Check[];
  /** The checks for lines that were refused or got no reply. They count only with `fail_refused`. */
  refusals: Check[];
}

/** Sends a group that has no checks. A refused line is a warning. A step that could not be taken is a failure. */
export async function sendUnjudged(
  run: BoardRun,
  steps: Steps,
  values: Values,
  exchange: Omit<Exchange, 'actions'>,
): Promise<Unjudged> {
  const { phase } = exchange.take;
  const faults = arithmeticFaults(steps.lines, values).map((fault) => failed(phase, READY, undefined, fault));
  // With one line missing, the other lines could move the machine anywhere. But lines that clean up are still sent.
  if (faults.length > 0 && phase.startsWith('before')) return { warnings: [], problems: faults, refusals: [] };

  const { actions, problems: unsent } = actionsOf(steps, values);
  const seen = new Observation();
  try {
    if (actions.length > 0) await observe(run.board, { ...exchange, actions, ask: stepAsker(run) }, seen);
  } catch (error) {
    // This group has no checks to show which step failed, so that goes into the halt's message.
    const [problem] = checkProblems(seen);
    const { outcome, message, kind } = Halt.from(error);
    throw problem ? new Halt(outcome, `${explainCheck(problem)}; ${message}`, kind) : error;
  }
  run.mustStopAtEnd ||= seen.unanswered.some(({ cause }) => cause === 'lost');

  const { statuses } = run.board.dialect;
  const refused = [
    ...unsent,
    ...seen.replies
      .filter(({ refused }) => refused)
      .map(({ to, values }) => `${to} was refused with status ${named(Number(values.status), statuses)}`),
    ...seen.refusals,
  ];
  const warnings = [...refused, ...seen.unanswered.filter(({ cause }) => cause !== 'unheard').map(whyUnanswered)];
  const silences = seen.unanswered.flatMap((line) => {
    if (line.cause === 'lost') return failed(phase, ACCEPTED, undefined, whyUnanswered(line));
    return line.cause === 'flushed' ? [] : unchecked(phase, ACCEPTED, whyUnanswered(line));
  });
  return {
    warnings,
    problems: [...faults, ...checkProblems(seen)],
    refusals: [...refused.map((why) => failed(phase, ACCEPTED, 'a refusal', why)), ...silences].slice(
      0,
      FAILURES_SHOWN,
    ),
  };
}
