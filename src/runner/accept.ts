// Connects the acceptance checks in `accept/` to a board's run.

import type { Acceptance, Brief, Outcome } from '../accept/acceptance.js';
import type { Bench } from '../accept/bench-machine.js';
import type { AcceptStep } from '../accept/steps.js';
import { Observation } from '../analysis/observation.js';
import { isObject } from '../json.js';
import type { StepGroup } from '../protocol/events.js';
import { acceptStepIn } from '../suite/language/steps.js';
import type { Plan, Test } from '../suite/plan/plan.js';
import type { BoardRun } from './context.js';
import { putQuestion, stepAsker } from './operator.js';
import { observe } from './steps.js';

/**
 * The timeout of a move is this many times its length at the feed rate. Chosen: the axis also has to speed up and
 * brake.
 */
const PATIENCE = 3;

/** What the acceptance checks need to know about the whole run: its variables, and which checks it will make. */
export function briefOf({ suites, asked }: Plan): Brief {
  const tests = suites.flatMap((suite) => suite.tests).filter(({ skipped }) => !skipped);
  const { vars } = asked?.overrides ?? {};
  return {
    vars: isObject(vars) ? vars : {},
    planned: new Set(tests.flatMap(({ send }) => acceptStepIn(send.lines)?.name ?? [])),
  };
}

/** Runs a test whose `send` is an `accept` step. Its `precision` is the check's tolerance. */
export async function performAcceptStep(
  run: BoardRun,
  test: Test,
  step: AcceptStep,
  take: StepGroup,
  outcome: Outcome,
) {
  run.acceptance ??= await begin(run);
  try {
    await run.acceptance.perform(step, test.precision || undefined, benchOf(run, test, take), outcome);
  } finally {
    run.record.acceptance = run.acceptance.sheet;
  }
}

async function begin({ options }: BoardRun): Promise<Acceptance> {
  const { Acceptance } = await import('../accept/acceptance.js');
  return new Acceptance(options.brief ?? { vars: {}, planned: new Set() });
}

function benchOf(run: BoardRun, test: Test, take: StepGroup): Bench {
  const exchange: Bench['exchange'] = (actions, { seconds = 0, ...more } = {}) => {
    const seen = new Observation();
    const steps = {
      take,
      actions,
      timeout: test.timeout + PATIENCE * seconds,
      ask: stepAsker(run),
      wantsProbeResult: () => seen.probe.mayBeAsked,
      isInDoubt: () => seen.probe.isDue && seen.exceptions.length === 0,
    };
    return observe(run.board, { ...steps, ...more }, seen);
  };
  return {
    board: run.board,
    exchange,
    async ask(text, kind) {
      // A recording keeps one answer for each group of steps, so each question starts an empty group.
      await exchange([]);
      const { yes, number } = await putQuestion(run, text, kind);
      return yes ?? number;
    },
    keepAllSettings: async () => run.protections?.keepAllSettings(),
    putBackLater: (settings, lines) => run.protections?.putBackLater(settings, lines),
  };
}
