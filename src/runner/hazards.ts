// Finds out from the test files alone whether a run may move the machine or erase its settings, so that we can warn
// first.

import { DIALECTS } from '../firmware/families.js';
import type { Effects } from '../protocol/driver.js';
import { parseStep } from '../suite/language/steps.js';
import type { Plan, Suite } from '../suite/plan/plan.js';

/** Every line and step that a file may send. */
export function linesOf({ hooks, tests }: Suite): string[] {
  const sent = tests.filter(({ skipped, stillPrepares }) => !skipped || stillPrepares);
  return [...Object.values(hooks), ...sent.flatMap(({ before, send, after }) => [before, send, after])].flatMap(
    (steps) => steps?.lines ?? [],
  );
}

/** The firmware is not known yet, so this returns the line's effects on each firmware that understands it. */
function effectsOf(line: string): Effects[] {
  return DIALECTS.map((dialect) => dialect.effectsOf(line)).filter(({ isUnderstood }) => isUnderstood);
}

const isKnown = (line: string) => DIALECTS.some((dialect) => dialect.effectsOf(line).isUnderstood);

/** The lines that a step sends. Each variable is replaced by a number. */
function sentBy(step: string): string[] {
  const parsed = parseStep(step.replace(/\$\{[^}]*\}/g, '0'), []);
  return 'problem' in parsed ? [] : parsed.actions.flatMap((action) => ('send' in action ? action.send : []));
}

/** The files that restore the factory settings. */
export function filesThatWipe({ suites }: Plan): string[] {
  // The pattern only saves time: each line that does so has `defa` or `$` in it.
  const wipes = (step: string) =>
    /defa|\$/i.test(step) && sentBy(step).some((line) => effectsOf(line).some(({ wipes }) => wipes));
  return suites.filter((suite) => linesOf(suite).some(wipes)).map(({ file }) => file);
}

/** The warning about lines that we know on no firmware. Such a line may do anything. */
export function unknownLinesWarning({ suites }: Plan): string | undefined {
  const steps = [...new Set(suites.flatMap(linesOf))];
  const [first, ...others] = steps.filter((step) => !sentBy(step).every(isKnown));
  if (first === undefined) return undefined;
  const example = first.slice(0, 40);
  const lines =
    others.length > 0 ? `${others.length + 1} lines in these files, such as ${example}, are` : `The line ${example} is`;
  return `${lines} unknown to test-master. On a real machine, an unknown line could move an axis or erase settings.`;
}

/**
 * Whether the run may move an axis, or start a spindle or coolant, on any firmware. An unknown line or a variable
 * counts.
 */
export function mayMove({ suites }: Plan): boolean {
  const acts = (line: string) => line.includes('${') || !isKnown(line) || effectsOf(line).some(({ acts }) => acts);
  return suites.flatMap(linesOf).some((line) => {
    const step = parseStep(line, []);
    return (
      'problem' in step ||
      step.accept !== undefined ||
      step.actions.some((action) =>
        'send' in action ? acts(action.send) : 'stream' in action || 'realtime' in action || 'reset' in action,
      )
    );
  });
}
