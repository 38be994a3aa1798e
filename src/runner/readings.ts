// Takes values from a test's results: for `capture`, which later tests use, and as samples for `stats`.

import { failed, unchecked } from '../analysis/compare.js';
import type { Json } from '../json.js';
import type { Check } from '../record/schema.js';
import type { Expectations, Test } from '../suite/plan/plan.js';
import type { SuiteRun } from './context.js';

/** One value to take. */
interface Reading {
  /** The path of the check that reports a missing value. */
  check: string;
  path: string;
  wanted: string;
  whyNot: string;
  /** Stores the value. Returns false if it cannot be used. */
  keep(value: Json): boolean;
}

export function readingsOf({ capture = {} }: Test, { stats = {} }: Expectations, { captured }: SuiteRun) {
  const samples = new Map<string, number>();
  const captures = Object.entries(capture).map(
    ([name, path]): Reading => ({
      check: `capture.${name}`,
      path,
      wanted: `a value at ${path}`,
      whyNot: 'there is nothing to capture',
      keep: (value) => value !== null && !!captured.set(name, value),
    }),
  );
  const sampled = Object.keys(stats).map(
    (path): Reading => ({
      check: `stats.${path}`,
      path,
      wanted: 'a number',
      whyNot: 'this repeat gave no sample',
      keep: (value) => typeof value === 'number' && !!samples.set(path, value),
    }),
  );
  return { all: [...captures, ...sampled], samples };
}

/**
 * Stores the value, or returns a check that says it is missing. With no operator, that check is unchecked and not
 * failed.
 */
export function read(
  { check, wanted, whyNot, keep }: Reading,
  value: Json | undefined,
  isUnattended: boolean,
): Check[] {
  if (value !== undefined && keep(value)) return [];
  return [isUnattended ? unchecked(check, wanted, whyNot) : failed(check, wanted, value, whyNot)];
}
