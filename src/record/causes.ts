import type { Attempt, Cause, Check } from './schema.js';

/** Why a test was skipped or cut short, or failed with no failed check. */
export function causeOf(test: Attempt): Cause | undefined {
  // Only a record from before `cause` has a reason without one.
  return test.cause ?? (test.reason === undefined ? undefined : causeInOldWords(test, test.reason));
}

/** The `require` that skipped this test, with whether the board had no value for its key. */
export function requirementOf(test: Attempt): { key: string; isMissing: boolean } | undefined {
  const { kind, key, missing = false } = causeOf(test) ?? {};
  return test.outcome === 'skipped' && kind === 'require' && key !== undefined
    ? { key, isMissing: missing }
    : undefined;
}

/** Whether a timeout, a reset or the like ended the test early, as opposed to a failed check. */
export function isCutShort(test: Attempt): boolean {
  return test.outcome === 'failed' && causeOf(test)?.phase !== undefined;
}

export const isStalled = ({ outcome, cause }: Check) => outcome === 'unchecked' && cause === 'stall';

/** Whether a test failed only because of --strict and checks that a stall left unchecked. */
export function failedOnlyByStall(test: Attempt): boolean {
  const doubtful = test.checks.filter(({ outcome }) => outcome !== 'passed');
  return causeOf(test)?.kind === 'strict' && doubtful.length > 0 && doubtful.every(isStalled);
}

export function wasWritten({ path, cause, note }: Check): boolean {
  return path === 'snapshot' && (cause ?? note) === 'written';
}

/**
 * The messages of the releases whose records have no `cause`. Never change these patterns when a message is reworded.
 */
const OLD_HALTS = {
  timeout: /timed out after [\d.]+ s/,
  reset: /the board reset itself/,
  unresponsive: /the machine is stuck|the board went mute|the board has not answered/,
  interrupted: /interrupted by|the operator ended|the output pipe|being stopped|was stopped/,
  withheld: /the program was cut short/,
};

function causeInOldWords({ outcome }: Attempt, reason: string): Cause | undefined {
  const key = /^requires (\S*) /.exec(reason)?.[1];
  if (key !== undefined) {
    return { kind: 'require', key, missing: /; this board (has no such key|could not be asked)$/.test(reason) };
  }
  if (reason === 'skipped by the operator') return { kind: 'operator' };
  if (reason === 'it needs an operator') return { kind: 'unattended' };
  if (reason === 'a check was unchecked, and --strict is set') return { kind: 'strict' };
  if (outcome === 'skipped') return { kind: 'marked' };
  if (outcome !== 'failed' && outcome !== 'error') return undefined;
  const [kind = 'halt'] = Object.entries(OLD_HALTS).find(([, words]) => words.test(reason)) ?? [];
  return { kind, phase: /^in ((?:before|after)(?:_each)?): /.exec(reason)?.[1] ?? 'send' };
}
