import type { Finding, Rule } from './finding.js';

/** The files that the gate was given, for the commands that it suggests. */
export interface Commands {
  adopt: string;
  report: string;
}

type Blocking = Extract<Rule, keyof ReturnType<typeof stepsFor>>;

/**
 * What to do about each rule that blocks. The rules about an incomplete run come first, since it may have caused the
 * failures.
 */
const stepsFor = ({ adopt, report }: Commands) => ({
  stop: 'Check that the machine has stopped and its spindle is off. Then run the suite again.',
  interrupted: 'Run the suite again, to its end.',
  replayed: 'Run the suite on the board, and give the gate that record.',
  simulated: 'Run the suite on a board. To try the gate with no board, add --allow-simulated.',
  fault: 'Fix the fault of the board or its connection, and run the suite again.',
  shard: 'Give the gate each shard once. If the runs are of several products, name each with --meta product=NAME.',
  error: `Fix the error, and run the suite again. For the details: ${report}`,
  build: 'Flash a build that the policy names, or add this build to "builds" in the policy.',
  empty: 'Check the paths and the selection, so that tests run on every board.',
  'not-run': `Fix the failure that ended the run, or skip that test, and run the suite again. For the details: ${report}`,
  failed: `Fix the failures, or accept them as known failures with: ${adopt}`,
  expired: 'Fix the known failure, or give its entry in the policy a later "expires".',
  gone: 'Run the missing bench or tests too. If they were dropped on purpose, make this run the baseline.',
  skipped: 'Set the bench up as it was for the baseline. If the skip is intended, make this run the baseline.',
});

/** What to do about the most basic reason for the block, in one line. */
export function nextStep(reasons: Finding[], commands: Commands): string | undefined {
  const steps = stepsFor(commands);
  const rule = (Object.keys(steps) as Blocking[]).find((name) => reasons.some((reason) => reason.rule === name));
  return rule && steps[rule];
}
