// Decides the outcome of one attempt at a test from its checks.

import { isFailed } from '../analysis/compare.js';
import { explainCheck } from '../analysis/explain.js';
import { OPERATOR } from '../analysis/judge.js';
import type { Attempt, Check } from '../record/schema.js';
import type { Test } from '../suite/plan/plan.js';
import type { AttemptLog } from './attempt-log.js';
import { marked, type Skip } from './results.js';
import type { Findings } from './send.js';

/** The check of an `ask` step that had no operator. */
export const isUnattended = ({ path, outcome }: Check) => path === OPERATOR && outcome === 'unchecked';

const UNATTENDED: Skip = { reason: 'it needs an operator', cause: { kind: 'unattended' } };
const STRICT = {
  reason: 'a check could not be made (it is unchecked), and --strict counts that as a failure',
  cause: { kind: 'strict' },
};

/** Changes nothing, so it can be called at any point of an attempt to get the result so far. */
export function verdictOf(test: Test, findings: Findings, log: AttemptLog, strict?: boolean): Attempt {
  const summary = log.summary();
  const warnings = [...findings.warnings, ...summary.warnings];
  let checks = [...log.timekeeper.allowFor(findings.checks), ...log.faults];
  let mismatches: Check[] = [];
  if (test.kind === 'setup') {
    // In a setup step, a wrong value is only a warning. A step that could not be taken, or a damaged line, still fails.
    const isMismatch = ({ path, outcome }: Check) =>
      outcome !== 'passed' && !['wire', 'send', 'file', 'until', OPERATOR].includes(path);
    mismatches = checks.filter(isMismatch);
    warnings.push(...mismatches.map((check) => `${check.path} ${explainCheck(check)}`));
    // A setup step with no operator fails, because the tests after it would run on a machine that nobody has prepared.
    checks = checks
      .filter((check) => !isMismatch(check))
      .map((check) => (isUnattended(check) ? { ...check, outcome: 'failed' } : check));
  }
  const failed = checks.some((check) => isFailed(check) || (strict && check.outcome === 'unchecked'));
  // A test that stopped at a step for the operator, with nothing judged, has not passed.
  const isUntried = checks.some(isUnattended) && !checks.some(({ outcome }) => outcome === 'passed');
  const skipped = test.skipped ? marked(test.skipped) : isUntried ? UNATTENDED : undefined;
  const outcome = failed ? 'failed' : skipped ? 'skipped' : 'passed';
  const why = failed ? (checks.some(isFailed) ? undefined : STRICT) : skipped;
  return { outcome, ...why, ...findings, ...summary, checks, warnings, ...(mismatches.length > 0 && { mismatches }) };
}
