import { readCommand } from '../protocol/command.js';
import { parseStep } from '../suite/language/steps.js';
import type { Plan, Suite } from '../suite/plan/plan.js';

function linesOf({ hooks, tests }: Suite): string[] {
  const sent = tests.filter(({ skipped, stillPrepares }) => !skipped || stillPrepares);
  return [...Object.values(hooks), ...sent.flatMap(({ before, send, after }) => [before, send, after])].flatMap(
    (steps) => steps?.lines ?? [],
  );
}

/** The files that put every setting back to the factory's. */
export function filesThatWipe({ suites }: Plan): string[] {
  const wipes = (line: string) => /defa/i.test(line) && readCommand(line).restoresDefaults;
  return suites.filter((suite) => linesOf(suite).some(wipes)).map(({ file }) => file);
}

/** Whether a line may move an axis, or start a spindle or coolant. What is not known beforehand may. */
export function mayMove({ suites }: Plan): boolean {
  return suites.flatMap(linesOf).some((line) => {
    const step = parseStep(line, []);
    return (
      'problem' in step ||
      step.actions.some((action) => ('send' in action ? mayStart(action.send) : 'stream' in action))
    );
  });
}

function mayStart(line: string): boolean {
  const { moves, spinsUp, isGcode, compact } = readCommand(line);
  return moves || spinsUp || /~|\$\{/.test(line) || (isGcode ? /m0*([78]|100)/ : /gc|sp[cs]|co[fm]|out/).test(compact);
}
