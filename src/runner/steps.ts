import { explainCheck } from '../analysis/explain.js';
import { checkProblems } from '../analysis/judge.js';
import { Observation } from '../analysis/observation.js';
import { whyUnanswered } from '../analysis/replies.js';
import type { Controller } from '../board/board.js';
import type { Action } from '../board/events.js';
import type { Exchange } from '../board/exchange.js';
import { Halt } from '../board/halt.js';
import { named } from '../board/vocabulary.js';
import type { Check } from '../record/schema.js';
import { parseStep } from '../suite/language/steps.js';
import { fillText, type Values, variablesIn } from '../suite/language/variables.js';
import type { Steps } from '../suite/plan/plan.js';
import type { BoardRun } from './context.js';

/** The steps as actions, with their delays as pauses. A step that cannot be taken is left out and named. */
export function actionsOf({ lines, delay, folders }: Steps, values: Values = new Map()) {
  const actions: Action[] = [];
  const problems: string[] = [];
  let needsGap = false;
  for (const line of lines) {
    const unknown = variablesIn(line).find((name) => !values.has(name));
    const step = unknown
      ? { problem: `no value was captured for \${${unknown}}` }
      : parseStep(fillText(line, values), folders);
    if ('problem' in step) {
      problems.push(`${line} was not sent: ${step.problem}`);
      continue;
    }
    const isPause = step.actions.every((action) => 'pause' in action);
    if (needsGap && !isPause && delay > 0) actions.push({ pause: delay });
    needsGap = !isPause;
    actions.push(...step.actions);
  }
  return { actions, problems };
}

export async function observe(board: Controller, exchange: Exchange, seen = new Observation()): Promise<Observation> {
  const unlisten = board.listen((event) => seen.add(event));
  await board.exchange(exchange).finally(unlisten);
  return seen;
}

/** Sends a group that is not analysed. What was refused is a warning; a step that could not be taken is a failure. */
export async function sendUnjudged(
  run: BoardRun,
  steps: Steps,
  values: Values,
  exchange: Omit<Exchange, 'actions'>,
): Promise<{ warnings: string[]; failures: Check[] }> {
  const { actions, problems } = actionsOf(steps, values);
  const seen = new Observation();
  try {
    if (actions.length > 0) await observe(run.board, { ...exchange, actions }, seen);
  } catch (error) {
    // No check will tell of the step that cut it short.
    const [problem] = checkProblems(seen);
    const { outcome, message } = Halt.from(error);
    throw problem ? new Halt(outcome, `${explainCheck(problem)}; ${message}`) : error;
  }
  run.troubled ||= seen.unanswered.some(({ cause }) => cause === 'lost');
  const warnings = [
    ...problems,
    ...seen.replies
      .filter(({ refused }) => refused)
      .map(
        ({ to, values }) => `${to} was refused with status ${named(Number(values.status), run.board.dialect.statuses)}`,
      ),
    ...seen.refusals,
    ...seen.unanswered.filter(({ cause }) => cause !== 'unheard').map(whyUnanswered),
  ];
  return { warnings: warnings.map((warning) => `${exchange.take.phase}: ${warning}`), failures: checkProblems(seen) };
}
