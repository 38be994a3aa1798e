import { DIALECTS } from '../firmware/families.js';
import { parseStep } from '../suite/language/steps.js';
import type { Plan, Suite } from '../suite/plan/plan.js';

/** Every line and step that a file may send. */
export function linesOf({ hooks, tests }: Suite): string[] {
  const sent = tests.filter(({ skipped, stillPrepares }) => !skipped || stillPrepares);
  return [...Object.values(hooks), ...sent.flatMap(({ before, send, after }) => [before, send, after])].flatMap(
    (steps) => steps?.lines ?? [],
  );
}

/** The files that put every setting back to the factory's. */
export function filesThatWipe({ suites }: Plan): string[] {
  const wipes = (line: string) => /defa|rst/i.test(line) && DIALECTS.some(({ effectsOf }) => effectsOf(line).wipes);
  return suites.filter((suite) => linesOf(suite).some(wipes)).map(({ file }) => file);
}

/** Whether a line may move an axis, or start a spindle or coolant, on any firmware. What is not known beforehand may. */
export function mayMove({ suites }: Plan): boolean {
  const acts = (line: string) => line.includes('${') || DIALECTS.some(({ effectsOf }) => effectsOf(line).acts);
  return suites.flatMap(linesOf).some((line) => {
    const step = parseStep(line, []);
    return (
      'problem' in step ||
      step.actions.some((action) => ('send' in action ? acts(action.send) : 'stream' in action || 'realtime' in action))
    );
  });
}
